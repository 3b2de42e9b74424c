package outbox

import (
	"context"
	"slices"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/transaction"
)

// watermark is a low watermark: an id at and below which a peer has no row of one priority, and will get none. Reading
// from there skips the deleted rows that an analyst's long transaction keeps in the indexes.
//
// It cannot simply follow the rows that have been sent, because ids are drawn before the commit. Transaction A queues
// row 30 and stays open. B queues row 50 and commits, and the sender delivers that. If the watermark now went to 50,
// row 30 would appear below it when A commits, and never be seen.
//
// So the sender notes the highest id that it has seen, together with the id of its own transaction. Whoever may still
// commit a lower row was open at that moment, and so has a lower transaction id. Once all such transactions have ended,
// the noted id is safe. Readers have no transaction id, so they hold nothing back.
type watermark struct {
	id int64

	highestSeen int64
	// noted is what highestSeen was at the start of notedBy, a transaction of the sender's.
	noted, notedBy int64
	// safe is an id at and below which no more rows can appear.
	safe int64
}

// observe is called at the start of each of the sender's transactions.
func (w *watermark) observe(xid, oldestOpenXID int64) {
	if oldestOpenXID > w.notedBy {
		w.safe, w.noted, w.notedBy = w.noted, w.highestSeen, xid
	}
}

// raise takes the first rows above the watermark.
func (w *watermark) raise(first []store.OutboxScanPriorityRow) {
	if len(first) > 0 {
		w.id = max(w.id, min(w.safe, first[0].ID-1))
	} else {
		w.id = max(w.id, w.safe)
	}
}

// watermarks returns the hosts that have a sender here, once for each priority, with its watermark.
func (o *Outbox) watermarks() (all store.OutboxHostsWithRowsBelowParams) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for host, s := range o.senders {
		for i, p := range priorities {
			all.OriginHosts, all.Priorities = append(all.OriginHosts, host), append(all.Priorities, p.name)
			all.Floors = append(all.Floors, s.watermarks[i].Load())
		}
	}
	return all
}

// lowestWatermarks returns the hosts that have a sender here, each with an id that all its rows are above.
func (o *Outbox) lowestWatermarks() (lowest store.OutboxHostsWithRowsParams) {
	all := o.watermarks()
	for i := 0; i < len(all.Floors); i += len(priorities) {
		lowest.OriginHosts = append(lowest.OriginHosts, all.OriginHosts[i])
		lowest.Floors = append(lowest.Floors, slices.Min(all.Floors[i:i+len(priorities)]))
	}
	return lowest
}

// checkWatermarks restarts a sender that has a row below one after all: someone inserted it with an id of their own.
// It runs apart from the senders, because it reads all the deleted rows that the watermark is there to skip.
func (o *Outbox) checkWatermarks(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, sweepTimeout)
	defer cancel()
	var hosts []string
	err := o.runner.Run(ctx, transaction.Sweeping, db.Snapshot, func(tx *store.Queries) (err error) {
		hosts, err = tx.OutboxHostsWithRowsBelow(ctx, o.watermarks())
		return err
	})
	o.restart(hosts)
	return err
}

func (o *Outbox) restart(hosts []string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, host := range hosts {
		if s := o.senders[host]; s != nil {
			s.restart()
		}
	}
}
