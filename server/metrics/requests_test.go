package metrics

import (
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"pghss/server/diameter"
)

// twoApplications has one with no name, as any that is added later may be.
var twoApplications = []diameter.Application{
	{ID: 1, Name: "One", Commands: []diameter.Command{{Code: 5, Name: "Five"}}},
	{ID: 2, Commands: []diameter.Command{{Code: 5, Name: "Fifth"}}},
}

// requestCounts returns pghss_requests_total by its labels.
func requestCounts(t *testing.T, m *Metrics) map[string]float64 {
	t.Helper()
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(m.collectRequests))
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	counts := map[string]float64{}
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			if labels := metric.GetLabel(); family.GetName() == "pghss_requests_total" {
				counts[labels[0].GetValue()+" "+labels[1].GetValue()+" "+labels[2].GetValue()] = metric.GetCounter().GetValue()
			}
		}
	}
	return counts
}

func TestEveryApplicationIsCountedAndSeriesAreBounded(t *testing.T) {
	m := New(twoApplications)
	m.Observe(diameter.Outcome{Application: 1, Command: 5, Result: diameter.AVPUnsupported})
	m.Observe(diameter.Outcome{Application: 2, Command: 5, Result: diameter.Result{Vendor: 10415, Code: 5001}})
	for n := range uint32(10000) {
		m.Observe(diameter.Outcome{Application: n, Command: 6 + n, Result: diameter.Result{Vendor: n % 3, Code: n / 3}})
	}
	counts, total := requestCounts(t, m), 0.0
	for _, n := range counts {
		total += n
	}
	if counts["One Five 5001"] != 1 || counts["2 Fifth e5001"] != 1 || len(counts) > 80 || total != 10002 {
		t.Errorf("%v in all, in %d series: %v", total, len(counts), counts)
	}
}

func TestCountingAllocatesNothing(t *testing.T) {
	m := New(twoApplications)
	if n := testing.AllocsPerRun(100, func() { m.Observe(diameter.Outcome{Application: 2, Command: 5, Result: diameter.MissingAVP}) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestPointHasRatesAndPercentilesOfItsStepAlone(t *testing.T) {
	m := New(twoApplications)
	observe := func(n int, result diameter.Result, elapsed time.Duration, shed diameter.Shed) {
		for range n {
			m.Observe(diameter.Outcome{Application: 1, Command: 5, Result: result, Elapsed: elapsed, Shed: shed})
		}
	}
	observe(1000, diameter.Success, time.Minute, diameter.NotShed)
	before := m.totals()
	observe(80, diameter.Success, 700*time.Microsecond, diameter.NotShed)
	observe(15, diameter.OutOfSpace, 20*time.Millisecond, diameter.NotShed)
	observe(5, diameter.Result{Vendor: 10415, Code: 5001}, time.Minute, diameter.NotShed)
	observe(300, diameter.TooBusy, 0, diameter.ShedQueueFull)
	after := m.totals()
	after.at = before.at.Add(10 * time.Second)

	want := Point{
		End: after.at, Success: 8, ProtocolErrors: 30, TransientFailures: 1.5, PermanentFailures: 0.5,
		P50: 812500 * time.Nanosecond, P90: 20 * time.Millisecond, P99: 10 * time.Second,
	}
	if got := after.since(&before); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestRecentKeepsTheLastHour(t *testing.T) {
	m := New(nil)
	for i := range 1000 {
		m.history.add(Point{Success: float64(i)})
	}
	if points := m.Recent(); len(points) != 360 || points[0].Success != 640 || points[359].Success != 999 {
		t.Errorf("%d points, from %v", len(points), points[0])
	}
}
