package outbox

import (
	"context"

	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/sh"
)

// render replaces the "changed" rows of some streams by one row for each subscription whose value differs from the
// last. The value is stored, so that a resend is the same message. It returns the streams that it got anywhere with.
func (s *sender) render(streams []string) (advanced []string, err error) {
	kind := db.Writing("outbox")
	kind.Options.IsoLevel = pgx.RepeatableRead
	err = s.outbox.transact(kind, func(ctx context.Context, tx *store.Queries) error {
		rows, err := tx.OutboxChangedSubscriptions(ctx, store.OutboxChangedSubscriptionsParams{Identities: streams, OriginHost: s.host})
		if err != nil || len(rows) == 0 {
			return err
		}
		subscriptions := make([]store.ShSubscription, len(rows))
		for i, row := range rows {
			subscriptions[i] = row.ShSubscription
		}
		changes, err := sh.RenderChanges(ctx, tx, subscriptions)
		if err != nil {
			return err
		}

		freeze := store.OutboxFreezeParams{OriginHost: s.host}
		done := store.OutboxDeleteChangedParams{OriginHost: s.host, Identities: streams}
		for i, change := range changes {
			subscription := &subscriptions[i]
			advanced = append(advanced, subscription.Identity)
			done.SubscriptionIds = append(done.SubscriptionIds, subscription.ID)
			if change.Content != "" {
				freeze.Identities, freeze.Ids = append(freeze.Identities, subscription.Identity), append(freeze.Ids, rows[i].FirstID)
				freeze.SubscriptionIds, freeze.Combinable = append(freeze.SubscriptionIds, subscription.ID), append(freeze.Combinable, change.Combinable)
				freeze.Contents, freeze.Digests = append(freeze.Contents, change.Content), append(freeze.Digests, change.Digest)
			}
		}
		if err := tx.OutboxFreeze(ctx, freeze); err != nil {
			return err
		}
		return tx.OutboxDeleteChanged(ctx, done)
	})
	return advanced, err
}
