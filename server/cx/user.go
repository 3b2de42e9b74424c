package cx

import (
	"context"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
)

// user is whom a request names. A procedure that writes changes the states of its pairs, and then calls save.
type user struct {
	*subscriber.Subscriber
	// named are the public identities of the request. One that belongs to another subscriber is nil.
	named []*subscriber.Public
	// private is User-Name, or empty.
	private string
	// stored are the states of Pairs as the database has them.
	stored []string
}

func newUser(s *subscriber.Subscriber, private string) *user {
	u := &user{Subscriber: s, private: private, stored: make([]string, len(s.Pairs))}
	for i, x := range s.Pairs {
		u.stored[i] = x.RegistrationState
	}
	return u
}

// checkDistinct is steps 2 and 3 of UAR and of MAR.
func (u *user) checkDistinct() error {
	switch {
	case u.private == "":
		return diameter.Errorf(cxproto.UserUnknown, "User-Name is empty")
	case !u.named[0].Is(subscriber.DistinctIMPU):
		return diameter.Errorf(cxproto.UserUnknown, "%s is not a distinct public user identity", u.named[0].Identity)
	}
	return u.checkAssociation()
}

func (u *user) checkAssociation() error {
	for _, p := range u.named {
		if p == nil {
			return diameter.Errorf(cxproto.IdentitiesDontMatch, "the public identities belong to different subscribers")
		}
		if u.private != "" && u.Pair(p, u.private) == nil {
			return diameter.Errorf(cxproto.IdentitiesDontMatch, "%s is not associated with %s", p.Identity, u.private)
		}
	}
	return nil
}

func checkActive(p *subscriber.Public) error {
	if p.Is(subscriber.PSI) && !p.PSIActive {
		return diameter.Errorf(cxproto.UserUnknown, "the public service identity %s is not active", p.Identity)
	}
	return nil
}

// scscf returns the name of the assigned one, or "".
func (u *user) scscf() string { return subscriber.Value(u.Row.SCSCFName) }

// assigned reports whether an S-CSCF serves p.
func (u *user) assigned(p *subscriber.Public) bool { return subscriber.Served(u.State(p.ID)) }

// held reports whether an S-CSCF holds the profile of p, which may be nil, under this private identity.
func (u *user) held(p *subscriber.Public, private string) bool {
	if p == nil {
		return false
	}
	pair := u.Pair(p, private)
	return pair != nil && subscriber.Served(pair.RegistrationState)
}

// save writes the states that have changed. It stores serverName while any identity needs an S-CSCF, and else clears it.
func (u *user) save(ctx context.Context, tx *store.Queries, serverName string) error {
	changed := store.CxPairStatesSetParams{SubscriberID: u.ID}
	var name *string
	for i, x := range u.Pairs {
		if x.RegistrationState != u.stored[i] {
			changed.PublicIds, changed.PrivateIds = append(changed.PublicIds, x.PublicIdentityID), append(changed.PrivateIds, x.PrivateIdentityID)
			changed.States = append(changed.States, x.RegistrationState)
		}
		if x.RegistrationState != subscriber.NotRegistered && serverName != "" {
			name = &serverName
		}
	}
	var steps []store.Step
	if len(changed.States) > 0 {
		steps = append(steps, func(tx *store.Queries) error { return tx.CxPairStatesSet(ctx, changed) })
	}
	if subscriber.Value(name) != u.scscf() {
		u.Row.SCSCFName = name
		steps = append(steps, func(tx *store.Queries) error {
			return tx.CxServerNameSet(ctx, store.CxServerNameSetParams{ID: u.ID, SCSCFName: name})
		})
	}
	return tx.Together(ctx, steps...)
}
