package outbox

import (
	"time"

	"pghss/db/store"
)

// floorLife is how long a floor is trusted before one pass starts from the very bottom. That finds a row which someone
// inserted with an id of their own.
const floorLife = time.Minute

// floor is an id at and below which an AS has no row, and will get none. Reading from there skips the deleted rows
// that an analyst's long transaction keeps in the indexes.
//
// A row with a lower id than one already seen can only come from a transaction that was open then. Writers have a
// transaction id before they queue anything; a reader has none, and so holds nothing back.
type floor struct {
	id    int64
	since time.Time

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
