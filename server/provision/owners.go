package provision

import (
	"context"
	"iter"

	"pghss/db/store"
)

// claim is a value that only one subscriber can have. The kinds are those of the query ProvisionOwners.
type claim struct{ kind, value string }

const (
	privateClaim  = "private identity"
	imsiClaim     = "IMSI"
	msisdnClaim   = "MSISDN"
	externalClaim = "external identifier"
	publicClaim   = "public identity"
)

// claims yields what a subscriber claims, and where it does so.
func (o *Object) claims() iter.Seq2[claim, field] {
	return func(yield func(claim, field) bool) {
		more := true
		add := func(kind string, value Optional[string], at field) {
			more = more && (!value.Valid || yield(claim{kind, value.Value}, at))
		}
		for i := range o.Subscriber.PrivateIdentities.Value {
			p, at := &o.Subscriber.PrivateIdentities.Value[i], o.root().key("private_identities").item(i)
			add(privateClaim, Some(p.Identity), at.key("identity"))
			add(imsiClaim, p.IMSI, at.key("imsi"))
			add(msisdnClaim, p.MSISDN, at.key("msisdn"))
			add(msisdnClaim, p.AdditionalMSISDN, at.key("additional_msisdn"))
			for j, identifier := range p.ExternalIdentifiers.Value {
				add(externalClaim, Some(identifier), at.key("external_identifiers").item(j))
			}
		}
		for i := range o.Subscriber.PublicIdentities.Value {
			add(publicClaim, Some(o.Subscriber.PublicIdentities.Value[i].Identity), o.root().key("public_identities").item(i).key("identity"))
		}
	}
}

// storedOwners returns the name of the subscriber that now has each claimed value, if any does.
func storedOwners(ctx context.Context, q *store.Queries, objects []*Object) (map[claim]string, error) {
	values := map[string][]string{}
	for _, o := range objects {
		for c := range o.claims() {
			values[c.kind] = append(values[c.kind], c.value)
		}
	}
	found, err := q.ProvisionOwners(ctx, store.ProvisionOwnersParams{
		PrivateIdentities: values[privateClaim], Imsis: values[imsiClaim], Msisdns: values[msisdnClaim],
		ExternalIdentifiers: values[externalClaim], PublicIdentities: values[publicClaim],
	})
	owners := make(map[claim]string, len(found))
	for _, row := range found {
		owners[claim{row.Kind, row.Value}] = row.Owner
	}
	return owners, err
}

func failTaken(at field, c claim, owner string) {
	at.fail("%q cannot have the %s %s: it belongs to the subscriber %q", at.object.Subscriber.Name, c.kind, c.value, owner)
}

// failRivals fails each subscriber that claims what another of them does. The present owner wins, or else the first.
func failRivals(objects []*Object, owners map[claim]string) {
	winners := make(map[claim]string, 8*len(objects))
	for _, o := range objects {
		for c := range o.claims() {
			if winners[c] == "" || owners[c] == o.Subscriber.Name {
				winners[c] = o.Subscriber.Name
			}
		}
	}
	for _, o := range objects {
		for c, at := range o.claims() {
			if winners[c] != o.Subscriber.Name {
				failTaken(at, c, winners[c])
			}
		}
	}
}

// blocked returns the names of the subscribers that cannot be written with the others: those in out, and all that claim
// a value whose owner will not be written, and so keeps it.
func blocked(objects []*Object, owners map[claim]string, out func(*Object) bool) map[string]bool {
	present, takers := map[string]bool{}, map[string][]string{}
	var queue []string
	for _, o := range objects {
		name := o.Subscriber.Name
		present[name] = true
		if out(o) {
			queue = append(queue, name)
		}
		for c := range o.claims() {
			if owner := owners[c]; owner != "" && owner != name {
				takers[owner] = append(takers[owner], name)
			}
		}
	}
	for owner, names := range takers {
		if !present[owner] {
			queue = append(queue, names...)
		}
	}
	result := map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		if name := queue[0]; !result[name] {
			result[name] = true
			queue = append(queue, takers[name]...)
		}
	}
	return result
}
