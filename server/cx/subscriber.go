package cx

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
)

// The values of public_identities.type.
const (
	publicUser     = "public_user"
	distinctPSI    = "distinct_psi"
	wildcardedPSI  = "wildcarded_psi"
	wildcardedIMPU = "wildcarded_impu"
)

// The values of identity_pairs.registration_state. The authentication pending flag matters only to an identity that is
// not registered, so it is a state, and the other two never give way to it.
const (
	notRegistered = "not_registered"
	registered    = "registered"
	unregistered  = "registered_unreg_services"
	pending       = "authentication_pending"
)

// subscriber is an IMS subscription. A procedure changes the states of its pairs, and then calls save.
type subscriber struct {
	store.Subscriber
	publics  []*public // in the order of a profile
	privates []private
}

type private struct {
	id       int64
	identity string
}

type public struct {
	store.CxPublicIdentityListRow
	pairs []*pair
}

type pair struct {
	private
	state, stored string
}

func loadSubscriber(ctx context.Context, tx *store.Queries, id int64) (*subscriber, error) {
	row, err := tx.CxSubscriberRead(ctx, id)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, db.ErrContended // It was deleted while this waited for the lock.
	} else if err != nil {
		return nil, fmt.Errorf("read the subscriber: %w", err)
	}
	s := &subscriber{Subscriber: row}

	publics, err := tx.CxPublicIdentityList(ctx, id)
	if err != nil {
		return nil, fmt.Errorf("read public identities: %w", err)
	}
	byID := make(map[int64]*public, len(publics))
	for _, row := range publics {
		byID[row.ID] = &public{CxPublicIdentityListRow: row}
		s.publics = append(s.publics, byID[row.ID])
	}

	pairs, err := tx.CxPairList(ctx, id)
	if err != nil {
		return nil, fmt.Errorf("read private identities: %w", err)
	}
	for _, row := range pairs {
		d, state := private{row.PrivateIdentityID, row.PrivateIdentity}, value(row.RegistrationState)
		s.privates = append(s.privates, d)
		if p := byID[value(row.PublicIdentityID)]; p != nil {
			p.pairs = append(p.pairs, &pair{d, state, state})
		}
	}
	s.privates = slices.Compact(s.privates)
	return s, nil
}

// public returns nil for an identity that the subscriber lacks.
func (s *subscriber) public(stored string) *public {
	if i := slices.IndexFunc(s.publics, func(p *public) bool { return p.Identity == stored }); i >= 0 {
		return s.publics[i]
	}
	return nil
}

// privateID returns 0 for an identity that the subscriber lacks.
func (s *subscriber) privateID(identity string) int64 {
	if i := slices.IndexFunc(s.privates, func(d private) bool { return d.identity == identity }); i >= 0 {
		return s.privates[i].id
	}
	return 0
}

// implicitSet returns the identities that register together with p (6.5). A service identity stands alone.
func (s *subscriber) implicitSet(p *public) []*public {
	return slices.DeleteFunc(slices.Clone(s.publics), func(other *public) bool {
		together := p.ImplicitSet != nil && value(other.ImplicitSet) == *p.ImplicitSet && !p.isService() && !other.isService()
		return other != p && !together
	})
}

// pairedWith returns those of some identities that a private identity may use.
func pairedWith(identities []*public, private string) []*public {
	return slices.DeleteFunc(slices.Clone(identities), func(p *public) bool { return p.pair(private) == nil })
}

func (p *public) isService() bool { return p.Type == distinctPSI || p.Type == wildcardedPSI }

func (p *public) isWildcard() bool { return p.Type == wildcardedIMPU || p.Type == wildcardedPSI }

func (p *public) checkActive() error {
	if p.isService() && !p.PSIActive {
		return diameter.Errorf(cxproto.UserUnknown, "the public service identity %s is not active", p.Identity)
	}
	return nil
}

// pair returns nil for a private identity that p is not associated with.
func (p *public) pair(private string) *pair {
	if i := slices.IndexFunc(p.pairs, func(x *pair) bool { return x.identity == private }); i >= 0 {
		return p.pairs[i]
	}
	return nil
}

// in returns the pairs that are in one of these states.
func (p *public) in(states ...string) []*pair {
	return slices.DeleteFunc(slices.Clone(p.pairs), func(x *pair) bool { return !slices.Contains(states, x.state) })
}

// assigned reports whether an S-CSCF serves p.
func (p *public) assigned() bool { return len(p.in(registered, unregistered)) > 0 }

// held reports whether an S-CSCF holds the pair's profile. x may be nil.
func (x *pair) held() bool { return x != nil && (x.state == registered || x.state == unregistered) }

// save writes the states that have changed. It stores serverName while any identity needs an S-CSCF, and else clears it.
func (s *subscriber) save(ctx context.Context, tx *store.Queries, serverName string) error {
	changed := store.CxPairStatesSetParams{SubscriberID: s.ID}
	var name *string
	for _, p := range s.publics {
		for _, x := range p.pairs {
			if x.state != x.stored {
				changed.PublicIds, changed.PrivateIds = append(changed.PublicIds, p.ID), append(changed.PrivateIds, x.id)
				changed.States = append(changed.States, x.state)
			}
			if x.state != notRegistered && serverName != "" {
				name = &serverName
			}
		}
	}
	if len(changed.States) > 0 {
		if err := tx.CxPairStatesSet(ctx, changed); err != nil {
			return err
		}
	}
	if value(name) == value(s.SCSCFName) {
		return nil
	}
	s.SCSCFName = name
	return tx.CxServerNameSet(ctx, store.CxServerNameSetParams{ID: s.ID, SCSCFName: name})
}
