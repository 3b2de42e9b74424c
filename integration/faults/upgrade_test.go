//go:build faults

package faults_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestOldNodesServeAndRestartOnANewerSchemaThatAllowsIt(t *testing.T) {
	db := provisioned(t)
	as := db.StartNode().Connect(tas)
	as.Update(alice, version(1)).Expect(h.Success)

	const nextVersion = "INSERT INTO goose_db_version (version_id, is_applied) SELECT max(version_id) + 1, true FROM goose_db_version"
	db.Begin("ALTER TABLE repository_data ADD COLUMN note text", "ALTER TABLE notification_outbox ADD COLUMN note text",
		"INSERT INTO schema_compatibility SELECT max(version_id) + 1, max(version_id) FROM goose_db_version", nextVersion).Commit()
	subscriber := subscribed(db.StartNode().Connect(watcher))
	as.Update(alice, version(2)).Expect(h.Success)
	subscriber.ExpectPNR(alice, version(2))

	db.Exec(nextVersion)
	out := h.Run(t, "serve", "--database-url", db.URL, "--listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0")
	if out.ExitCode == 0 || !strings.Contains(out.Stderr, "is newer than this pghss") {
		t.Errorf("exit code %d, with %s", out.ExitCode, out.Stderr)
	}
}
