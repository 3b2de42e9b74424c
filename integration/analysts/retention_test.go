package analysts_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// aged returns the example network with records on both sides of 90 days. Its old failures fill several batches.
func aged(t *testing.T) *h.Database {
	t.Helper()
	db := example(t)
	db.Exec(`
		INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) VALUES (1, 'alias-set:alice', 'gone', '<a/>');
		DELETE FROM repository_data WHERE service_indication = 'gone';
		UPDATE repository_data SET service_data = '<v1/>';
		UPDATE repository_data_history SET changed_at = now() - interval '91 days';
		UPDATE repository_data SET service_data = '<v2/>' WHERE subscriber_id = 2;
		UPDATE audit_trail SET changed_at = now() - CASE object_name WHEN 'pbx' THEN interval '89 days' ELSE interval '91 days' END;
		INSERT INTO notification_failures (origin_host, subscriber_id, identity, identity_type, requested_identity, data_reference,
			access_key, kind, created_at, attempts, failed_at, reason)
		SELECT 'as', 1, '', '', '', 0, '', '', now() - interval '1 year', n, now() - interval '1 day' * CASE n WHEN 1500 THEN 89 ELSE 91 END,
			repeat('x', 1500)
		FROM generate_series(1, 3000) n`)
	return db
}

func TestRetentionDeletesOldRecordsButNeverTheCurrentVersion(t *testing.T) {
	db := aged(t)
	db.StartNode("--sweep-interval", "10ms")
	db.Await("pbx", "SELECT object_name FROM audit_trail")
	db.Expect("1500", "SELECT attempts FROM notification_failures")
	// Alice's version 1 is old and current. Bob's is old, but was replaced only now.
	db.Expect("1|<v1/>\n2|<v1/>\n2|<v2/>", "SELECT subscriber_id, service_data FROM repository_data_history ORDER BY 1, id")
}

func TestRetentionOfZeroKeepsAllAndOneNodeSweepsAtATime(t *testing.T) {
	db := aged(t)
	db.StartNode("--sweep-interval", "10ms", "--history-retention", "0")
	kept := func() {
		t.Helper()
		// The outbox's sweeper has the same interval, and shows that it has passed.
		for range 5 {
			db.Exec("INSERT INTO applied_updates VALUES ('as', 1, '', now() - interval '1 day')")
			db.Await("0", "SELECT count(*) FROM applied_updates")
		}
		db.Expect("3000", "SELECT count(*) FROM notification_failures")
	}
	kept()

	otherNode := db.Begin("SELECT pg_advisory_xact_lock(hashtextextended('pghss retention', 0))")
	db.StartNode("--sweep-interval", "10ms", "--history-retention", "1s")
	kept()
	otherNode.Rollback()
	db.Await("0", "SELECT count(*) FROM notification_failures")
}

func TestNegativeRetentionIsRefused(t *testing.T) {
	t.Parallel()
	out := h.Run(t, "serve", "--history-retention=-1h", "--data-dir", t.TempDir(), "--listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0")
	if out.ExitCode == 0 || !strings.Contains(out.Stderr, "--history-retention must not be negative") {
		t.Errorf("got %+v", out)
	}
}
