package outbox

import (
	"context"

	"pghss/db"
	"pghss/db/store"
)

// floor is an id at and below which an AS has no row, and will get none. Reading from there skips the deleted rows
// that an analyst's long transaction keeps in the indexes.
//
// A row with a lower id than one already seen can only come from a transaction that was open then. Writers have a
// transaction id before they queue anything; a reader has none, and so holds nothing back.
type floor struct {
	id int64

	// highest is the highest id seen. marked is what it was when markedBy began, a transaction of the sender's own.
	highest, marked, markedBy int64
	// closed is an id at and below which no more rows can appear.
	closed int64
}

// observe is called at the start of each of the sender's transactions.
func (f *floor) observe(xid, oldestOpenXID int64) {
	if oldestOpenXID > f.markedBy {
		f.closed, f.marked, f.markedBy = f.marked, f.highest, xid
	}
}

// raise takes the first rows above the floor.
func (f *floor) raise(first []store.OutboxScanRow) {
	if len(first) > 0 {
		f.id = max(f.id, min(f.closed, first[0].ID-1))
	} else {
		f.id = max(f.id, f.closed)
	}
}

// floors returns the hosts that have a sender here, each with its floor.
func (o *Outbox) floors() (senders store.OutboxHostsWithRowsParams) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for host, s := range o.senders {
		senders.OriginHosts, senders.Floors = append(senders.OriginHosts, host), append(senders.Floors, s.floor.Load())
	}
	return senders
}

// checkFloors restarts a sender that has a row below its floor after all: someone inserted it with an id of their own.
// It runs apart from the senders, because it reads all the deleted rows that the floor is there to skip.
func (o *Outbox) checkFloors(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, sweepTimeout)
	defer cancel()
	var hosts []string
	err := db.Snapshot.Run(ctx, o.pool, func(tx *store.Queries) (err error) {
		hosts, err = tx.OutboxHostsWithRowsBelow(ctx, store.OutboxHostsWithRowsBelowParams(o.floors()))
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
