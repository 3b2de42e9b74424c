//go:build faults

package faults_test

import (
	"testing"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func TestImportWaitsForTheStandbyThoughItsRoleCommitsLocally(t *testing.T) {
	servers := newPair(t, "subscribers: [{name: first}]")
	primary := servers.current()
	dbtest.Exec(t, primary.URL(), "ALTER ROLE CURRENT_USER SET synchronous_commit = local")
	servers.replication.Stall()
	defer servers.replication.Resume()

	command := h.Command(t.Context(), t, "import", "--database-url", primary.URL(), h.WriteFile(t, "second.yaml", "subscribers: [{name: second}]"))
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() { ended <- command.Wait() }()
	h.Eventually(t, "the import to wait for the standby", func() bool {
		if len(ended) > 0 {
			t.Fatalf("the import ended while the standby was cut off, with the error %v", <-ended)
		}
		return dbtest.Value[bool](t, primary.SuperuserURL(), "SELECT count(*) > 0 FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND application_name = 'pghss'")
	})

	servers.replication.Resume()
	if err := <-ended; err != nil {
		t.Fatal(err)
	}
	primary.Crash()
	standby := servers.servers[1]
	standby.Promote()
	h.OpenDatabase(t, standby.URL()).Expect("first\nsecond", "SELECT name FROM subscribers ORDER BY name")
}
