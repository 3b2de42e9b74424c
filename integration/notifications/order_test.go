package notifications_test

import (
	"testing"

	h "pghss/integration/harness"
)

func TestValueThatChangesBackWhileItsPNRIsUnansweredIsSentAgain(t *testing.T) {
	n := newNetwork(t)
	n.Exec(setSCSCF("sip:a"))
	subscribe(n.as, about(alice, 12))
	n.as.Script(h.Hold)
	n.Exec(setSCSCF("sip:b"))
	held := n.as.NextPNR()
	expectLeaves(t, held.Received, scscfName+"sip:b")
	n.Exec(setSCSCF("sip:a"))
	held.Answer(h.Success)
	n.expect(n.as, scscfName+"sip:a")
}

// The AS may apply the resent PNR after its own update, so that one is no longer left out.
func TestOwnUpdateFollowsAnOlderPNRThatIsResent(t *testing.T) {
	n := newNetwork(t)
	psi := about(conference, 18)
	subscribe(n.as, psi)
	n.as.Script(h.Hold)
	n.Exec(setPublic(conference, "psi_active = false"))
	n.as.NextPNR()
	n.as.Do(psi.pur(n.as, psiUpdate(1))).Expect(h.Success)
	n.as.Close()

	as := n.node.Connect(tasHost)
	expectLeaves(t, as.NextPNR().Received, psiActivation+"0")
	n.expect(as, psiActivation+"1")
}

func TestRenewalKeepsAQueuedChange(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about(alice, 12))
	release := n.stall(alice)
	n.Exec(setSCSCF("sip:a"))
	subscribe(n.as, about(alice, 12))
	release()
	n.expect(n.as, scscfName+"sip:a")
}

func TestChangeThatCommitsLateDoesNotOvertakeAnUnansweredPNR(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about(alice, 10))
	early := n.Begin(setPublic(family, "barred = true"))
	n.as.Script(h.Hold)
	n.Exec(setPublic(aliceTel, "barred = true"))
	expectLeaves(t, n.as.NextPNR().Received, identifiers(alice, family)...)
	early.Commit()
	n.Await("0", "SELECT count(*) FROM notification_outbox WHERE kind = 'changed'")
	n.as.Close()

	as := n.node.Connect(tasHost)
	expectLeaves(t, as.NextPNR().Received, identifiers(alice, family)...)
	n.expect(as, identifiers(alice)...)
}
