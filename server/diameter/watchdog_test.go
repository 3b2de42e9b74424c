package diameter

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// The rows of RFC 3539 appendix A, on a simulated clock. With Twinit at 30 s
// each expiry comes 28 to 32 s after the last event.
func TestWatchdogStateMachine(t *testing.T) {
	t.Parallel()
	type step struct {
		silence time.Duration
		want    string // the action that it brings, if any
		then    string // the message that follows, if any
	}
	const short, long = 27 * time.Second, 36 * time.Second
	for name, steps := range map[string][]step{
		"traffic keeps it quiet":   {{short, "", "other"}, {short, "", "other"}, {short, "", ""}},
		"answered watchdogs":       {{long, "send", "DWA"}, {long, "send", "DWA"}, {long, "send", ""}},
		"silence closes":           {{long, "send", ""}, {long, "failover", ""}, {long, "close", ""}, {time.Hour, "", ""}},
		"a late DWA fails back":    {{long, "send", ""}, {long, "failover", "DWA"}, {long, "send", ""}},
		"other traffic is not DWA": {{long, "send", "other"}, {long, "failover", "other"}, {long, "failover", ""}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var mu sync.Mutex
				var actions []string
				record := func(action string) func() {
					return func() {
						mu.Lock()
						defer mu.Unlock()
						actions = append(actions, action)
					}
				}
				w := &watchdog{twinit: 30 * time.Second, send: record("send"), failover: record("failover"), close: record("close")}
				w.start()
				defer w.stop()

				var want []string
				for i, step := range steps {
					time.Sleep(step.silence)
					if step.want != "" {
						want = append(want, step.want)
					}
					mu.Lock()
					if !slices.Equal(actions, want) {
						t.Errorf("step %d: actions = %v, want %v", i, actions, want)
					}
					mu.Unlock()
					if step.then != "" {
						w.receive(step.then == "DWA")
					}
					if suspect := step.want == "failover" && step.then == ""; w.isSuspect() != suspect {
						t.Errorf("step %d: suspect = %v, want %v", i, !suspect, suspect)
					}
				}
			})
		})
	}
}

func TestWatchdogJitterSpansTwoSecondsEitherWay(t *testing.T) {
	t.Parallel()
	var samples []time.Duration
	for range 1000 {
		samples = append(samples, jittered(30*time.Second))
	}
	least, most := slices.Min(samples), slices.Max(samples)
	if least < 28*time.Second || least > 29*time.Second || most < 31*time.Second || most > 32*time.Second {
		t.Errorf("Tw ranges from %v to %v", least, most)
	}
}
