//go:build faults

package faults_test

import (
	"context"
	"testing"
	"time"

	"pghss/db"
	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func TestNodeFollowsAPromotionWithoutARestart(t *testing.T) {
	t.Parallel()
	for _, old := range []string{"refuses", "is silent"} {
		t.Run("the old primary "+old, func(t *testing.T) {
			t.Parallel()
			servers := newPair(t, network)
			route := servers.newRoute()
			// A silent host costs a new connection more time than a request has.
			node := h.StartNode(t, "--database-url", route.url(), "--request-timeout", "1900ms", "--notification-timeout", "1s")
			as, subscriber := node.Connect(tas), node.Connect(watcher)
			persist(t, subscriber, subscriber.SNR(alice, mmtel)).Expect(h.Success)
			persist(t, as, as.PUR(alice, version(1))).Expect(h.Success)

			if old == "is silent" {
				route[0].Stall()
			}
			servers.failOver()
			persist(t, as, as.UDR(alice, mmtel)).ExpectData(version(1))
			persist(t, as, as.PUR(alice, version(2))).Expect(h.Success)
			expectVersions(subscriber, 1, 2)
			awaitReady(t, node)
		})
	}
}

func TestPoolLetsGoOfASilentHostAndDoesNotTryItFirstAgain(t *testing.T) {
	t.Parallel()
	url := dbtest.EmptyURL(t)
	silent, good := h.NewProxy(t, dbtest.Socket(t, url)), h.NewProxy(t, dbtest.Socket(t, url))
	pool, err := db.Open(t.Context(), route{silent, good}.url()+"&dbname="+dbtest.Value[string](t, url, "SELECT current_database()"), db.Options{MaxConns: 1})
	if err != nil {
		t.Fatal(err)
	}
	defer pool.Close()
	ping := func(timeout time.Duration) error {
		ctx, cancel := context.WithTimeout(t.Context(), timeout)
		defer cancel()
		return pool.Ping(ctx)
	}
	if err := ping(h.Patience); err != nil {
		t.Fatal(err)
	}

	silent.Stall()
	if ping(100*time.Millisecond) == nil {
		t.Fatal("the silent host answered")
	}
	// pgx by itself keeps the only place in the pool for 15 s.
	if err := ping(14 * time.Second); err != nil {
		t.Fatal(err)
	}
	asked := silent.Accepted()
	pool.Reset()
	if err := ping(h.Patience); err != nil || silent.Accepted() != asked {
		t.Errorf("went to the silent host %d more times, with the error %v", silent.Accepted()-asked, err)
	}
}

// PostgreSQL shows a commit whose wait for the standby was cancelled, although a failover would lose it.
func TestResendIsNotAcknowledgedBeforeTheStandbyHasTheOriginal(t *testing.T) {
	t.Parallel()
	servers := newPair(t, network)
	as := h.StartNode(t, "--database-url", servers.current().URL(), "--request-timeout", "2s").Connect(tas)
	persist(t, as, as.PUR(alice, version(1))).Expect(h.Success)

	servers.replication.Stall()
	defer servers.replication.Resume()
	removal := as.PUR(alice, h.Removal(mmtel, 2))
	as.Do(removal).Expect(h.UnableToComply)
	h.Eventually(t, "the removal to show", func() bool {
		return dbtest.Value[int](t, servers.current().URL(), "SELECT count(*) FROM repository_data") == 0
	})
	as.Do(removal.Resend()).Expect(h.UnableToComply)

	servers.replication.Resume()
	persist(t, as, removal.Resend()).Expect(h.Success)
}
