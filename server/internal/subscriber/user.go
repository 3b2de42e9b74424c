package subscriber

import "slices"

// User is the one that a Name stands for.
type User struct {
	Kind         Kinds  // zero if there is no such user
	Identity     string // as stored; for an IMSI, its private identity
	SubscriberID int64

	PublicID  int64  // for a public identity
	DataOwner string // for a public identity
	PrivateID int64  // for an external identifier, a private identity or an IMSI

	// Documents are those of the requested ones that exist.
	Documents []Document
	// Subscriber is nil unless the Lookup asked for parts.
	*Subscriber
}

// Found reports whether there is such a user.
func (u *User) Found() bool { return u.Kind != 0 }

// Document returns nil for one that does not exist, or was not asked for.
func (u *User) Document(serviceIndication string) *Document {
	for i := range u.Documents {
		if u.Documents[i].ServiceIndication == serviceIndication {
			return &u.Documents[i]
		}
	}
	return nil
}

// Own returns the user's own public identity, or an empty one for a user who is named otherwise.
func (u *User) Own() *Public {
	if p := first(u.Publics, func(p *Public) bool { return p.ID == u.PublicID }); p != nil {
		return p
	}
	return &Public{}
}

// Devices returns the private identities that the user's identity is associated with.
func (u *User) Devices() []*Private {
	return all(u.Privates, func(d *Private) bool {
		switch {
		case u.Kind == MSISDN:
			return Value(d.MSISDN) == u.Identity || Value(d.AdditionalMSISDN) == u.Identity
		case u.PrivateID != 0:
			return d.ID == u.PrivateID
		}
		return slices.ContainsFunc(u.Pairs, func(x *Pair) bool { return x.PublicIdentityID == u.PublicID && x.PrivateIdentityID == d.ID })
	})
}

// Associated returns the public identities of all the private identities that the user is associated with. For a user
// who is a public identity, it needs only PublicPart and PairPart.
func (u *User) Associated() []*Public {
	var devices []int64
	if u.PublicID == 0 {
		for _, d := range u.Devices() {
			devices = append(devices, d.ID)
		}
	}
	for _, pair := range u.Pairs {
		if pair.PublicIdentityID == u.PublicID {
			devices = append(devices, pair.PrivateIdentityID)
		}
	}
	reached := map[int64]bool{u.PublicID: true}
	for _, pair := range u.Pairs {
		if slices.Contains(devices, pair.PrivateIdentityID) {
			reached[pair.PublicIdentityID] = true
		}
	}
	return all(u.Publics, func(p *Public) bool { return reached[p.ID] })
}
