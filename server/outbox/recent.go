package outbox

import (
	"sync"
	"time"

	"pghss/db/store"
)

// RecentRows is how many delivered rows a node remembers.
const RecentRows = 10_000

// Delivered is a row that its peer acknowledged, less its content.
type Delivered struct {
	store.OutboxLeaseRow
	// Number counts this node's deliveries from 1.
	Number     int64
	OriginHost string
	At         time.Time
	// Empty says that it had no content.
	Empty bool
}

// recent is a ring. Delivered rows are deleted, and a record in the database would cost another write for each.
type recent struct {
	mu    sync.Mutex
	count int64
	rows  [RecentRows]Delivered
}

func (r *recent) add(host string, rows []store.OutboxLeaseRow) {
	now := time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	for i := range rows {
		r.count++
		slot := &r.rows[r.count%RecentRows]
		*slot = Delivered{rows[i], r.count, host, now, rows[i].Content == nil}
		slot.Content, slot.Namespaces = nil, nil
	}
}

// Recent returns at most so many of the remembered rows that match, newest first. Senders wait while match runs.
func (o *Outbox) Recent(most int, match func(*Delivered) bool) (found []Delivered) {
	r := &o.recent
	r.mu.Lock()
	defer r.mu.Unlock()
	for n := r.count; n > max(0, r.count-RecentRows) && len(found) < most; n-- {
		if row := &r.rows[n%RecentRows]; match(row) {
			found = append(found, *row)
		}
	}
	return found
}
