package overload_test

import (
	"slices"
	"testing"

	h "pghss/integration/harness"
)

var (
	drmp            = h.Code{Number: 301}
	sessionPriority = h.Code{Number: 650, Vendor: h.Vendor3GPP}
)

// patient keeps time limits out of a test that holds requests up.
func patient(flags ...string) []string {
	return append(flags, "--request-timeout=1m", "--max-burst-wait=1m", "--lock-wait=1m")
}

// stall holds up every read of repository data until the transaction ends.
func stall(db *h.Database) *h.Transaction { return db.Begin("LOCK TABLE repository_data") }

func TestBurstOnAnIdleNodeIsServedInFull(t *testing.T) {
	t.Parallel()
	as := provisioned(t).StartNode().Connect(tas)
	// Without User-Data in the answers, the harness has no documents to validate.
	if got := results(sendAll(as, 1000, func() *h.Message { return as.UDR(alice, "Absent") })); got[h.Success] != 1000 {
		t.Errorf("results: %v", got)
	}
}

// TS 29.328 I.2.4.
func TestDRMPAndThenSessionPriorityDecideWhatIsShed(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	node := db.StartNode(patient("--max-in-flight=1", "--max-queued=2")...)
	as := node.Connect(tas)
	lock := stall(db)
	send := func(avps ...h.AVP) *h.Pending { return as.Send(as.UDR(alice, mmtel).Add(avps...)) }

	running, plain, overruled := send(), send(), send(sessionPriority.Uint(0), drmp.Uint(15))
	bySession := send(sessionPriority.Uint(4))
	overruled.Wait().Expect(h.TooBusy)
	byDRMP := send(drmp.Uint(9))
	plain.Wait().Expect(h.TooBusy)
	node.AwaitMetric(`pghss_requests_shed_total{reason="queue_full"}`, 2)

	lock.Rollback()
	for _, p := range []*h.Pending{running, bySession, byDRMP} {
		p.Wait().Expect(h.Success)
	}
}

func TestFloodBehindAnAgentStarvesNoWatchdogNotificationOrOtherAS(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	node := db.StartNode(patient("--max-in-flight=4", "--max-queued=50")...)
	agent := node.Connect(dra)
	flooder, other := agent.Relay(tas), agent.Relay(polite)
	flooder.Subscribe(alice, mmtel).Expect(h.Success)

	lock := db.Begin("SELECT FROM subscribers WHERE name = 'bob' FOR UPDATE")
	flood := sendAll(flooder, 2000, func() *h.Message { return flooder.SNR(bob, mmtel).Add(drmp.Uint(0)) })

	agent.Ping()
	other.Update(alice, h.Version(mmtel, 1, "<new/>")).Expect(h.Success)
	flooder.ExpectPNR(alice, h.Version(mmtel, 1, "<new/>"))
	node.AwaitMetric("pghss_notifications_delivered_total", 1)
	if !slices.ContainsFunc(flood, func(p *h.Pending) bool { return !p.Answered() }) {
		t.Error("the flood was over before the others were served")
	}
	lock.Rollback()
	if got := results(flood); got[h.TooBusy] < 1000 {
		t.Errorf("results of the flood: %v", got)
	}
}

func TestRequestsThatWaitForALockedRowLeaveTheirSlots(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	node := db.StartNode(patient("--max-in-flight=8", "--max-running=8")...)
	as := node.Connect(tas)
	lock := db.Begin("SELECT FROM repository_data WHERE data_owner = '" + alice + "' FOR UPDATE")
	updates := sendAll(as, 20, func() *h.Message { return as.PUR(alice, h.Version(mmtel, 1, "<new/>")) })

	as.Pull(alice, mmtel).ExpectData(h.Version(mmtel, 0, "<v/>"))
	as.Update(bob, h.Version(mmtel, 1, "<new/>")).Expect(h.Success)
	node.AwaitMetric(`pghss_requests_total{application="Sh",command="Profile-Update",result="e4101"}`, 12)
	node.AwaitMetric("pghss_requests_awaiting_lock", 8)

	lock.Rollback()
	if got := results(updates); got[h.Success] != 1 || got[h.OutOfSync] != 7 {
		t.Errorf("results: %v", got)
	}
}
