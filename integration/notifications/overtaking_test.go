package notifications_test

import (
	"fmt"
	"testing"

	h "pghss/integration/harness"
)

// The AS answers no PNR of the bulk change but one user's. There are more than it may leave unanswered, so a PNR that
// waited for its place in the queue would never come.
func TestLiveChangeOvertakesAChangeToASharedProfile(t *testing.T) {
	const crowd, atOnce = 300, 50
	member := func(i int) string { return fmt.Sprintf("sip:user%d@example.org", i) }
	last := member(crowd + 1)

	n := newNetwork(t, "--notification-timeout=1h")
	n.Exec(fmt.Sprintf(`INSERT INTO subscribers (name) SELECT 'user' || i FROM generate_series(1, %d) i;
		INSERT INTO public_identities (subscriber_id, identity, service_profile_id) SELECT id, 'sip:' || name || '@example.org', 2 FROM subscribers WHERE id > 2`, crowd+1))
	for first := 1; first <= crowd; first += atOnce {
		var pending []*h.Pending
		for i := range atOnce {
			pending = append(pending, n.as.Send(about(member(first+i), 13, tasName).snr(n.as)))
		}
		for _, p := range pending {
			p.Wait().Expect(h.Success)
		}
	}
	writer := n.node.Connect(watcherHost)
	writer.Update(last, h.Version("settings", 0, "<v>old</v>")).Expect(h.Success)
	subscribe(n.as, about(last, 13, tasName), about(last, 0, settings), about(alice, 0, settings))

	n.as.Usually(h.Hold)
	n.Exec("UPDATE filter_criteria SET xml = ifc(6, 'tas') WHERE service_profile_id = 2")
	unread := map[string][]h.PNR{}
	receive := func() {
		pnr := n.as.NextPNR()
		unread[pnr.Identity()] = append(unread[pnr.Identity()], pnr)
	}
	expectNext := func(identity string, want []string) {
		t.Helper()
		for len(unread[identity]) == 0 {
			receive()
		}
		pnr := unread[identity][0]
		unread[identity] = unread[identity][1:]
		expectLeaves(t, pnr.Received, want...)
		pnr.Answer(h.Success)
	}
	for range 100 {
		receive()
	}

	t.Log("a user who has another profile, by SQL and by Sh")
	n.Exec(setSettings(alice, "by SQL"))
	expectNext(alice, settingsAt(1, "by SQL"))
	writer.Update(alice, h.Version("settings", 2, "<v>by Sh</v>")).Expect(h.Success)
	expectNext(alice, settingsAt(2, "by Sh"))

	t.Log("the last user in the queue, whose own PNRs keep their order")
	writer.Update(last, h.Version("settings", 1, "<v>new</v>")).Expect(h.Success)
	expectNext(last, criteria(6))
	expectNext(last, settingsAt(1, "new"))

	t.Log("the bulk change still reaches everyone")
	for _, pnrs := range unread {
		for _, pnr := range pnrs {
			pnr.Answer(h.Success)
		}
	}
	for len(unread) < crowd+2 {
		pnr := n.as.NextPNR()
		expectLeaves(t, pnr.Received, criteria(6)...)
		unread[pnr.Identity()] = nil
		pnr.Answer(h.Success)
	}
	n.expect(n.as)
}
