package sh

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"

	"pghss/db/store"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// Change is the present value of a subscription's data.
type Change struct {
	// Content is the value as notification_outbox.content holds it, or empty if the AS is not to be told.
	Content string
	// Digest is the hash of what the AS holds afterwards, or nil if nobody knows.
	Digest []byte
	// Combinable says that it may share a PNR.
	Combinable bool
}

// Unrendered reports whether a row only says that data may have changed.
func (Notifier) Unrendered(kind string) bool { return kind == KindChanged }

// Render leaves one row for each subscription whose value differs from any that its AS may hold.
func (Notifier) Render(ctx context.Context, tx *store.Queries, host string, streams []string) (advanced []string, err error) {
	rows, err := tx.OutboxChangedSubscriptions(ctx, store.OutboxChangedSubscriptionsParams{Identities: streams, OriginHost: host})
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	queries := make([]*query, len(rows))
	for i := range rows {
		queries[i] = queryOf(&rows[i].ShSubscription)
	}
	if err := subscriber.Load(ctx, tx, lookupsOf(queries), subscriber.ReadVersions); err != nil {
		return nil, err
	}

	var steps []store.Step
	freeze := store.OutboxFreezeParams{OriginHost: host}
	done := store.OutboxDeleteChangedParams{OriginHost: host, Identities: streams}
	for i := range rows {
		subscription := &rows[i].ShSubscription
		advanced, done.SubscriptionIds = append(advanced, subscription.Identity), append(done.SubscriptionIds, subscription.ID)
		switch change, err := queries[i].change(&rows[i]); {
		case err != nil:
			return nil, err
		case change.Content != "":
			freeze.Identities, freeze.Ids = append(freeze.Identities, subscription.Identity), append(freeze.Ids, rows[i].FirstID)
			freeze.SubscriptionIds, freeze.Combinable = append(freeze.SubscriptionIds, subscription.ID), append(freeze.Combinable, change.Combinable)
			freeze.Contents, freeze.Digests = append(freeze.Contents, change.Content), append(freeze.Digests, change.Digest)
		case !bytes.Equal(change.Digest, subscription.LastDigest):
			steps = append(steps, func(tx *store.Queries) error {
				return tx.SubscriptionSetDigest(ctx, store.SubscriptionSetDigestParams{ID: subscription.ID, Digest: change.Digest})
			})
		}
	}
	return advanced, tx.Together(ctx, append(steps,
		func(tx *store.Queries) error { return tx.OutboxFreeze(ctx, freeze) },
		func(tx *store.Queries) error { return tx.OutboxDeleteChanged(ctx, done) })...)
}

// change takes the loaded query of a subscription.
func (q *query) change(row *store.OutboxChangedSubscriptionsRow) (Change, error) {
	held := [][]byte{row.ShSubscription.LastDigest}
	for _, pulled := range row.Pulled {
		digest, _ := hex.DecodeString(pulled) // One that is damaged equals no value, so the AS is told.
		held = append(held, digest)
	}
	// While a UDR would be refused, as for an identity that has got a second device, there is no value to tell. That is
	// no removal. The subscription waits, and goes on when there is one again.
	if it := q.items[0]; !q.User.Found() || q.checkItem(it, Pull) != nil {
		if len(held) > 1 {
			return Change{}, nil
		}
		return Change{Digest: held[0]}, nil
	}
	document, digest := news(q.notified(q.items[0]), held)
	if document == nil {
		return Change{Digest: digest}, nil
	}
	content, err := json.Marshal(document)
	// Beside other data, the AS could not tell that an element is missing on purpose.
	return Change{string(content), digest, row.ShSubscription.Combinable && len(document.Emptied) == 0}, err
}

// queryOf returns the query that a subscription was made with.
func queryOf(s *store.ShSubscription) *query {
	ref := shdata.Reference(s.DataReference)
	q := &query{items: []item{{ref, s.AccessKey}}, serverName: subscriber.Value(s.ServerName)}
	q.Name = subscriber.Exact(subscriber.KindOf(s.IdentityType), s.Identity)
	if q.Name.Kinds&subscriber.Wildcards != 0 {
		requested, _ := subscriber.ParsePublic(s.RequestedIdentity) // It was read once already.
		q.Name.Wildcard, q.Name.AsWildcard, q.Name.Canonical = s.Identity, requested.AsWildcard, cmp.Or(requested.Canonical, s.Identity)
	}
	if references[ref].device != noDevice {
		q.items[0].key, q.privateIdentity = "", s.AccessKey
	}
	if s.Combinable {
		q.features = shproto.NotifEff
	}
	q.plan()
	return q
}

// notified returns an item as a notification gives it, which needs a mark for removed data (6.1.4.1).
func (q *query) notified(it item) *shdata.Document {
	r, d := references[it.ref], &shdata.Document{}
	r.render(q, it.key, d)
	if r.markRemoved != nil {
		r.markRemoved(d)
	}
	if d.IsEmpty() {
		d.Emptied = []shdata.Reference{it.ref}
	}
	return d
}
