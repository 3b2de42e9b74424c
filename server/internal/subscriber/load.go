package subscriber

import (
	"context"
	"slices"

	"pghss/db"
	"pghss/db/store"
)

// Parts is a set of the fields of a Subscriber.
type Parts uint16

// The parts.
const (
	RowPart Parts = 1 << iota
	PublicPart
	PrivatePart    // the names and numbers of private identities
	DeviceDataPart // the rest of their columns
	PairPart
	DSAIPart
	CriteriaPart
	PriorityPart
	NodePart

	// DeviceParts tell which private identities a user has.
	DeviceParts = PrivatePart | PairPart
	// ServiceParts tell which filter criteria apply to it.
	ServiceParts = PublicPart | DSAIPart | CriteriaPart
)

// Load resolves each Lookup and reads its parts. That takes several statements, so the caller must hold a snapshot or
// the subscribers' locks.
func Load(ctx context.Context, tx *store.Queries, lookups []*Lookup, access Access) error {
	if err := Resolve(ctx, tx, lookups, access); err != nil {
		return err
	}
	return tx.Together(ctx, Reads(ctx, lookups)...)
}

// LockAndLoad is Load for one request in a transaction that may write. It first waits for open changes to the
// subscriber of the first Lookup and holds off new ones, so that what it reads stays true until the commit.
func LockAndLoad(ctx context.Context, tx *store.Queries, lookups []*Lookup, access Access) error {
	first := lookups[0]
	if err := Resolve(ctx, tx, lookups[:1], ReadVersions); err != nil || !first.User.Found() {
		return err
	}
	locked := first.User.SubscriberID
	locks := []store.Step{func(tx *store.Queries) error { return tx.SubscriberLock(ctx, locked) }}
	if first.Parts&CriteriaPart != 0 {
		locks = append(locks, func(tx *store.Queries) error { return tx.ServiceProfilesShare(ctx, locked) })
	}
	if err := tx.Together(ctx, locks...); err != nil {
		return err
	}
	if err := Load(ctx, tx, lookups, access); err != nil {
		return err
	}
	if first.User.Found() && first.User.SubscriberID != locked {
		return db.ErrContended // The identity has passed to another subscriber.
	}
	return nil
}

// Reads returns one statement for each part that any of the users who were found needs. They can share a round trip.
func Reads(ctx context.Context, lookups []*Lookup) []store.Step {
	var byID map[int64]*Subscriber
	var wants []Want
	for _, l := range lookups {
		if l.Parts == 0 || !l.User.Found() {
			continue
		}
		if byID == nil {
			byID, wants = make(map[int64]*Subscriber, len(lookups)), make([]Want, 0, len(lookups))
		}
		id := l.User.SubscriberID
		if byID[id] == nil {
			byID[id] = &Subscriber{ID: id}
		}
		l.User.Subscriber = byID[id]
		wants = append(wants, Want{byID[id], l.Parts})
	}
	return (&loader{ctx: ctx, byID: byID, wants: wants}).steps()
}

// Want names parts of a subscriber that have not been read yet.
type Want struct {
	Subscriber *Subscriber
	Parts      Parts
}

// More returns the statements that read further parts, or the first parts of a Subscriber that has only its ID. Wants
// for one ID must share their Subscriber.
func More(ctx context.Context, wants ...Want) []store.Step {
	byID := make(map[int64]*Subscriber, len(wants))
	for _, w := range wants {
		byID[w.Subscriber.ID] = w.Subscriber
	}
	return (&loader{ctx: ctx, byID: byID, wants: wants}).steps()
}

type loader struct {
	ctx   context.Context
	byID  map[int64]*Subscriber
	wants []Want
	reads []store.Step
}

func (l *loader) steps() []store.Step {
	if len(l.wants) == 0 {
		return nil
	}
	type q = store.Queries
	read(l, RowPart, (*q).SubscriberList, func(r *store.Subscriber) { l.byID[r.ID].Row = r })
	read(l, PublicPart, (*q).PublicIdentityRead, func(r *store.PublicIdentityReadRow) { add(&l.byID[r.SubscriberID].Publics, (*Public)(r)) })
	read(l, PrivatePart, (*q).PrivateIdentityRead, func(r *Private) { add(&l.byID[r.SubscriberID].Privates, r) })
	read(l, DeviceDataPart, (*q).DeviceDataRead, func(r *store.PrivateIdentity) { add(&l.byID[r.SubscriberID].DeviceData, r) })
	read(l, PairPart, (*q).IdentityPairRead, func(r *Pair) { add(&l.byID[r.SubscriberID].Pairs, r) })
	read(l, DSAIPart, (*q).DSAIRead, func(r *store.DSAI) { add(&l.byID[r.SubscriberID].DSAI, r) })
	read(l, PriorityPart, (*q).ExtendedPriorityRead, func(r *store.ExtendedPriority) { add(&l.byID[r.SubscriberID].Priorities, r) })
	read(l, NodePart, (*q).ServingNodeRead, func(r *store.ServingNodeReadRow) { add(&l.byID[r.ServingNode.SubscriberID].Nodes, r) })

	// Subscribers share their profiles, so a batch shares one copy of the criteria.
	var criteria map[int64][]*store.FilterCriterium
	for _, w := range l.wants {
		if w.Parts&CriteriaPart != 0 {
			if criteria == nil {
				criteria = map[int64][]*store.FilterCriterium{}
			}
			w.Subscriber.criteria = criteria
		}
	}
	read(l, CriteriaPart, (*q).FilterCriteriaList, func(r *store.FilterCriterium) {
		criteria[r.ServiceProfileID] = append(criteria[r.ServiceProfileID], r)
	})
	return l.reads
}

func add[Row any](rows *[]*Row, row *Row) { *rows = append(*rows, row) }

// read adds one query for all the subscribers that need its part.
func read[Row any](l *loader, part Parts, query func(*store.Queries, context.Context, []int64) ([]Row, error), keep func(*Row)) {
	var ids []int64
	for _, w := range l.wants {
		if w.Parts&part != 0 {
			ids = append(slices.Grow(ids, len(l.wants)-len(ids)), w.Subscriber.ID)
		}
	}
	if len(ids) == 0 {
		return
	}
	l.reads = append(l.reads, func(tx *store.Queries) error {
		rows, err := query(tx, l.ctx, ids)
		for i := range rows {
			keep(&rows[i])
		}
		return err
	})
}
