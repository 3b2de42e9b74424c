package plan

import (
	"context"
	"slices"

	"pghss/db/store"
	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
)

// applySubscribers writes a batch of checked subscribers. Unless it is the last chance, one that must trade identities
// with a subscriber outside the batch is put in a.waiting, to be written together with the others that wait.
func (a *Applier) applySubscribers(ctx context.Context, objects []*document.Object, lastChance bool) error {
	if len(objects) >= BatchObjects {
		// The tables may have grown a lot since this connection's plans, also those of foreign keys, were made.
		if err := a.q.ProvisionReplan(ctx); err != nil {
			return err
		}
	}
	objects, stored, err := a.lockChanged(ctx, objects)
	if err != nil || len(objects) == 0 {
		return err
	}
	if err := a.checkKeys(ctx, objects); err != nil {
		return err
	}
	if objects, err = a.writable(ctx, objects, stored, lastChance); err != nil {
		return err
	}

	ids, err := reserveIDs(ctx, a.reserve, objects, stored)
	if err != nil {
		return err
	}
	p := &planner{stored: stored, wanted: newState(), ids: ids, profiles: a.profiles, keys: a.keys}
	for _, o := range objects {
		p.addSubscriber(o.Subscriber)
	}
	if p.keyFault != nil {
		return p.keyFault
	}
	steps, changed := p.plan(a.q)
	if a.dry == nil {
		if err := run(ctx, steps...); err != nil {
			return err
		}
	}
	// Only now is it known which documents the identities have: triggers move them between alias sets.
	documents, err := planDocuments(ctx, a.q, objects, p.wanted.idOf, changed)
	if err != nil {
		return err
	}
	for name, id := range p.wanted.idOf {
		a.summary.Subscribers.count(stored.idOf[name] != 0, changed[id])
	}
	if a.dry == nil {
		if err := documents.lock(ctx, a.q); err != nil {
			return err
		}
	}
	if a.warn != nil && len(stored.idOf) > 0 {
		if err := documents.warnOfLowNumbers(ctx, a.q, a.warn); err != nil {
			return err
		}
	}
	if a.dry != nil {
		return a.dry.subscribers(ctx, a.q, objects, p, documents)
	}
	return documents.write(ctx, a.q)
}

func (a *Applier) reserve(ctx context.Context, table string, count int32) (ids []int64, err error) {
	if a.dry == nil {
		return a.q.ProvisionReserveIDs(ctx, store.ProvisionReserveIDsParams{TableName: table, Count: count})
	}
	for range count {
		ids = append(ids, a.dry.newID())
	}
	return ids, nil
}

// load reads what is stored of these subscribers, and merges those that are rows of CSV with it.
func (a *Applier) load(ctx context.Context, objects []*document.Object) ([]*document.Object, *state, error) {
	stored, err := loadState(ctx, a.q, objects)
	if err == nil {
		objects, err = a.mergeRows(ctx, objects, stored)
	}
	return objects, stored, err
}

// lockChanged drops the subscribers that are stored as given, having written and locked nothing for them. It locks the
// rest against other provisioning, which leaves Sh and Cx free to write, and returns their state under that lock.
func (a *Applier) lockChanged(ctx context.Context, objects []*document.Object) ([]*document.Object, *state, error) {
	objects, stored, err := a.load(ctx, objects)
	if err != nil || len(stored.idOf) == 0 {
		return objects, stored, err
	}
	p := &planner{stored: stored, wanted: newState(), profiles: a.profiles, keys: a.keys}
	for _, o := range objects {
		if stored.idOf[o.Subscriber.Name] != 0 {
			p.addSubscriber(o.Subscriber)
		}
	}
	_, changed := p.plan(a.q)
	if _, err := planDocuments(ctx, a.q, objects, stored.idOf, changed); err != nil {
		return nil, nil, err
	}

	var rest []*document.Object
	var locks []int64
	for _, o := range objects {
		switch id := stored.idOf[o.Subscriber.Name]; {
		case id == 0:
			rest = append(rest, o)
		case changed[id]:
			rest, locks = append(rest, o), append(locks, id)
		default:
			a.summary.Subscribers.Unchanged++
		}
	}
	if len(locks) == 0 {
		return rest, newState(), nil
	}
	if a.dry == nil {
		if err := a.q.ProvisionSubscriberLock(ctx, locks); err != nil {
			return nil, nil, err
		}
	}
	return a.load(ctx, rest)
}

// writable returns the subscribers that can be written now. The others have failed or are left waiting.
func (a *Applier) writable(ctx context.Context, objects []*document.Object, stored *state, lastChance bool) ([]*document.Object, error) {
	owners, err := storedOwners(ctx, a.q, objects)
	if err != nil {
		return nil, err
	}
	if a.dry != nil {
		a.dry.correct(owners, objects)
	}
	failRivals(objects, owners)
	inBatch, keptDevices := map[string]bool{}, map[rowKey]bool{}
	for _, o := range objects {
		inBatch[o.Subscriber.Name] = true
		for i := range o.Subscriber.PrivateIdentities.Value {
			p := &o.Subscriber.PrivateIdentities.Value[i]
			keptDevices[rowKey{subscriber: stored.idOf[o.Subscriber.Name], text: p.Identity}] = true
			checkMergedNodes(p, o.Root().Key("private_identities").Item(i), stored)
		}
	}
	// A subscriber that gives up a SIM waits too, since a later one may take it, with its keys.
	givesUp := map[int64]bool{}
	for _, key := range stored.privates.keys {
		givesUp[key.subscriber] = givesUp[key.subscriber] || !keptDevices[key]
	}
	out := blocked(objects, owners, func(o *document.Object) bool {
		return len(o.Errors) > 0 || !lastChance && givesUp[stored.idOf[o.Subscriber.Name]]
	})

	return slices.DeleteFunc(objects, func(o *document.Object) bool {
		name := o.Subscriber.Name
		if !out[name] {
			return false
		}
		if len(o.Errors) == 0 && !lastChance {
			a.waiting.add(o)
			return true
		}
		// An owner in the batch that gives the value up is out for a fault that has its own error.
		for c, at := range claimsOf(o) {
			if owner := owners[c]; lastChance && owner != "" && !inBatch[owner] {
				failTaken(at, c, owner)
			}
		}
		a.errors = append(a.errors, o.Errors...)
		return true
	}), nil
}

func checkMergedNodes(p *document.PrivateIdentity, at document.Field, stored *state) {
	for i, given := range document.ServingNodes(p) {
		if given.Valid {
			old, _ := stored.node(p.Identity, document.ServingNodeKinds[i])
			whole := document.MergeServingNode(given.Value, old.ServingNode)
			check.MergedServingNode(&whole, at.Key(document.ServingNodeKinds[i]), document.ServingNodeKinds[i])
		}
	}
}
