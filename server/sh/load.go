package sh

import (
	"context"
	"slices"

	"pghss/db"
	"pghss/db/store"
)

// parts is a set of the tables that a query can read, apart from repository data.
type parts uint16

const (
	subscriberPart parts = 1 << iota
	publicPart
	privatePart    // the names and numbers of private identities
	deviceDataPart // the rest of their columns
	pairPart
	dsaiPart
	criteriaPart
	priorityPart
	nodePart

	devicePart  = privatePart | pairPart
	servicePart = publicPart | dsaiPart | criteriaPart
)

// subscriberData is one subscriber's rows.
type subscriberData struct {
	subscriber *store.SubscriberReadRow
	publics    []*store.PublicIdentityReadRow
	privates   []*privateRow
	deviceData []*store.PrivateIdentity
	pairs      []*store.IdentityPair
	dsai       []*store.DSAI
	priorities []*store.ExtendedPriority
	nodes      []*store.ServingNodeReadRow
	// criteria are by service profile, in order of priority.
	criteria map[int64][]*store.FilterCriterium
}

// reads returns the parts that q needs.
func (q *query) reads() parts {
	var needed parts
	if q.privateIdentity != "" || q.name.kinds&(msisdn|external) != 0 {
		needed = devicePart
	}
	for _, it := range q.items {
		r := references[it.ref]
		needed |= r.reads
		if r.device != noDevice {
			needed |= devicePart
		}
		if r.device == oneDevice {
			needed |= deviceDataPart
		}
	}
	return needed
}

// load finds the user of each query and reads what it needs. That takes several statements, so the caller must hold
// a snapshot or the subscribers' locks.
func load(ctx context.Context, tx *store.Queries, queries []*query, how access) error {
	if err := find(ctx, tx, queries, how); err != nil {
		return err
	}
	return tx.Together(ctx, partReads(ctx, queries)...)
}

// partReads returns one statement for each part that any of the users who were found needs.
func partReads(ctx context.Context, queries []*query) []store.Step {
	l := loader{ctx: ctx}
	for _, q := range queries {
		needed := q.reads()
		if needed == 0 || !q.user.found() {
			continue
		}
		if l.subscribers == nil {
			l.subscribers, l.wanted = make(map[int64]*subscriberData, len(queries)), make([]wanted, 0, len(queries))
		}
		if l.subscribers[q.user.subscriberID] == nil {
			l.subscribers[q.user.subscriberID] = &subscriberData{}
		}
		q.user.subscriberData = l.subscribers[q.user.subscriberID]
		l.wanted = append(l.wanted, wanted{&q.user, needed})
	}

	readPart(&l, subscriberPart, (*store.Queries).SubscriberRead, func(r *store.SubscriberReadRow) { l.subscribers[r.ID].subscriber = r })
	readPart(&l, publicPart, (*store.Queries).PublicIdentityRead, func(r *store.PublicIdentityReadRow) { add(&l.subscribers[r.SubscriberID].publics, r) })
	readPart(&l, privatePart, (*store.Queries).PrivateIdentityRead, func(r *privateRow) { add(&l.subscribers[r.SubscriberID].privates, r) })
	readPart(&l, deviceDataPart, (*store.Queries).DeviceDataRead, func(r *store.PrivateIdentity) { add(&l.subscribers[r.SubscriberID].deviceData, r) })
	readPart(&l, pairPart, (*store.Queries).IdentityPairRead, func(r *store.IdentityPair) { add(&l.subscribers[r.SubscriberID].pairs, r) })
	readPart(&l, dsaiPart, (*store.Queries).DSAIRead, func(r *store.DSAI) { add(&l.subscribers[r.SubscriberID].dsai, r) })
	readPart(&l, priorityPart, (*store.Queries).ExtendedPriorityRead, func(r *store.ExtendedPriority) { add(&l.subscribers[r.SubscriberID].priorities, r) })
	readPart(&l, nodePart, (*store.Queries).ServingNodeRead, func(r *store.ServingNodeReadRow) { add(&l.subscribers[r.ServingNode.SubscriberID].nodes, r) })
	l.readCriteria()
	return l.reads
}

func add[Row any](rows *[]*Row, row *Row) { *rows = append(*rows, row) }

type loader struct {
	ctx         context.Context
	subscribers map[int64]*subscriberData
	wanted      []wanted
	reads       []store.Step
}

type wanted struct {
	user  *user
	parts parts
}

// readPart adds one query for all the subscribers that need its part.
func readPart[Row any](l *loader, part parts, read func(*store.Queries, context.Context, []int64) ([]Row, error), keep func(*Row)) {
	var ids []int64
	for _, w := range l.wanted {
		if w.parts&part != 0 {
			ids = append(slices.Grow(ids, len(l.wanted)-len(ids)), w.user.subscriberID)
		}
	}
	if len(ids) == 0 {
		return
	}
	l.reads = append(l.reads, func(tx *store.Queries) error {
		rows, err := read(tx, l.ctx, ids)
		for i := range rows {
			keep(&rows[i])
		}
		return err
	})
}

func (l *loader) readCriteria() {
	var identities []string
	var criteria map[int64][]*store.FilterCriterium
	for _, w := range l.wanted {
		if w.parts&criteriaPart == 0 {
			continue
		}
		if criteria == nil {
			criteria = map[int64][]*store.FilterCriterium{}
		}
		w.user.criteria, identities = criteria, append(identities, w.user.identity)
	}
	if len(identities) == 0 {
		return
	}
	l.reads = append(l.reads, func(tx *store.Queries) error {
		rows, err := tx.FilterCriteriaRead(l.ctx, identities)
		for i, row := range rows {
			criteria[row.ServiceProfileID] = append(criteria[row.ServiceProfileID], &rows[i])
		}
		return err
	})
}

// lockAndLoad loads one query in a transaction that may write. It first waits for open changes to the subscriber and
// holds off new ones, so that what it reads stays true until the commit.
func lockAndLoad(ctx context.Context, tx *store.Queries, q *query, how access) error {
	if err := find(ctx, tx, []*query{q}, readVersions); err != nil || !q.user.found() {
		return err
	}
	locked := q.user.subscriberID
	if err := tx.SubscriberLock(ctx, locked); err != nil {
		return err
	}
	if q.reads()&criteriaPart != 0 {
		if err := tx.ServiceProfileShare(ctx, q.user.identity); err != nil {
			return err
		}
	}
	if err := load(ctx, tx, []*query{q}, how); err != nil {
		return err
	}
	if q.user.found() && q.user.subscriberID != locked {
		return db.ErrContended
	}
	return nil
}

// value returns what a nullable column holds, or the zero value.
func value[T any](column *T) T {
	if column == nil {
		return *new(T)
	}
	return *column
}
