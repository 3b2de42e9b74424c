//go:build faults

package faults_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

// lab is two nodes under a workload, with a proxy on each side of each.
type lab struct {
	*workload
	binary  string
	servers *pair
	running [2]*h.Node
	fronts  [2]*h.Proxy
	routes  [2]route

	stopRequests, stopListening func()
}

func newLab(t *testing.T, binary string, seed uint64) *lab {
	t.Helper()
	l := &lab{
		workload: &workload{t: t, seed: seed, began: time.Now(), writing: make(chan struct{}), arrivals: map[stream][]arrival{}},
		binary:   binary, servers: newPair(t, workloadNetwork()),
	}
	for n := range l.running {
		l.fronts[n], l.routes[n] = h.NewProxy(t, ""), l.servers.newRoute()
		l.nodes[n] = l.fronts[n].Address
		l.startNode(n)
	}
	l.stopRequests, l.stopListening = l.start()
	return l
}

func (l *lab) startNode(n int) {
	l.running[n] = h.StartBinary(l.t, l.binary, "--database-url", l.routes[n].url(), "--origin-host", fmt.Sprintf("hss%d.example.org", n),
		"--request-timeout", "1s", "--lock-wait", "500ms", "--notification-timeout", "1s", "--sweep-interval", "2s", "--database-connections", "8")
	l.fronts[n].Retarget(l.running[n].Diameter)
}

// awaitUpdates returns when each node has acknowledged this many more updates.
func (l *lab) awaitUpdates(count int64) {
	l.t.Helper()
	want := [2]int64{l.acknowledged[0].Load() + count, l.acknowledged[1].Load() + count}
	l.awaitZero("updates are to be acknowledged", func() int64 {
		return max(0, want[0]-l.acknowledged[0].Load()) + max(0, want[1]-l.acknowledged[1].Load())
	})
}

// awaitZero waits for as long as a number keeps falling, which suits a machine of any speed.
func (l *lab) awaitZero(what string, remaining func() int64) {
	l.t.Helper()
	for left := remaining(); left > 0; left = remaining() {
		h.Eventually(l.t, fmt.Sprintf("progress, while %d %s", left, what), func() bool { return remaining() < left })
	}
}

// finish ends the workload and checks what it saw. It returns rows of a table of counts.
func (l *lab) finish() (counts string, err error) {
	l.t.Helper()
	l.stopRequests()
	db := h.OpenDatabase(l.t, l.servers.current().URL())
	queued := func() int64 { return dbtest.Value[int64](l.t, db.URL, "SELECT count(*) FROM notification_outbox") }
	l.awaitZero("notifications are queued", queued)
	// What is still on its way must not change the database while it is being compared.
	for n := range l.running {
		l.running[n].Stop()
		l.startNode(n)
	}
	l.awaitZero("notifications are queued", queued)
	l.stopListening()
	last := l.newClient("reader", 0)
	defer last.moveTo(0)
	for user := range users {
		h.Eventually(l.t, "a last read", func() bool {
			_, ok := last.read(user)
			return ok
		})
	}

	final := l.history(db)
	versions, repeats, late, err := checkNotifications(l.arrivals, final)
	err = errors.Join(checkLinearizable(l.operations, final), checkNothingLost(l.operations, final), err)

	outcomes, applied := map[outcome]int{}, 0
	for _, op := range l.operations {
		if outcomes[op.outcome]++; op.outcome == indeterminate && final.has(op.user, op.documents) {
			applied++
		}
	}
	var table strings.Builder
	fmt.Fprintf(&table, "| Reads | %d |\n", outcomes[read])
	fmt.Fprintf(&table, "| Updates acknowledged | %d |\n", outcomes[acknowledged])
	fmt.Fprintf(&table, "| Updates that lost a race (5105) | %d |\n", outcomes[outOfSync])
	fmt.Fprintf(&table, "| Updates left without a verdict | %d, of which %d had been applied |\n", outcomes[indeterminate], applied)
	fmt.Fprintf(&table, "| Resends with the T flag | %d |\n", l.resends.Load())
	fmt.Fprintf(&table, "| Versions notified | %d (repeats: %d, late copies: %d) |\n", versions, repeats, late)
	return table.String(), err
}

func (l *lab) history(db *h.Database) stored {
	l.t.Helper()
	final := stored{}
	var owner, indication string
	var r revision
	rows, _ := db.Pool.Query(l.t.Context(), `SELECT data_owner, service_indication, sequence_number, service_data
		FROM repository_data_history ORDER BY subscriber_id, service_indication, sequence_number, id`)
	_, err := pgx.ForEachRow(rows, []any{&owner, &indication, &r.sequence, &r.data}, func() error {
		k := key{owner, slices.Index(indications[:], indication)}
		final[k] = append(final[k], r)
		return nil
	})
	if err != nil {
		l.t.Fatal(err)
	}
	return final
}
