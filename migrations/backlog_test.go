package migrations_test

import (
	"testing"

	"github.com/jackc/pgx/v5"
)

func TestEndingSubscriptionsReadsOnlyTheirOwnNotifications(t *testing.T) {
	d := populated(t)
	// The statistics of a queue mostly say that it is empty.
	d.exec("SELECT notifications_queue(ARRAY(SELECT id FROM sh_subscriptions), 'changed', NULL, NULL, NULL)")
	d.exec("DELETE FROM sh_subscriptions")
	d.exec("VACUUM ANALYZE notification_outbox")
	d.exec(`
		DISCARD PLANS;
		INSERT INTO sh_subscriptions (subscriber_id, origin_host, identity, identity_type, requested_identity, data_reference)
		SELECT 1, 'tas', 'sip:' || n, 'public_user', 'sip:' || n, 10 FROM generate_series(1, 1000) n;
		SELECT notifications_queue(ARRAY(SELECT id FROM sh_subscriptions), 'changed', NULL, NULL, NULL)`)

	const read = `SELECT seq_tup_read + (SELECT sum(pg_stat_get_xact_tuples_returned(indexrelid)) FROM pg_index WHERE indrelid = relid)
		FROM pg_stat_xact_user_tables WHERE relname = 'notification_outbox'`
	var before, after int
	batch := &pgx.Batch{}
	batch.Queue(read).QueryRow(func(row pgx.Row) error { return row.Scan(&before) })
	batch.Queue("DELETE FROM sh_subscriptions")
	batch.Queue(read).QueryRow(func(row pgx.Row) error { return row.Scan(&after) })
	if err := d.pool.SendBatch(t.Context(), batch).Close(); err != nil {
		t.Fatal(err)
	}
	if rows := after - before; rows < 1000 || rows > 3000 {
		t.Errorf("%d rows were read to delete 1000", rows)
	}
	d.expect("SELECT count(*)::text FROM notification_outbox", "0")
}
