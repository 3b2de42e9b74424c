package metrics

import (
	"context"
	"slices"
	"sync"
	"time"
)

// The span of one Point, and how many are kept.
const (
	RecentStep   = 10 * time.Second
	RecentPoints = 360
)

// Point describes the requests of all applications during one step.
type Point struct {
	End time.Time
	// Answers each second, by the class of their result. Protocol errors include the requests that were shed.
	Success, ProtocolErrors, TransientFailures, PermanentFailures float64
	// Percentiles of latency, interpolated within the histogram's buckets. They are 0 if nothing was served.
	P50, P90, P99 time.Duration
}

// totals are the counters of all commands at one moment.
type totals struct {
	at      time.Time
	classes [6]uint64 // by the first digit of the result
	buckets [len(latencyBounds) + 1]uint64
}

type history struct {
	mu     sync.Mutex
	points []Point
}

// Recent returns up to an hour of points, oldest first.
func (m *Metrics) Recent() []Point {
	m.history.mu.Lock()
	defer m.history.mu.Unlock()
	return slices.Clone(m.history.points)
}

// Record adds a point to Recent at each step, until ctx ends.
func (m *Metrics) Record(ctx context.Context) {
	tick := time.NewTicker(RecentStep)
	defer tick.Stop()
	for before := m.totals(); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		now := m.totals()
		m.history.add(now.since(&before))
		before = now
	}
}

func (h *history) add(p Point) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.points = append(h.points[max(0, len(h.points)+1-RecentPoints):], p)
}

func (m *Metrics) totals() totals {
	t := totals{at: time.Now()}
	for _, c := range m.commands {
		for result, n := range c.counts {
			// RFC 6733 7.1: a result of no known class is a permanent failure.
			class := result.Code / 1000
			if class < 1 || class > 5 {
				class = 5
			}
			t.classes[class] += n
		}
		for i := range c.buckets {
			t.buckets[i] += c.buckets[i].Load()
		}
	}
	return t
}

func (t *totals) since(before *totals) Point {
	rate := func(class int) float64 {
		return float64(t.classes[class]-before.classes[class]) / t.at.Sub(before.at).Seconds()
	}
	counts := t.buckets
	for i := range counts {
		counts[i] -= before.buckets[i]
	}
	return Point{
		End: t.at, Success: rate(1) + rate(2), ProtocolErrors: rate(3), TransientFailures: rate(4), PermanentFailures: rate(5),
		P50: percentile(counts[:], 0.5), P90: percentile(counts[:], 0.9), P99: percentile(counts[:], 0.99),
	}
}

func percentile(counts []uint64, fraction float64) time.Duration {
	var total uint64
	for _, n := range counts {
		total += n
	}
	if total == 0 {
		return 0
	}
	rank := fraction * float64(total)
	var lower time.Duration
	for i, upper := range latencyBounds {
		n := float64(counts[i])
		if rank <= n {
			return lower + time.Duration(float64(upper-lower)*rank/n)
		}
		rank, lower = rank-n, upper
	}
	return lower
}
