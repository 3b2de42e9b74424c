package outbox

import (
	"cmp"
	"context"
	"slices"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/transaction"
)

const (
	// maxCombined is how many rows may share a message, and maxCombinedBytes how much content.
	maxCombined      = 8
	maxCombinedBytes = 64 << 10
	// headDepth leaves room for rows that committed late and now stand among those of one message.
	headDepth = maxCombined + 4
)

// claim is what one transaction found at the heads of a lane's streams.
type claim struct {
	priority   int
	deliveries []*delivery
	// unrendered are the rows that must be rendered before their streams can go on.
	unrendered []*store.OutboxHeadsRow
	// dropped are streams that have lost a row which was no longer to be sent.
	dropped []string
}

// claim leases the next message of each stream that has one ready, and deletes rows that must no longer be sent.
func (s *sender) claim(ctx context.Context, tx *store.Queries, priority int, streams []string, watermark int64) (claim, error) {
	c := claim{priority: priority}
	if len(streams) == 0 {
		return c, nil
	}
	slices.Sort(streams)
	heads, err := tx.OutboxHeads(ctx, store.OutboxHeadsParams{
		Identities: slices.Compact(streams), OriginHost: s.host, Depth: headDepth, Floor: watermark, TerminationsOnly: priority == terminations,
	})
	if err != nil {
		return c, err
	}
	slices.SortFunc(heads, func(a, b store.OutboxHeadsRow) int {
		return cmp.Or(cmp.Compare(a.Identity, b.Identity), cmp.Compare(a.ID, b.ID))
	})
	obsolete, err := s.obsolete(ctx, tx, heads)
	if err != nil {
		return c, err
	}

	ended := store.OutboxDeleteParams{OriginHost: s.host}
	lease := store.OutboxLeaseParams{Lease: s.outbox.config.Timeout + leaseMargin}
	deliveryOf := map[int64]*delivery{}
	for len(heads) > 0 {
		var stream []*store.OutboxHeadsRow
		for identity := heads[0].Identity; len(heads) > 0 && heads[0].Identity == identity; heads = heads[1:] {
			if row := &heads[0]; row.Live && !obsolete[row.ID] {
				stream = append(stream, row)
			} else {
				ended.Identities, ended.Ids, ended.Attempts = append(ended.Identities, identity), append(ended.Ids, row.ID), append(ended.Attempts, -1)
			}
		}
		if len(stream) == 0 {
			continue
		}
		d := &delivery{application: s.outbox.applications[stream[0].Application], priority: priority}
		message := stream[:1] // If the application panics, this row goes alone, and is sent or given up.
		var unrendered *store.OutboxHeadsRow
		_ = transaction.Recover(func() error {
			message, unrendered = nextMessage(d.application, stream)
			return nil
		})
		if unrendered != nil {
			c.unrendered = append(c.unrendered, unrendered)
		}
		if len(message) == 0 || !s.yielded[message[0].ID].IsZero() {
			continue
		}
		if d.resend = message[0].EndToEndID != nil; d.resend {
			d.endToEnd = uint32(*message[0].EndToEndID)
		} else {
			d.endToEnd = diameter.NewEndToEndID()
		}
		for _, row := range message {
			lease.Places, lease.Ids = append(lease.Places, row.Place), append(lease.Ids, row.ID)
			lease.EndToEndIds = append(lease.EndToEndIds, int64(d.endToEnd))
			deliveryOf[row.ID] = d
		}
	}

	if len(ended.Ids) > 0 {
		deleted, err := tx.OutboxDelete(ctx, ended)
		if err != nil {
			return c, err
		}
		for _, row := range deleted {
			c.dropped = append(c.dropped, row.Identity)
		}
	}
	if len(lease.Ids) == 0 {
		return c, nil
	}
	rows, err := tx.OutboxLease(ctx, lease)
	slices.SortFunc(rows, func(a, b store.OutboxLeaseRow) int { return cmp.Compare(a.ID, b.ID) })
	for _, row := range rows {
		d := deliveryOf[row.ID]
		if d.rows = append(d.rows, row); len(d.rows) == 1 {
			c.deliveries = append(c.deliveries, d)
		}
	}
	return c, err
}

// obsolete asks each application which of its rows must no longer be sent.
func (s *sender) obsolete(ctx context.Context, tx *store.Queries, heads []store.OutboxHeadsRow) (map[int64]bool, error) {
	obsolete := map[int64]bool{}
	for name, a := range s.outbox.applications {
		var own []*store.OutboxHeadsRow
		for i := range heads {
			if heads[i].Application == name {
				own = append(own, &heads[i])
			}
		}
		if len(own) == 0 {
			continue
		}
		ids, err := s.askObsolete(ctx, tx, a, own)
		if err != nil {
			return nil, err
		}
		for _, id := range ids {
			obsolete[id] = true
		}
	}
	return obsolete, nil
}

// askObsolete asks row by row if the application panics. A row that it panics over goes on, to be sent or given up.
func (s *sender) askObsolete(ctx context.Context, tx *store.Queries, a *application.Application, rows []*store.OutboxHeadsRow) (ids []int64, err error) {
	panicked := transaction.Recover(func() error {
		ids, err = a.Notifier.Obsolete(ctx, tx, s.host, rows)
		return nil
	})
	if panicked == nil {
		return ids, err
	} else if len(rows) == 1 {
		s.log.Error().Err(panicked).Str("identity", rows[0].Identity).Msg("cannot tell whether a notification is obsolete")
		return nil, nil
	}
	for i := range rows {
		one, err := s.askObsolete(ctx, tx, a, rows[i:i+1])
		if err != nil {
			return nil, err
		}
		ids = append(ids, one...)
	}
	return ids, nil
}

// nextMessage picks the rows to send from the head of a stream, or else one that must be rendered first. A message that
// was sent before goes again with the same rows, since the peer may discard it as a duplicate.
//
// a is the application of the first row, or nil if this node has none such. That row then goes alone, to be given up.
func nextMessage(a *application.Application, stream []*store.OutboxHeadsRow) (message []*store.OutboxHeadsRow, unrendered *store.OutboxHeadsRow) {
	first := stream[0]
	switch {
	case !first.Due:
		return nil, nil
	case first.EndToEndID != nil:
		sent := *first.EndToEndID
		return slices.DeleteFunc(stream, func(row *store.OutboxHeadsRow) bool { return row.EndToEndID == nil || *row.EndToEndID != sent }), nil
	case a == nil:
		return stream[:1], nil
	}
	size := 0
	for i, row := range stream[:min(len(stream), maxCombined)] {
		size += int(row.Size)
		apart := func(other *store.OutboxHeadsRow) bool { return !a.Notifier.Combinable(other, row) }
		if i > 0 && (row.Application != first.Application || row.EndToEndID != nil || size > maxCombinedBytes || slices.ContainsFunc(message, apart)) {
			break
		}
		if a.Notifier.Unrendered(row.Kind) {
			return nil, row
		}
		message = append(message, row)
	}
	return message, nil
}
