package cx

import (
	"context"
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/identity"
)

// user is whom a request names.
type user struct {
	*subscriber
	// named are the public identities of the request. One that belongs to another subscriber is nil.
	named []*public
	// private is User-Name, or empty.
	private string
}

// find does the first step of every procedure: each identity in the request exists. With lock set it first waits for
// open changes to the subscriber and holds off new ones, so that what it reads stays true until the commit.
func (r *request) find(ctx context.Context, lock bool) (*user, error) {
	var stored []store.CxPublicIdentityFindRow
	for _, a := range r.All(cxproto.PublicIdentity) {
		row, err := r.findPublic(ctx, a)
		if err != nil {
			return nil, err
		}
		stored = append(stored, row)
	}
	u := &user{private: r.String(diameter.UserName)}
	var id int64
	var err error
	switch {
	case len(stored) > 0:
		id = stored[0].SubscriberID
	case u.private == "":
		return nil, diameter.Missing(cxproto.PublicIdentity)
	default:
		if id, err = r.findPrivate(ctx); err != nil {
			return nil, err
		}
	}

	if lock {
		if err := r.tx.SubscriberLock(ctx, id); err != nil {
			return nil, err
		}
	}
	if u.subscriber, err = loadSubscriber(ctx, r.tx, id); err != nil {
		return nil, err
	}
	for _, row := range stored {
		p := u.public(row.Identity)
		if p == nil && row.SubscriberID == id {
			return nil, db.ErrContended // It went before the lock was taken.
		}
		u.named = append(u.named, p)
	}
	if u.private != "" && u.privateID(u.private) == 0 {
		_, err = r.findPrivate(ctx)
	}
	return u, err
}

// findPublic prefers a distinct identity to the tel URI of the same number, and that to a wildcard.
func (r *request) findPublic(ctx context.Context, a *diam.AVP) (row store.CxPublicIdentityFindRow, err error) {
	name, err := cxproto.ReadPublicIdentity(a)
	if err != nil {
		return row, err
	}
	wildcard, err := cxproto.ReadWildcard(r.AVPs)
	if err != nil {
		return row, err
	}
	candidates := []string{name.Canonical, name.Tel}
	if wildcard != "" {
		candidates = []string{wildcard}
	}
	row, err = r.tx.CxPublicIdentityFind(ctx, candidates)
	if errors.Is(err, pgx.ErrNoRows) && wildcard == "" {
		var wildcards []string
		if wildcards, err = r.tx.WildcardFind(ctx, name.Prefixes()); err == nil {
			row, err = r.tx.CxPublicIdentityFind(ctx, []string{identity.ParseWildcards(wildcards).Covering(name)})
		}
	}
	if errors.Is(err, pgx.ErrNoRows) {
		return row, diameter.Errorf(cxproto.UserUnknown, "no subscriber has the public identity %s", candidates[0])
	}
	return row, err
}

// findPrivate returns the subscriber that has User-Name.
func (r *request) findPrivate(ctx context.Context) (int64, error) {
	name := r.String(diameter.UserName)
	id, err := r.tx.CxPrivateIdentityFind(ctx, name)
	if errors.Is(err, pgx.ErrNoRows) {
		return 0, diameter.Errorf(cxproto.UserUnknown, "no subscriber has the private identity %q", name)
	} else if err != nil {
		return 0, fmt.Errorf("find the private identity: %w", err)
	}
	return id, nil
}

// findDistinctUser is steps 1 to 3 of UAR and of MAR.
func (r *request) findDistinctUser(ctx context.Context, lock bool) (*user, error) {
	u, err := r.find(ctx, lock)
	switch {
	case err != nil:
		return nil, err
	case u.private == "":
		return nil, diameter.Errorf(cxproto.UserUnknown, "User-Name is empty")
	case u.named[0].Type != publicUser:
		return nil, diameter.Errorf(cxproto.UserUnknown, "%s is not a distinct public user identity", u.named[0].Identity)
	}
	return u, u.checkAssociation()
}

func (u *user) checkAssociation() error {
	for _, p := range u.named {
		if p == nil {
			return diameter.Errorf(cxproto.IdentitiesDontMatch, "the public identities belong to different subscribers")
		}
		if u.private != "" && p.pair(u.private) == nil {
			return diameter.Errorf(cxproto.IdentitiesDontMatch, "%s is not associated with %s", p.Identity, u.private)
		}
	}
	return nil
}
