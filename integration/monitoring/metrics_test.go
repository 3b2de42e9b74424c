package monitoring_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func expectMetrics(t *testing.T, node *h.Node, want map[string]float64) {
	t.Helper()
	for series, value := range want {
		node.AwaitMetric(series, value)
	}
}

func TestRequestsAndPeersAreCountedWithBoundedLabels(t *testing.T) {
	t.Parallel()
	node := provisioned(t).StartNode("--database-connections=7")
	as, agent := node.Connect(tas), node.Connect(dra)
	node.Connect(tas)
	as.Pull(alice, mmtel).Expect(h.Success)
	as.Pull("sip:nobody@ims.example.org", mmtel).Expect(h.UserUnknown)
	as.Update(alice, h.Version(mmtel, 9, "")).Expect(h.OutOfSync)

	strange := func(i uint32) {
		relayed := agent.Relay(fmt.Sprintf("as%d.ims.example.org", i))
		relayed.Do(relayed.Request(1000 + i)).Expect(h.CommandUnsupported)
		request := relayed.Request(h.UserDataCommand)
		request.Application = 1000 + i
		relayed.Do(request).Expect(h.ApplicationUnsupported)
	}
	strange(0)
	node.AwaitMetric(`pghss_requests_total{application="other",command="other",result="3007"}`, 1)
	series := len(node.Metrics())
	for i := range uint32(99) {
		strange(1 + i)
	}
	expectMetrics(t, node, map[string]float64{
		`pghss_requests_total{application="Sh",command="User-Data",result="2001"}`:       1,
		`pghss_requests_total{application="Sh",command="User-Data",result="e5001"}`:      1,
		`pghss_requests_total{application="Sh",command="Profile-Update",result="e5105"}`: 1,
		`pghss_requests_total{application="other",command="other",result="3001"}`:        100,
		`pghss_request_duration_seconds_count{application="Sh",command="User-Data"}`:     2,
		`pghss_peers_connected{role="client"}`:                                           1,
		`pghss_peer_connections{role="client"}`:                                          2,
		`pghss_peers_connected{role="agent"}`:                                            1,
		`pghss_pool_max_connections`:                                                     7,
	})
	if now := len(node.Metrics()); now != series {
		t.Errorf("the series grew from %d to %d", series, now)
	}
	version := strings.Fields(h.Run(t, "version").Stdout)[1]
	node.AwaitMetric(fmt.Sprintf("pghss_build_info{go_version=%q,version=%q}", runtime.Version(), version), 1)
}

func TestNotificationsAreCountedByWhatBecameOfThem(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	node := db.StartNode("--sweep-interval=50ms", "--notification-retention=2h")
	as, listener := node.Connect(tas), node.Connect(watcher)
	listener.Subscribe(alice, mmtel).Expect(h.Success)
	listener.Script(h.TooBusy, h.Success, h.UnableToComply)
	for version := 1; version <= 2; version++ {
		as.Update(alice, h.Version(mmtel, version, "<v/>")).Expect(h.Success)
		db.AwaitEmptyOutbox()
	}
	expectMetrics(t, node, map[string]float64{
		"pghss_notifications_sent_total": 3, "pghss_notifications_retried_total": 1, "pghss_notifications_delivered_total": 1,
		`pghss_notifications_given_up_total{reason="refused"}`: 1, "pghss_outbox_depth": 0, "pghss_outbox_oldest_age_seconds": 0,
	})

	listener.Close()
	node.AwaitMetric(`pghss_peers_connected{role="client"}`, 1)
	for version := 3; version <= 4; version++ {
		as.Update(alice, h.Version(mmtel, version, "<v/>")).Expect(h.Success)
	}
	db.Exec("UPDATE notification_outbox SET created_at = now() - interval '1 hour' WHERE sequence_number = 3")
	if m := node.Metrics(); m["pghss_outbox_depth"] != 2 || m["pghss_outbox_oldest_age_seconds"] < 3600 || m["pghss_outbox_oldest_age_seconds"] > 3700 {
		t.Errorf("the depth is %v and the age %v", m["pghss_outbox_depth"], m["pghss_outbox_oldest_age_seconds"])
	}
	db.Exec("UPDATE notification_outbox SET created_at = now() - interval '3 hours'")
	node.AwaitMetric(`pghss_notifications_given_up_total{reason="retention"}`, 2)
}

func TestLongOutboxIsEstimated(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	db.Exec(`INSERT INTO notification_outbox (origin_host, subscriber_id, identity, identity_type, requested_identity, data_reference,
		access_key, combinable, kind) SELECT 'absent', 1, 'a', 'public_user', 'a', 0, '', false, 'changed' FROM generate_series(1, 15000);
		SELECT pg_stat_force_next_flush()`)
	db.StartNode().AwaitMetric("pghss_outbox_depth", 15000)
}

func TestScrapeEndsWhenTheDatabaseHangs(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	node := db.StartNode()
	node.AwaitMetric("pghss_database_up", 1)
	lock := db.Begin("LOCK TABLE notification_outbox")
	m := node.Metrics()
	if _, stale := m["pghss_outbox_depth"]; stale || m["pghss_database_up"] != 0 || m["go_goroutines"] == 0 {
		t.Errorf("while the database hangs: %v", m)
	}
	lock.Rollback()
	node.AwaitMetric("pghss_database_up", 1)
}
