package subscriber

import (
	"cmp"
	"slices"

	"pghss/db/store"
)

// Subscriber is an IMS subscription. It holds only the parts that were loaded, and the requests of a batch share it.
// Its rules have twins in SQL, for triggers and analysts; see migration 16.
type Subscriber struct {
	ID  int64
	Row *store.Subscriber
	// Publics and Privates are oldest first, and Pairs in the order of both.
	Publics    []*Public
	Privates   []*Private
	DeviceData []*store.PrivateIdentity
	Pairs      []*Pair
	DSAI       []*store.DSAI
	Priorities []*store.ExtendedPriority
	Nodes      []*store.ServingNodeReadRow
	// criteria are by service profile, in order of priority.
	criteria map[int64][]*store.FilterCriterium
}

type (
	// Public is a row of public_identities.
	Public store.PublicIdentityReadRow
	// Private is the names and numbers of a private identity.
	Private = store.PrivateIdentityReadRow
	// Pair says that a private identity may use a public one, and in which state it has it.
	Pair = store.IdentityPair
)

// The values of Pair.RegistrationState. The authentication pending flag matters only to an identity that is not
// registered, so it is a state, and Registered and Unregistered never give way to it.
const (
	NotRegistered = "not_registered"
	Pending       = "authentication_pending"
	Unregistered  = "registered_unreg_services"
	Registered    = "registered"
)

// leastRegisteredFirst is the order of TS 29.328 7.6.3.
var leastRegisteredFirst = []string{NotRegistered, Pending, Unregistered, Registered}

// Kind returns the one that p is.
func (p *Public) Kind() Kinds { return KindOf(p.Type) }

// Is reports whether p is of one of these kinds.
func (p *Public) Is(kinds Kinds) bool { return p.Kind()&kinds != 0 }

// RegistersWith reports whether two identities of one subscriber are in the same implicit set (TS 29.228 6.5). A service
// identity stands alone.
func (p *Public) RegistersWith(other *Public) bool {
	return p.Identity == other.Identity ||
		p.ImplicitSet != nil && Value(other.ImplicitSet) == *p.ImplicitSet && p.Is(IMPU) && other.Is(IMPU)
}

// Public returns nil for an identity that the subscriber lacks.
func (s *Subscriber) Public(stored string) *Public {
	return first(s.Publics, func(p *Public) bool { return p.Identity == stored })
}

// Private returns nil for an identity that the subscriber lacks.
func (s *Subscriber) Private(stored string) *Private {
	return first(s.Privates, func(d *Private) bool { return d.Identity == stored })
}

// PrivateOf returns the private identity of a pair.
func (s *Subscriber) PrivateOf(pair *Pair) *Private {
	return first(s.Privates, func(d *Private) bool { return d.ID == pair.PrivateIdentityID })
}

// ImplicitSet returns the identities that register together with p, itself included.
func (s *Subscriber) ImplicitSet(p *Public) []*Public { return all(s.Publics, p.RegistersWith) }

// AliasSet returns the identities that share their documents with p, itself included.
func (s *Subscriber) AliasSet(p *Public) []*Public {
	return all(s.Publics, func(other *Public) bool { return other.DataOwner == p.DataOwner })
}

// Profile returns those of some identities that a private identity may use, in the order of a user profile. The first
// is the default identity (TS 29.228 6.5.1.1): the oldest that is distinct and not barred.
func (s *Subscriber) Profile(identities []*Public, private string) []*Public {
	rank := func(p *Public) (n int) {
		if p.Is(Wildcards) {
			n += 2
		}
		if p.Barred {
			n++
		}
		return n
	}
	usable := all(identities, func(p *Public) bool { return s.Pair(p, private) != nil })
	slices.SortFunc(usable, func(a, b *Public) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.ID, b.ID)) })
	return usable
}

// Pair returns nil for a private identity that p is not associated with.
func (s *Subscriber) Pair(p *Public, private string) *Pair {
	d := s.Private(private)
	return first(s.Pairs, func(x *Pair) bool { return d != nil && x.PublicIdentityID == p.ID && x.PrivateIdentityID == d.ID })
}

// PairsIn returns the pairs of p that are in one of these states, or with no states all its pairs.
func (s *Subscriber) PairsIn(p *Public, states ...string) []*Pair {
	return all(s.Pairs, func(x *Pair) bool {
		return x.PublicIdentityID == p.ID && (len(states) == 0 || slices.Contains(states, x.RegistrationState))
	})
}

// State returns that of the public identity with this id: the most registered one that any private identity has it in.
func (s *Subscriber) State(publicID int64) string {
	most := 0
	for _, x := range s.Pairs {
		if x.PublicIdentityID == publicID {
			most = max(most, slices.Index(leastRegisteredFirst, x.RegistrationState))
		}
	}
	return leastRegisteredFirst[most]
}

// Served reports whether an S-CSCF holds the profile of an identity in this state.
func Served(state string) bool { return state == Registered || state == Unregistered }

// Criteria returns all those of p's service profile, in order of priority.
func (s *Subscriber) Criteria(p *Public) []*store.FilterCriterium {
	return s.criteria[Value(p.ServiceProfileID)]
}

// ActiveCriteria is Criteria, less those whose DSAIs are all inactive (TS 29.328 7.6.11).
func (s *Subscriber) ActiveCriteria(p *Public) []*store.FilterCriterium {
	return all(s.Criteria(p), func(c *store.FilterCriterium) bool {
		return len(c.DSAITags) == 0 || slices.ContainsFunc(c.DSAITags, func(tag string) bool {
			active, _ := s.DSAIState(p, tag)
			return active
		})
	})
}

// BoundTo returns those of p's criteria that have a DSAI tag.
func (s *Subscriber) BoundTo(p *Public, tag string) []*store.FilterCriterium {
	return all(s.Criteria(p), func(c *store.FilterCriterium) bool { return slices.Contains(c.DSAITags, tag) })
}

// DSAIState returns the state of a tag, and whether p has it: by a row of its own, or through its criteria.
func (s *Subscriber) DSAIState(p *Public, tag string) (active, exists bool) {
	if row := first(s.DSAI, func(row *store.DSAI) bool { return row.PublicIdentityID == p.ID && row.Tag == tag }); row != nil {
		return row.State == "active", true
	}
	return true, len(s.BoundTo(p, tag)) > 0
}

// Value returns what a nullable column holds, or the zero value.
func Value[T any](column *T) T {
	if column == nil {
		return *new(T)
	}
	return *column
}

func first[Row any](rows []*Row, match func(*Row) bool) *Row {
	if i := slices.IndexFunc(rows, match); i >= 0 {
		return rows[i]
	}
	return nil
}

func all[Row any](rows []*Row, match func(*Row) bool) (found []*Row) {
	for _, row := range rows {
		if match(row) {
			found = append(found, row)
		}
	}
	return found
}
