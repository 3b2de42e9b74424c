package harness

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
)

// Metrics scrapes the node, and returns each series by its name and labels as they are written.
func (n *Node) Metrics() map[string]float64 {
	n.t.Helper()
	status, body := n.Get("/metrics")
	if status != http.StatusOK {
		n.t.Fatalf("/metrics: %d %s", status, body)
	}
	series := map[string]float64{}
	for line := range strings.Lines(body) {
		if space := strings.LastIndexByte(line, ' '); line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[space:]), 64)
			must(n.t, err)
			series[line[:space]] = value
		}
	}
	return series
}

// AwaitMetric waits until a series is there and has this value.
func (n *Node) AwaitMetric(series string, want float64) {
	n.t.Helper()
	Eventually(n.t, fmt.Sprint(series, " to be ", want), func() bool {
		got, ok := n.Metrics()[series]
		return ok && got == want
	})
}

// ProcessStatus is the path of the node's status file on Linux.
func (n *Node) ProcessStatus() string { return fmt.Sprintf("/proc/%d/status", n.cmd.Process.Pid) }
