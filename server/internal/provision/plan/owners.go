package plan

import (
	"context"
	"iter"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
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

// claimsOf yields what a subscriber claims, and where it does so.
func claimsOf(o *document.Object) iter.Seq2[claim, document.Field] {
	return func(yield func(claim, document.Field) bool) {
		more := true
		add := func(kind string, value document.Optional[string], at document.Field) {
			more = more && (!value.Valid || yield(claim{kind, value.Value}, at))
		}
		for i := range o.Subscriber.PrivateIdentities.Value {
			p, at := &o.Subscriber.PrivateIdentities.Value[i], o.Root().Key("private_identities").Item(i)
			add(privateClaim, document.Some(p.Identity), at.Key("identity"))
			add(imsiClaim, p.IMSI, at.Key("imsi"))
			add(msisdnClaim, p.MSISDN, at.Key("msisdn"))
			add(msisdnClaim, p.AdditionalMSISDN, at.Key("additional_msisdn"))
			for j, identifier := range p.ExternalIdentifiers.Value {
				add(externalClaim, document.Some(identifier), at.Key("external_identifiers").Item(j))
			}
		}
		for i := range o.Subscriber.PublicIdentities.Value {
			add(publicClaim, document.Some(o.Subscriber.PublicIdentities.Value[i].Identity), o.Root().Key("public_identities").Item(i).Key("identity"))
		}
	}
}

// storedOwners returns the name of the subscriber that now has each claimed value, if any does.
func storedOwners(ctx context.Context, q *store.Queries, objects []*document.Object) (map[claim]string, error) {
	values := map[string][]string{}
	for _, o := range objects {
		for c := range claimsOf(o) {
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

func failTaken(at document.Field, c claim, owner string) {
	at.Fail("%q cannot have the %s %s: it belongs to the subscriber %q", at.Object.Subscriber.Name, c.kind, c.value, owner)
}

// failRivals fails each subscriber that claims what another of them does. The present owner wins, or else the first.
func failRivals(objects []*document.Object, owners map[claim]string) {
	winners := make(map[claim]string, 8*len(objects))
	for _, o := range objects {
		for c := range claimsOf(o) {
			if winners[c] == "" || owners[c] == o.Subscriber.Name {
				winners[c] = o.Subscriber.Name
			}
		}
	}
	for _, o := range objects {
		for c, at := range claimsOf(o) {
			if winners[c] != o.Subscriber.Name {
				failTaken(at, c, winners[c])
			}
		}
	}
}

// blocked returns the names of the subscribers that cannot be written with the others: those in out, and all that claim
// a value whose owner will not be written, and so keeps it.
func blocked(objects []*document.Object, owners map[claim]string, out func(*document.Object) bool) map[string]bool {
	present, takers := map[string]bool{}, map[string][]string{}
	var queue []string
	for _, o := range objects {
		name := o.Subscriber.Name
		present[name] = true
		if out(o) {
			queue = append(queue, name)
		}
		for c := range claimsOf(o) {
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
