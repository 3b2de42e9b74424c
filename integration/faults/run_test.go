//go:build faults

package faults_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	h "pghss/integration/harness"
)

// fault strikes one node, or the database, and returns once its cause is gone. The duration is random.
type fault struct {
	name   string
	inject func(l *lab, node int, d time.Duration)
}

var faults = []fault{
	{"nodes killed", func(l *lab, node int, _ time.Duration) {
		l.running[node].Kill()
		l.startNode(node)
	}},
	{"nodes drained", func(l *lab, node int, _ time.Duration) {
		l.running[node].Stop()
		l.startNode(node)
	}},
	{"cuts of AS connections", func(l *lab, node int, d time.Duration) { cut(l.fronts[node], d) }},
	{"stalls of AS connections", func(l *lab, node int, d time.Duration) { stall(l.fronts[node], d) }},
	{"cuts of database connections", func(l *lab, node int, d time.Duration) { cut(l.routes[node][l.servers.primary], d) }},
	{"stalls of database connections", func(l *lab, node int, d time.Duration) { stall(l.routes[node][l.servers.primary], d) }},
	{"crashes of PostgreSQL", func(l *lab, _ int, _ time.Duration) {
		l.servers.current().Crash()
		l.servers.current().Start()
		l.servers.awaitStandby()
	}},
	{"promotions", func(l *lab, _ int, _ time.Duration) { l.servers.failOver() }},
}

// cut lets requests through for a moment while it holds their replies, so that work is done and its result is lost.
func cut(proxy *h.Proxy, d time.Duration) {
	proxy.StallReplies()
	time.Sleep(d / 10)
	proxy.Cut()
}

func stall(proxy *h.Proxy, d time.Duration) {
	proxy.Stall()
	time.Sleep(d)
	proxy.Resume()
}

// awaitWriting returns just as an update is on its way, since the system is idle for most of each beat.
func (l *lab) awaitWriting() {
	select {
	case <-l.writing:
	case <-time.After(h.Patience):
		l.t.Fatal("no writer sends updates")
	}
}

func setting(t *testing.T, name, fallback string) uint64 {
	t.Helper()
	value, err := strconv.ParseUint(cmp.Or(os.Getenv(name), fallback), 10, 63)
	if err != nil {
		t.Fatalf("%s must be a whole number: %v", name, err)
	}
	return value
}

// The seed fixes the faults, their order, targets and lengths, but not how the processes are scheduled.
// The test is not parallel, so it has the machine before the others start.
func TestSeededFaultRun(t *testing.T) {
	total, seed := setting(t, "FAULTS", "20"), setting(t, "SEED", "1")
	random := rand.New(rand.NewPCG(seed, total))
	l := newLab(t, h.Binary(t), seed)
	l.awaitUpdates(5)

	began, injected := time.Now(), make([]int, len(faults))
	var deck []int // Each kind comes once before any comes again.
	for i := range total {
		if len(deck) == 0 {
			deck = random.Perm(len(faults))
		}
		kind, node, d := deck[0], random.IntN(2), time.Duration(500+random.IntN(1500))*time.Millisecond
		deck = deck[1:]
		l.awaitWriting()
		time.Sleep(time.Duration(random.IntN(3000)) * time.Microsecond)
		t.Logf("%d at %s: %s, node %d", i+1, time.Since(l.began).Round(time.Millisecond), faults[kind].name, node)
		faults[kind].inject(l, node, d)
		injected[kind]++
		l.awaitUpdates(5)
	}
	took := time.Since(began).Round(time.Second)

	counts, err := l.finish()
	if err != nil {
		t.Fatalf("FAULTS=%d SEED=%d: %v", total, seed, err)
	}
	var kinds []string
	for kind, count := range injected {
		kinds = append(kinds, fmt.Sprint(count, " ", faults[kind].name))
	}
	fmt.Printf("\n| `make test-faults FAULTS=%d SEED=%d` | Count |\n|---|---|\n| Faults, in %s | %s |\n%s| Violations | 0 |\n\n",
		total, seed, took, strings.Join(kinds, ", "), counts)
}
