package integration_test

import (
	"net/http"
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

// The harness fails any test that gets a second answer, or one with two results.
func TestGuaranteeThousandRequestsAtOnceAreAllAnswered(t *testing.T) {
	_, _, as := serving(t, patient...)
	identities := []string{alice, bob, nobody}
	var pending []*h.Pending
	for i := range 1000 {
		pending = append(pending, as.Send(as.UDR(identities[i%3], mmtel)))
	}
	for i, p := range pending {
		switch answer := p.Wait(); identities[i%3] {
		case alice:
			answer.ExpectData(version(mmtel, 0))
		case bob:
			answer.ExpectData(bobsData)
		default:
			answer.Expect(h.UserUnknown)
		}
	}
}

func TestGuaranteeDatabaseFaultIsUnableToComply(t *testing.T) {
	db, _, as := serving(t)
	for _, table := range []string{"public_identities", "repository_data"} {
		db.Exec("ALTER TABLE " + table + " RENAME TO broken")
		for _, request := range eachProcedure(as, alice) {
			as.Do(request).Expect(h.UnableToComply)
		}
		db.Exec("ALTER TABLE broken RENAME TO " + table)
		as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
	}
}

func TestGuaranteeRequestsAreAnsweredWhileTheDatabaseHangs(t *testing.T) {
	db, _, as := serving(t, "--request-timeout", "1s", "--lock-wait", "500ms")
	migration := db.Begin("LOCK TABLE public_identities")
	var pending []*h.Pending
	for _, request := range eachProcedure(as, alice) {
		pending = append(pending, as.Send(request))
	}
	as.Ping()
	for _, p := range pending {
		// A request that writes may also say that it gave up on a lock.
		if answer := p.Wait(); answer.Result() != h.PriorUpdateInProgress || answer.Command == h.UserDataCommand {
			answer.Expect(h.UnableToComply)
		}
	}
	migration.Rollback()
	h.Eventually(t, "a pull to succeed", func() bool { return as.Pull(alice, mmtel).Result() == h.Success })
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
}

// awaitRecovery allows 5012 until the node has replaced its dead connections, and no other failure.
func awaitRecovery(t *testing.T, as *h.AS, want h.Instance) {
	t.Helper()
	h.Eventually(t, "the node to recover", func() bool {
		answer := as.Pull(alice, mmtel)
		if answer.Result() == h.UnableToComply {
			return false
		}
		answer.ExpectData(want)
		return true
	})
}

// updateUntilApplied resends, as an AS does when it cannot know whether its update was applied.
func updateUntilApplied(t *testing.T, as *h.AS, instance h.Instance) {
	t.Helper()
	request := as.PUR(alice, instance)
	h.Eventually(t, "the update to be applied", func() bool {
		answer := as.Do(request)
		request = request.Resend()
		if answer.Result() == h.UnableToComply {
			return false
		}
		answer.Expect(h.Success)
		return true
	})
}

func TestNodeRecoversFromDroppedDatabaseConnections(t *testing.T) {
	db, node, as := serving(t)
	subscriber := watching(node, watcher, mmtel)
	db.Exec(`SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
		WHERE datname = current_database() AND usename = current_user AND pid <> pg_backend_pid()`)
	db.Pool.Reset()
	awaitRecovery(t, as, version(mmtel, 0))
	updateUntilApplied(t, as, version(mmtel, 1))
	subscriber.ExpectPNR(alice, version(mmtel, 1))
}

func TestNodeOutlivesARestartAndACrashOfPostgreSQL(t *testing.T) {
	t.Parallel()
	cluster := dbtest.NewCluster(t)
	db := h.OpenDatabase(t, cluster.URL())
	db.Import(testNetwork)
	db.Exec(commitAsynchronously)
	node := db.StartNode("--notification-timeout", "1s")
	as, subscriber := node.Connect(tas), watching(node, watcher, mmtel)

	for i, stop := range []func(){cluster.Stop, cluster.Crash} {
		acknowledged := version(mmtel, i+1)
		updateUntilApplied(t, as, acknowledged)
		stop()
		for _, request := range append(eachProcedure(as, alice), as.UDR(nobody, mmtel)) {
			as.Do(request).Expect(h.UnableToComply)
		}
		awaitStatus(t, node, "/readyz", http.StatusServiceUnavailable)
		expectStatus(t, node, "/healthz", http.StatusOK)
		as.Ping()

		cluster.Start()
		awaitStatus(t, node, "/readyz", http.StatusOK)
		awaitRecovery(t, as, acknowledged)
	}

	// An answer may have been lost with the database, so a version may come twice. None may be skipped.
	updateUntilApplied(t, as, version(mmtel, 3))
	for seen := 0; seen < 3; {
		pnr := subscriber.NextPNR()
		if pnr.Document().Instances[0].Sequence > seen {
			seen++
		}
		pnr.ExpectData(version(mmtel, seen))
	}
}
