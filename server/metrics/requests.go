package metrics

import (
	"cmp"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"pghss/server/diameter"
)

const (
	// other is the label of whatever the node does not know by name.
	other = "other"
	// maxResults bounds the results of one command that are told apart.
	maxResults = 64
)

// latencyBounds are the upper ends of the histogram's buckets.
var latencyBounds = [...]time.Duration{
	100 * time.Microsecond, 250 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2500 * time.Microsecond, 5 * time.Millisecond,
	10 * time.Millisecond, 25 * time.Millisecond, 50 * time.Millisecond,
	100 * time.Millisecond, 250 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2500 * time.Millisecond, 5 * time.Second, 10 * time.Second,
}

var shedReasons = [...]string{diameter.ShedQueueFull: "queue_full", diameter.ShedMemory: "memory", diameter.ShedStale: "stale"}

var (
	requestsDesc = describe("requests_total", "Diameter requests answered.", "application", "command", "result")
	durationDesc = describe("request_duration_seconds", "Time from reading a request to its answer, shed ones aside.", "application", "command")
	shedDesc     = describe("requests_shed_total", "Requests answered with 3004 without being looked at.", "reason")
)

// command counts one kind of request. These are plain atomics, so that counting needs no look-up of labels.
type command struct {
	applicationID, code uint32
	application, name   string

	results      [maxResults]resultCount // claimed from the front
	otherResults atomic.Uint64
	buckets      [len(latencyBounds) + 1]atomic.Uint64
	nanoseconds  atomic.Int64
}

type resultCount struct {
	key   atomic.Uint64 // vendor and code; 0 while unclaimed
	count atomic.Uint64
}

// newCommands ends with the one that counts all unknown requests.
func newCommands(applications []diameter.Application) []*command {
	var commands []*command
	for _, app := range applications {
		for _, c := range app.Commands {
			name := cmp.Or(app.Name, strconv.FormatUint(uint64(app.ID), 10))
			commands = append(commands, &command{applicationID: app.ID, code: c.Code, application: name, name: c.Name})
		}
	}
	commands = append(commands, &command{application: other, name: other})
	// rate() would miss the first failures of a series that began with them.
	for _, c := range commands {
		for _, result := range []diameter.Result{diameter.Success, diameter.TooBusy, diameter.UnableToComply} {
			c.counter(result)
		}
	}
	return commands
}

// Observe is a diameter.Config.Observe.
func (m *Metrics) Observe(o diameter.Outcome) {
	var c *command
	for _, c = range m.commands {
		if c.code == o.Command && c.applicationID == o.Application {
			break
		}
	}
	c.counter(o.Result).Add(1)
	if o.Shed != diameter.NotShed {
		m.shed[o.Shed].Add(1)
		return
	}
	bucket, _ := slices.BinarySearch(latencyBounds[:], o.Elapsed)
	c.buckets[bucket].Add(1)
	c.nanoseconds.Add(int64(o.Elapsed))
}

func (c *command) counter(result diameter.Result) *atomic.Uint64 {
	key := uint64(result.Vendor)<<32 | uint64(result.Code)
	for i := 0; i < maxResults && key != 0; i++ {
		r := &c.results[i]
		if r.key.Load() == 0 {
			r.key.CompareAndSwap(0, key)
		}
		if r.key.Load() == key {
			return &r.count
		}
	}
	return &c.otherResults
}

// counts yields each result so far. The zero Result stands for the others.
func (c *command) counts(yield func(diameter.Result, uint64) bool) {
	for i := range c.results {
		key := c.results[i].key.Load()
		if key == 0 {
			break
		}
		if !yield(diameter.Result{Vendor: uint32(key >> 32), Code: uint32(key)}, c.results[i].count.Load()) {
			return
		}
	}
	if n := c.otherResults.Load(); n > 0 {
		yield(diameter.Result{}, n)
	}
}

// resultLabel keeps the two 5001s apart: an unsupported AVP, and an unknown user.
func resultLabel(result diameter.Result) string {
	code := strconv.FormatUint(uint64(result.Code), 10)
	switch {
	case result.Code == 0:
		return other
	case result.Vendor != 0:
		return "e" + code
	default:
		return code
	}
}

func (m *Metrics) collectRequests(out sink) {
	for _, c := range m.commands {
		byLabel := map[string]uint64{} // two vendors may use one code
		for result, n := range c.counts {
			byLabel[resultLabel(result)] += n
		}
		for label, n := range byLabel {
			out.counter(requestsDesc, float64(n), c.application, c.name, label)
		}
		var total uint64
		cumulative := map[float64]uint64{}
		for i := range c.buckets {
			if total += c.buckets[i].Load(); i < len(latencyBounds) {
				cumulative[latencyBounds[i].Seconds()] = total
			}
		}
		out <- prometheus.MustNewConstHistogram(durationDesc, total, time.Duration(c.nanoseconds.Load()).Seconds(), cumulative, c.application, c.name)
	}
	for shed, reason := range shedReasons {
		if reason != "" {
			out.counter(shedDesc, float64(m.shed[shed].Load()), reason)
		}
	}
}
