package outbox

import (
	"cmp"
	"context"
	"slices"

	"pghss/db/store"
	"pghss/server/diameter"
)

const (
	// maxCombined is how many rows may share a message, and maxCombinedBytes how much content.
	maxCombined      = 8
	maxCombinedBytes = 64 << 10
	// headDepth leaves room for rows that committed late and now stand among those of one message.
	headDepth = maxCombined + 4
)

// claim is what one transaction found at the heads of some streams.
type claim struct {
	// floor is an id that all rows are above.
	floor int64

	deliveries []*delivery
	// changed are streams with a row that must be rendered first.
	changed map[Protocol][]string
	// left are streams to look at in the next round.
	left []string
}

// take leases the next message of each stream that has one ready, and deletes rows that must no longer be sent.
func (c *claim) take(ctx context.Context, tx *store.Queries, s *sender, streams []string, permitted []int32) error {
	if len(streams) == 0 {
		return nil
	}
	slices.Sort(streams)
	heads, err := tx.OutboxHeads(ctx, store.OutboxHeadsParams{Identities: slices.Compact(streams), OriginHost: s.host, Depth: headDepth, Floor: c.floor})
	if err != nil {
		return err
	}
	slices.SortFunc(heads, func(a, b store.OutboxHeadsRow) int {
		return cmp.Or(cmp.Compare(a.Identity, b.Identity), cmp.Compare(a.ID, b.ID))
	})

	ended := store.OutboxDeleteParams{OriginHost: s.host}
	lease := store.OutboxLeaseParams{Lease: s.outbox.config.Timeout + leaseMargin}
	deliveryOf := map[int64]*delivery{}
	for len(heads) > 0 {
		identity, protocol := heads[0].Identity, s.outbox.protocolOf(heads[0].DataReference)
		var live []*store.OutboxHeadsRow
		for ; len(heads) > 0 && heads[0].Identity == identity; heads = heads[1:] {
			if row := &heads[0]; row.Live && slices.Contains(permitted, row.DataReference) {
				live = append(live, row)
			} else {
				ended.Identities, ended.Ids, ended.Attempts = append(ended.Identities, identity), append(ended.Ids, row.ID), append(ended.Attempts, -1)
			}
		}
		message, changed := nextMessage(protocol, live)
		if changed {
			if c.changed == nil {
				c.changed = map[Protocol][]string{}
			}
			c.changed[protocol] = append(c.changed[protocol], identity)
		}
		if len(message) == 0 || !s.yielded[message[0].ID].IsZero() {
			continue
		}
		d := &delivery{protocol: protocol, resend: message[0].EndToEndID != nil}
		if d.resend {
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
			return err
		}
		for _, row := range deleted {
			c.left = append(c.left, row.Identity)
		}
	}
	if len(lease.Ids) == 0 {
		return nil
	}
	rows, err := tx.OutboxLease(ctx, lease)
	slices.SortFunc(rows, func(a, b store.OutboxLeaseRow) int { return cmp.Compare(a.ID, b.ID) })
	for _, row := range rows {
		d := deliveryOf[row.ID]
		if d.rows = append(d.rows, row); len(d.rows) == 1 {
			c.deliveries = append(c.deliveries, d)
		}
	}
	return err
}

// nextMessage picks the rows to send from the head of a stream, or says that one of them must be rendered first.
// A message that was sent before goes again with the same rows, since the AS may discard it as a duplicate.
func nextMessage(protocol Protocol, stream []*store.OutboxHeadsRow) (message []*store.OutboxHeadsRow, changed bool) {
	if len(stream) == 0 || !stream[0].Due {
		return nil, false
	}
	if sent := stream[0].EndToEndID; sent != nil {
		return slices.DeleteFunc(stream, func(row *store.OutboxHeadsRow) bool { return row.EndToEndID == nil || *row.EndToEndID != *sent }), false
	}
	size := 0
	for i, row := range stream[:min(len(stream), maxCombined)] {
		size += int(row.Size)
		apart := slices.ContainsFunc(message, func(other *store.OutboxHeadsRow) bool { return !protocol.Combinable(other, row) })
		if i > 0 && (apart || row.EndToEndID != nil || size > maxCombinedBytes) {
			break
		}
		if protocol.Unrendered(row.Kind) {
			return nil, true
		}
		message = append(message, row)
	}
	return message, false
}
