package outbox

import (
	"context"
	"slices"

	"pghss/db/store"
)

// priorities are those of notification_outbox, most urgent first. window is how many messages of each may await one
// peer's answer. Bulk work has a smaller one, because a peer answers in order, and so that many stand before a live change.
var priorities = [...]struct {
	name   string
	window int
}{terminations: {"termination", 256}, live: {"live", 256}, bulk: {"bulk", 128}}

// The places in priorities.
const (
	terminations = iota
	live
	bulk
)

// lane is a sender's work on the rows of one priority. Each has its own window, so one that is full holds up no other.
//
// A lane finds streams by its own rows, and then sends whatever is at their heads. So a live row pulls along the bulk rows
// before it, and the stream stays in order. Only terminations pass the other rows of their stream.
type lane struct {
	priority int
	inFlight int
	// streams are identities whose first row may be ready, since the one before it has gone.
	streams []string
	scan    scan
}

func (l *lane) room() int { return priorities[l.priority].window - l.inFlight }

// ready reports whether another round would find more at once.
func (l *lane) ready() bool { return l.room() > 0 && (len(l.streams) > 0 || !l.scan.atEnd) }

// nextStreams returns as many as the window has room for: first those that are known, and then what the scan finds.
func (l *lane) nextStreams(ctx context.Context, tx *store.Queries, host string) ([]string, error) {
	room := l.room()
	known := min(room, len(l.streams))
	streams := slices.Clone(l.streams[:known])
	if l.streams = l.streams[known:]; known == room {
		return streams, nil
	}
	found, err := l.scan.advance(ctx, tx, host, priorities[l.priority].name, room-known)
	return append(streams, found...), err
}

// lanes are a sender's. A round changes a copy, and keeps it only if its transaction commits.
type lanes [len(priorities)]lane

// observe is called at the start of each transaction. An id that any lane has seen helps the watermarks of all.
func (ls *lanes) observe(host store.OutboxLockHostRow) {
	var highest int64
	for i := range ls {
		highest = max(highest, ls[i].scan.watermark.highestSeen)
	}
	for i := range ls {
		w := &ls[i].scan.watermark
		w.highestSeen = highest
		w.observe(host.Xid, host.OldestOpenXid)
	}
}

// lowestWatermark is an id that all the peer's rows are above.
func (ls *lanes) lowestWatermark() int64 {
	lowest := ls[0].scan.watermark.id
	for i := range ls {
		lowest = min(lowest, ls[i].scan.watermark.id)
	}
	return lowest
}

// revisit has a lane look at a stream again, whose first row has gone or been rendered.
func (ls *lanes) revisit(priority int, stream string) {
	ls[priority].streams = append(ls[priority].streams, stream)
	if priority == terminations { // That lane doesn't see the other rows, which may have waited for this one.
		ls[live].streams = append(ls[live].streams, stream)
	}
}
