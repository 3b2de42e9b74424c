package analysts_test

import (
	"testing"

	h "pghss/integration/harness"
)

const tracesOfAlice = "alice|001010000000001|15550100011"

func TestErasureLeavesNoTraceButStillTellsTheApplicationServer(t *testing.T) {
	db := example(t)
	node := db.StartNode()
	server := node.Connect(watcher)
	server.Subscribe(alice, mmtel).Expect(h.Success)
	server.Usually(h.UserDataNotRecognized)
	db.Exec("UPDATE repository_data SET service_data = '<a/>' WHERE subscriber_id = 1; UPDATE subscribers SET name = 'smith' WHERE id = 1")
	server.NextPNR()
	db.Await("1", "SELECT count(*) FROM notification_failures")
	// Peers and profiles have an id 1 too.
	const others = `SELECT (SELECT count(*) FROM repository_data_history WHERE subscriber_id <> 1), count(*) FROM audit_trail
		WHERE (object_type, object_id) <> ('subscriber', 1) AND action <> 'erase'`
	before := db.Query(others)

	db.Expect("f", "SELECT erase_subscriber('alice')")
	db.Expect("t", "SELECT erase_subscriber('smith')")
	db.Expect("f", "SELECT erase_subscriber('smith')")

	// The server refuses this notification too, and that must not be recorded.
	if got := server.NextPNR().Identity(); got != alice {
		t.Errorf("a notification for %s", got)
	}
	db.AwaitEmptyOutbox()
	if got := tablesWith(t, db, tracesOfAlice+"|smith"); got != "" {
		t.Errorf("traces are left in %s", got)
	}
	db.Expect(before, others)
	db.Expect("pghss|sql|0|0", `SELECT changed_by, source, object_id,
		num_nonnulls(object_name, row_key, public_identity, private_identity, old_values, new_values) FROM audit_trail WHERE action = 'erase'`)
}

func TestErasureFindsSubscribersThatWereDeletedEarlier(t *testing.T) {
	db := example(t)
	db.Exec("DELETE FROM subscribers WHERE name = 'alice'")
	db.Exec("INSERT INTO subscribers (name) VALUES ('alice')")
	db.Exec("DELETE FROM subscribers WHERE name = 'alice'")
	if got := tablesWith(t, db, tracesOfAlice); got != "audit_trail repository_data_history" {
		t.Errorf("a plain deletion leaves traces in %q", got)
	}
	expectRefused(t, db, "25000", "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT erase_subscriber('alice')")
	db.Expect("t", "SELECT erase_subscriber('alice')")
	if got := tablesWith(t, db, tracesOfAlice); got != "" {
		t.Errorf("traces are left in %s", got)
	}
}

func TestErasureEndsTheTracesOfThatSubscriberAlone(t *testing.T) {
	db := example(t)
	db.Import(`{"subscribers": [{"name": "gone", "public_identities": [{"identity": "sip:gone@example.org"}], "private_identities": [
		{"identity": "sim", "imsi": "001019999999999", "msisdn": "4930111", "additional_msisdn": "4930222", "external_identifiers": ["m@example.org"]}]}]}`)
	db.Exec(`INSERT INTO traces (target, expires_at) SELECT unnest('{gone, sip:gone@example.org, sim, 001019999999999,
		4930111, tel:+4930111, m@example.org, 4930222, alice, sip:unknown@example.org}'::text[]), now() + '1h'`)
	db.Exec("DELETE FROM subscribers WHERE name = 'gone'")
	db.Import(`{"subscribers": [{"name": "heir", "private_identities": [{"identity": "heir", "msisdn": "4930222"}]}]}`)

	const targets = "SELECT string_agg(target, ' ' ORDER BY target) FROM traces"
	db.Expect("t", "SELECT erase_subscriber('gone')")
	db.Expect("4930222 alice sip:unknown@example.org", targets)
	db.Expect("t", "SELECT erase_subscriber('heir')")
	db.Expect("alice sip:unknown@example.org", targets)
}

func TestErasureTakesTheHistoryOfAWriterThatItWaitedFor(t *testing.T) {
	db := example(t)
	writer := db.Begin("UPDATE repository_data SET service_data = '<late/>' WHERE subscriber_id = 1")
	erased := make(chan error)
	go func() {
		_, err := db.Pool.Exec(t.Context(), "SELECT erase_subscriber('alice')")
		erased <- err
	}()
	db.AwaitBlocked(1)
	writer.Commit()
	if err := <-erased; err != nil {
		t.Fatal(err)
	}
	db.Expect("0", "SELECT count(*) FROM repository_data_history WHERE subscriber_id = 1")
}
