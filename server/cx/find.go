package cx

import (
	"cmp"
	"context"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
)

// userParts are what every procedure needs.
const userParts = subscriber.RowPart | subscriber.PublicPart | subscriber.DeviceParts

// readNames reads the identities of a request.
func (r *request) readNames() error {
	for _, a := range r.All(cxproto.PublicIdentity) {
		name, err := readPublic(r.AVPs, a)
		if err != nil {
			return err
		}
		r.lookups = append(r.lookups, &subscriber.Lookup{Name: name})
	}
	if private := r.String(diameter.UserName); private != "" {
		r.lookups = append(r.lookups, &subscriber.Lookup{Name: subscriber.Exact(subscriber.IMPI, private)})
	}
	if len(r.lookups) == 0 {
		return diameter.Missing(cxproto.PublicIdentity)
	}
	r.lookups[0].Parts = userParts
	return nil
}

func readPublic(avps diameter.AVPs, a *diam.AVP) (subscriber.Name, error) {
	name, err := subscriber.ParsePublic(diameter.StringOf(a))
	if err != nil {
		return name, diameter.Invalid(a, "Public-Identity: %v", err)
	}
	name.Wildcard, err = cxproto.ReadWildcard(avps)
	return name, err
}

// firstUser is the one that an SLF goes by. A SAR may have only a User-Name (table 6.1.2.1).
func firstUser(avps diameter.AVPs) (name subscriber.Name, err error) {
	if a := avps.Find(cxproto.PublicIdentity); a != nil {
		return readPublic(avps, a)
	} else if avps.String(diameter.UserName) == "" {
		return name, diameter.Missing(cxproto.PublicIdentity)
	}
	name.Wildcard, err = cxproto.ReadWildcard(avps)
	return name, err
}

// readUsers loads the users of a batch.
func readUsers(ctx context.Context, tx *store.Queries, batch []*request) error {
	firsts := make([]*subscriber.Lookup, len(batch))
	for i, r := range batch {
		firsts[i] = r.lookups[0]
	}
	if err := subscriber.Load(ctx, tx, firsts, subscriber.ReadVersions); err != nil {
		return err
	}
	if err := findOthers(ctx, tx, batch); err != nil {
		return err
	}
	var wants []subscriber.Want
	for _, r := range batch {
		if r.user != nil && r.needsCriteria != nil && r.needsCriteria(r) {
			wants = append(wants, subscriber.Want{Subscriber: r.Subscriber, Parts: subscriber.DSAIPart | subscriber.CriteriaPart})
		}
	}
	return tx.Finally(ctx, subscriber.More(ctx, wants...)...)
}

// lockUser loads the user of a request that writes. What it reads stays true until the commit.
func (r *request) lockUser(ctx context.Context) error {
	if err := subscriber.LockAndLoad(ctx, r.tx, r.lookups[:1], subscriber.ReadVersions); err != nil {
		return err
	}
	return findOthers(ctx, r.tx, []*request{r})
}

// findOthers resolves the further identities of requests whose first is loaded, and sets their users. As a rule the only
// one is a private identity that the subscriber has, which takes no statement.
func findOthers(ctx context.Context, tx *store.Queries, batch []*request) error {
	var others []*subscriber.Lookup
	for _, r := range batch {
		first := &r.lookups[0].User
		if !first.Found() {
			continue
		}
		for _, l := range r.lookups[1:] {
			if l.Name.Kinds == subscriber.IMPI && first.Private(l.Name.Canonical) != nil {
				l.User = subscriber.User{Kind: subscriber.IMPI}
			} else {
				others = append(others, l)
			}
		}
	}
	if err := subscriber.Resolve(ctx, tx, others, subscriber.ReadVersions); err != nil {
		return err
	}
	for _, r := range batch {
		if r.user = nil; r.lookups[0].User.Found() {
			r.user = newUser(r.lookups[0].User.Subscriber, r.String(diameter.UserName))
			for _, l := range r.lookups {
				if l.Name.Kinds != subscriber.IMPI {
					r.named = append(r.named, r.Public(l.User.Identity))
				}
			}
		}
	}
	return nil
}

// checkKnown is the first step of every procedure: each identity in the request exists.
func (r *request) checkKnown() error {
	for _, l := range r.lookups {
		switch {
		case l.User.Found():
		case l.Name.Kinds == subscriber.IMPI:
			return diameter.Errorf(cxproto.UserUnknown, "no subscriber has the private identity %q", l.Name.Canonical)
		default:
			return diameter.Errorf(cxproto.UserUnknown, "no subscriber has the public identity %s", cmp.Or(l.Name.Wildcard, l.Name.Canonical))
		}
	}
	return nil
}
