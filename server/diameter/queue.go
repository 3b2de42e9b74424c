package diameter

import (
	"cmp"
	"math/bits"
	"slices"
	"time"
)

// source is a host that sends requests, by whatever connections and agents.
type source struct {
	running int    // slots
	aside   int    // slots given up by requests that wait for someone else
	turn    uint64 // when it last started one, as a count of all starts

	flows  map[*Conn]*flow
	queued usage
	since  time.Duration // when its queue was last empty
}

type usage struct{ count, bytes int }

func (u *usage) add(sign int, j *job) {
	u.count += sign
	u.bytes += sign * j.cost()
}

// flow is the waiting requests of one source on one connection. They are kept
// by connection because one that takes no answers must not hold up the others.
type flow struct {
	source *source
	conn   *Conn
	jobs   [priorities][]job // oldest first
	filled uint16            // a bit for each priority that has jobs
}

func (f *flow) highest() int { return bits.TrailingZeros16(f.filled) }
func (f *flow) lowest() int  { return bits.Len16(f.filled) - 1 }

// queue holds the requests that wait for a slot. The scheduler's lock guards it.
type queue struct {
	flows   []*flow // none is empty
	sources int     // those with a flow
	usage
}

func (q *queue) push(j *job) {
	src := j.source
	if src.queued.count == 0 {
		src.since = j.arrived
		q.sources++
	}
	f := src.flows[j.conn]
	if f == nil {
		f = &flow{source: src, conn: j.conn}
		src.flows[j.conn] = f
		q.flows = append(q.flows, f)
	}
	f.jobs[j.priority] = append(f.jobs[j.priority], *j)
	f.filled |= 1 << j.priority
	src.queued.add(1, j)
	q.add(1, j)
}

// take removes the oldest or the newest job of one priority.
func (q *queue) take(f *flow, priority int, oldest bool) (j job) {
	jobs := f.jobs[priority]
	if last := len(jobs) - 1; oldest {
		j, jobs[0], f.jobs[priority] = jobs[0], job{}, jobs[1:]
	} else {
		j, jobs[last], f.jobs[priority] = jobs[last], job{}, jobs[:last]
	}
	if len(jobs) == 1 {
		f.jobs[priority] = nil
		f.filled &^= 1 << priority
	}
	if f.filled == 0 {
		delete(f.source.flows, f.conn)
		i := slices.Index(q.flows, f)
		q.flows = slices.Delete(q.flows, i, i+1)
	}
	q.add(-1, &j)
	if f.source.queued.add(-1, &j); f.source.queued.count == 0 {
		q.sources--
	}
	return j
}

// next returns the ready flow whose turn it is, or nil. A host with nothing
// running goes first, so that no priority shuts it out altogether. Then it goes
// by priority, by who has less running, by whose last turn is longest ago, and by age.
func (q *queue) next(ready func(*source, *Conn) bool) (best *flow) {
	for _, f := range q.flows {
		if ready(f.source, f.conn) && (best == nil || cmp.Or(
			cmp.Compare(min(f.source.running, 1), min(best.source.running, 1)),
			cmp.Compare(f.highest(), best.highest()),
			cmp.Compare(f.source.running, best.source.running),
			cmp.Compare(f.source.turn, best.source.turn),
			cmp.Compare(f.jobs[f.highest()][0].arrived, best.jobs[best.highest()][0].arrived),
		) < 0) {
			best = f
		}
	}
	return best
}

// victim returns the flow that loses a request because the queue is past a
// limit, or nil. That is the one with the lowest priority, and among equals that
// of the host with the most waiting. Half of an equal share is safe from this.
func (q *queue) victim(limits *Limits) (worst *flow, reason Shed) {
	var used func(*source) int
	var limit int
	switch {
	case q.count > limits.Queued:
		used, limit, reason = func(s *source) int { return s.queued.count }, limits.Queued, ShedQueueFull
	case q.bytes > limits.QueuedBytes:
		used, limit, reason = func(s *source) int { return s.queued.bytes }, limits.QueuedBytes, ShedMemory
	default:
		return nil, NotShed
	}
	for _, f := range q.flows {
		if used(f.source) > limit/(2*q.sources) && (worst == nil || cmp.Or(
			cmp.Compare(f.lowest(), worst.lowest()),
			cmp.Compare(used(f.source), used(worst.source)),
			cmp.Compare(len(f.jobs[f.lowest()]), len(worst.jobs[worst.lowest()])),
		) > 0) {
			worst = f
		}
	}
	return worst, reason
}

// takeStale removes the jobs that have waited too long. A burst may take
// Limits.BurstWait to clear. A queue that outlasts that is overload, in which
// a long wait would only make every answer late.
func (q *queue) takeStale(now time.Duration, limits *Limits) (stale []job) {
	for _, f := range slices.Clone(q.flows) {
		if now-f.source.since <= limits.BurstWait {
			continue
		}
		for priority := range f.jobs {
			for len(f.jobs[priority]) > 0 && now-f.jobs[priority][0].arrived > limits.QueueWait {
				stale = append(stale, q.take(f, priority, true))
			}
		}
	}
	return stale
}
