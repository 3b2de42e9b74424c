//go:build faults

package faults_test

import (
	"testing"

	h "pghss/integration/harness"
)

func TestUpdateOnOneNodeReachesAnASOnAnother(t *testing.T) {
	db := provisioned(t)
	a, b := db.StartNode("--origin-host", "a.example.org"), db.StartNode("--origin-host", "b.example.org")
	subscribed(a.Connect(watcher)).Close()
	subscriber, as := b.Connect(watcher), a.Connect(tas)
	for n := 1; n <= 3; n++ {
		as.Update(alice, version(n)).Expect(h.Success)
		subscriber.ExpectPNR(alice, version(n)).ExpectText(h.OriginHost, "b.example.org")
	}
	subscriber.ExpectNoPNR()
}

func TestASWithSeveralConnectionsIsToldOnceAndSurvivesTheLossOfOne(t *testing.T) {
	db := provisioned(t)
	node := db.StartNode("--notification-timeout", "1h")
	older, newer := subscribed(node.Connect(watcher)), node.Connect(watcher)
	change(db, 1)
	newer.ExpectPNR(alice, version(1))
	older.ExpectNoPNR()

	newer.Usually(h.Hold)
	change(db, 2)
	unanswered := newer.ExpectPNR(alice, version(2))
	newer.Close()
	expectResend(t, unanswered, older.ExpectPNR(alice, version(2)))
	older.ExpectNoPNR()
}

func TestASThatReconnectsPastABlackHoleGetsEveryVersion(t *testing.T) {
	t.Parallel()
	for _, where := range []string{"the same node", "another node"} {
		t.Run(where, func(t *testing.T) {
			db := provisioned(t)
			flags := append([]string{"--notification-timeout", "1s"}, noWatchdog...)
			node := db.StartNode(flags...)
			next := node
			if where == "another node" {
				next = db.StartNode(flags...)
			}
			hole := h.NewProxy(t, node.Diameter)
			defer hole.Cut()
			subscribed(node.Through(hole).Connect(watcher))
			hole.Stall()

			as := node.Connect(tas)
			as.Update(alice, version(1)).Expect(h.Success)
			db.Await("t", "SELECT attempts > 0 FROM notification_outbox")
			subscriber := next.Connect(watcher)
			expectVersions(subscriber, 1, 1)

			// The node that commits a change is the first to hear of it, and still believes in its connection.
			for n := 2; n <= 4; n++ {
				db.AwaitEmptyOutbox()
				as.Update(alice, version(n)).Expect(h.Success)
				expectVersions(subscriber, n, n)
			}
		})
	}
}

// The node that gets no answer must not win the row back each time. This shows the gap that it leaves.
func TestNodeLeavesAnUnansweredNotificationToOthersAtFirst(t *testing.T) {
	db := provisioned(t)
	db.Exec("CREATE TABLE retries (after interval)")
	db.AtCommit("UPDATE ON notification_outbox", `IF NEW.attempts > OLD.attempts AND OLD.next_attempt_at IS NOT NULL THEN
		INSERT INTO retries VALUES (clock_timestamp() - OLD.next_attempt_at); END IF`)
	subscriber := subscribed(db.StartNode("--notification-timeout", "200ms").Connect(watcher))
	subscriber.Script(h.Hold, h.Hold)
	change(db, 1)
	db.AwaitEmptyOutbox()
	// Other nodes poll every 200 ms.
	db.Expect("t", "SELECT min(after) > interval '200 ms' FROM retries")
}

func TestNodeThatLearnsOfItsLeaseTooLateSendsNothing(t *testing.T) {
	db := provisioned(t)
	slow, proxy := startBehindProxy(t, db, "--notification-timeout", "500ms")
	first := subscribed(slow.Connect(watcher))
	other := db.StartNode()

	release := db.HoldCommits("UPDATE ON notification_outbox")
	change(db, 1)
	db.AwaitBlocked(1)
	proxy.StallReplies()
	release()
	change(db, 2)
	second := other.Connect(watcher)
	expectVersions(second, 1, 2)
	db.AwaitEmptyOutbox()
	second.Close()

	proxy.Resume()
	change(db, 3)
	first.ExpectPNR(alice, version(3))
}

func TestUpdateIsAppliedOnceWhenItsNodeDiesBeforeAnswering(t *testing.T) {
	db := provisioned(t)
	doomed, survivor := db.StartNode("--request-timeout", "1m"), db.StartNode()
	subscriber := subscribed(survivor.Connect(watcher))
	release := db.HoldCommits("UPDATE ON repository_data")
	as := doomed.Connect(tas)
	update := as.PUR(alice, version(1))
	as.Send(update)
	db.AwaitBlocked(1)
	doomed.Kill()
	release()
	db.Await("1", "SELECT sequence_number FROM repository_data")

	survivor.Connect(tas).Do(update.Resend()).Expect(h.Success)
	subscriber.ExpectPNR(alice, version(1))
	subscriber.ExpectNoPNR()
	db.Expect("0\n1", "SELECT sequence_number FROM repository_data_history ORDER BY id")
}
