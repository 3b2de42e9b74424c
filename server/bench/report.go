package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"pghss/server/shclient"
)

// Report is the outcome of a Load.
type Report struct {
	Seconds    float64           `json:"seconds"`
	Operations map[string]Result `json:"operations"`
	// Unsent counts requests that were due, but still waited for a place in the window when the time was up.
	Unsent int64 `json:"unsent"`
}

// Result is the outcome of one operation. The rate is that of the right answers. Latency is theirs too, and the
// wait so far of the requests that were never sent.
type Result struct {
	Right     int64   `json:"right"`
	PerSecond float64 `json:"per_second"`
	Latency   Latency `json:"latency_ms"`
	// Wrong counts every other outcome, by cause.
	Wrong map[string]int64 `json:"wrong"`
}

// Latency holds percentiles in milliseconds.
type Latency struct {
	P50  float64 `json:"p50"`
	P90  float64 `json:"p90"`
	P99  float64 `json:"p99"`
	P999 float64 `json:"p99.9"`
	Max  float64 `json:"max"`
}

// WrongCount is the sum of Wrong.
func (r Result) WrongCount() (n int64) {
	for _, count := range r.Wrong {
		n += count
	}
	return n
}

// Print writes the report as a table.
func (r Report) Print(out io.Writer) error {
	var text, causes strings.Builder
	text.WriteString("operation\tright\twrong\tright/s\tp50 ms\tp90 ms\tp99 ms\tp99.9 ms\tmax ms\t\n")
	for _, name := range slices.Sorted(maps.Keys(r.Operations)) {
		o := r.Operations[name]
		fmt.Fprintf(&text, "%s\t%d\t%d\t%.0f\t%.3f\t%.3f\t%.3f\t%.3f\t%.3f\t\n",
			name, o.Right, o.WrongCount(), o.PerSecond, o.Latency.P50, o.Latency.P90, o.Latency.P99, o.Latency.P999, o.Latency.Max)
		for _, cause := range slices.Sorted(maps.Keys(o.Wrong)) {
			fmt.Fprintf(&causes, "%s: %d × %s\n", name, o.Wrong[cause], cause)
		}
	}
	if r.Unsent > 0 {
		fmt.Fprintf(&causes, "%d requests were due but not sent: the HSS, the window or this machine could not keep the rate\n", r.Unsent)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	if _, err := io.WriteString(table, text.String()+causes.String()); err != nil {
		return err
	}
	return table.Flush()
}

// tally collects the outcomes of one operation from any goroutine.
type tally struct {
	began  time.Time
	mu     sync.Mutex
	right  int64
	micros *hdrhistogram.Histogram
	wrong  map[string]int64
}

const longestLatency = time.Hour

func newTally() *tally {
	return &tally{began: time.Now(), micros: hdrhistogram.New(1, longestLatency.Microseconds(), 3), wrong: map[string]int64{}}
}

func (t *tally) add(latency time.Duration, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err != nil {
		t.wrong[cause(err)]++
		return
	}
	t.right++
	t.record(latency)
}

func (t *tally) addUnsent(waited time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.record(waited)
}

func (t *tally) record(latency time.Duration) {
	_ = t.micros.RecordValue(min(max(latency, 0), longestLatency).Microseconds()) // It is in range.
}

// cause names an outcome without its details, so that like ones are counted together.
func cause(err error) string {
	if refusal, ok := errors.AsType[*shclient.Refusal](err); ok {
		return fmt.Sprintf("%d %s", refusal.Result.Code, shclient.ResultName(refusal.Result))
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return "no answer in time"
	}
	return err.Error()
}

func (t *tally) result(elapsed time.Duration) Result {
	t.mu.Lock()
	defer t.mu.Unlock()
	at := func(percentile float64) float64 { return float64(t.micros.ValueAtPercentile(percentile)) / 1000 }
	return Result{
		Right: t.right, PerSecond: float64(t.right) / elapsed.Seconds(), Wrong: maps.Clone(t.wrong),
		Latency: Latency{at(50), at(90), at(99), at(99.9), float64(t.micros.Max()) / 1000},
	}
}
