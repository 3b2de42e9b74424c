package outbox

import (
	"context"
	"time"

	"pghss/db/store"
)

// scan finds streams by walking the rows of one peer and priority in the order of their ids. It only names streams, whose first rows
// are then read afresh, so passing a row can delay it but never reorder it.
//
// Going on from where it stopped keeps a long backlog linear. It goes back to the start for rows whose transaction
// committed late, and for leases and back-offs that have ended: at once while that is cheap, and else less often.
type scan struct {
	watermark watermark
	after     int64
	atEnd     bool
	began     time.Time
	// effort is the time that this pass has spent on finding rows, and on rows that weren't ready.
	effort    time.Duration
	lastQuery time.Duration
}

// longestRest bounds how long a finished pass stands, however slow it was: with the lease, it bounds a takeover.
const longestRest = 3 * time.Second

// next returns the scan to go on with: this one, or a new pass.
func (s scan) next(restart bool) scan {
	wait := min(effortRatio*s.effort, longestRest)
	if !s.atEnd {
		wait = max(effortRatio*s.effort, time.Second)
	}
	if restart {
		return s.reset()
	}
	if time.Since(s.began) >= wait {
		return scan{watermark: s.watermark, after: s.watermark.id, began: time.Now()}
	}
	s.lastQuery = 0
	return s
}

// reset returns a pass that takes nothing for granted.
func (scan) reset() scan { return scan{began: time.Now()} }

// advance returns the identities of the next rows, less those that are leased or backing off.
func (s *scan) advance(ctx context.Context, tx *store.Queries, host, priority string, most int) ([]string, error) {
	began := time.Now()
	rows, err := tx.OutboxScanPriority(ctx, store.OutboxScanPriorityParams{OriginHost: host, Priority: priority, After: s.after, Most: int32(most)})
	s.lastQuery = time.Since(began)
	if err != nil {
		return nil, err
	}
	if s.after == s.watermark.id {
		s.effort += s.lastQuery
		s.watermark.raise(rows)
	}
	identities := make([]string, 0, len(rows))
	for _, row := range rows {
		if s.after = row.ID; row.Due {
			identities = append(identities, row.Identity)
		}
	}
	s.after = max(s.after, s.watermark.id)
	s.watermark.highestSeen = max(s.watermark.highestSeen, s.after)
	s.atEnd = len(rows) < most
	return identities, nil
}
