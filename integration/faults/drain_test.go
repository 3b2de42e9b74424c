//go:build faults

package faults_test

import (
	"net/http"
	"syscall"
	"testing"
	"time"

	h "pghss/integration/harness"
)

func TestDrainSettlesWhatIsAnsweredAndHandsOverTheRest(t *testing.T) {
	db := provisioned(t)
	node := db.StartNode("--notification-timeout", "1h")
	late, mute := subscribed(node.Connect(watcher)), subscribed(node.Connect(tas))
	for _, as := range []*h.AS{late, mute} {
		as.Usually(h.Hold)
		as.Ignore(h.DisconnectPeer)
	}
	change(db, 1)
	change(db, 2)
	answered, unanswered := late.NextPNR(), mute.NextPNR()

	node.Signal(syscall.SIGTERM)
	late.AwaitRequest(h.DisconnectPeer)
	answered.Answer(h.Success)
	if status, _ := node.Get("/readyz"); status != http.StatusServiceUnavailable {
		t.Errorf("/readyz gave %d during the drain", status)
	}
	node.AwaitExit()
	db.Expect("0", "SELECT count(*) FROM notification_outbox WHERE greatest(leased_until, next_attempt_at) > now()")

	next := db.StartNode()
	next.Connect(watcher).ExpectPNR(alice, version(2))
	expectResend(t, unanswered, next.Connect(tas).NextPNR())
}

func TestDrainEndsOnTimeWhenTheDatabaseIsSilent(t *testing.T) {
	db := provisioned(t)
	node, proxy := startBehindProxy(t, db, "--shutdown-timeout", "1s", "--request-timeout", "1h", "--notification-timeout", "1h")
	subscriber, as := subscribed(node.Connect(watcher)), node.Connect(tas)
	subscriber.Usually(h.Hold)
	subscriber.Ignore(h.DisconnectPeer)
	change(db, 1)
	subscriber.NextPNR()

	release := db.HoldCommits("UPDATE ON repository_data")
	defer release()
	as.Send(as.PUR(alice, version(2)))
	db.AwaitBlocked(1)
	proxy.Stall()

	began := time.Now()
	node.Stop()
	// The bound is 4 s. The shortest time-out of a database call is 10 s.
	if took := time.Since(began); took > 9*time.Second {
		t.Errorf("the node took %s to exit", took)
	}
}
