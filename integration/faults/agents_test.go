//go:build faults

package faults_test

import (
	"testing"

	h "pghss/integration/harness"
)

func TestNotificationFailsOverToAnotherAgent(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		timeout string
		fail    func(*h.AS, h.PNR)
	}{
		"disconnect": {"1h", func(agent *h.AS, _ h.PNR) { agent.Close() }},
		"3002":       {"1h", func(_ *h.AS, pnr h.PNR) { pnr.Answer(h.UnableToDeliver) }},
		"3005":       {"1h", func(_ *h.AS, pnr h.PNR) { pnr.Answer(h.LoopDetected) }},
		"silence":    {"1s", func(*h.AS, h.PNR) {}},
	} {
		for _, where := range []string{"the same node", "another node"} {
			t.Run(name+" with the spare on "+where, func(t *testing.T) {
				db := provisioned(t)
				node := db.StartNode(append([]string{"--notification-timeout", c.timeout}, noWatchdog...)...)
				usual := subscribed(node.Connect(dra1).Relay(watcher))
				usual.Usually(h.Hold)
				var spare *h.AS
				if where == "the same node" {
					spare = node.Connect(dra2).Relay(watcher)
				}
				change(db, 1)
				change(db, 2)
				first := usual.ExpectPNR(alice, version(1))
				if spare == nil {
					spare = db.StartNode().Connect(dra2).Relay(watcher)
				}

				if name == "3002" || name == "3005" {
					usual.Usually(h.UnableToDeliver)
				}
				c.fail(usual, first)
				expectResend(t, first, spare.ExpectPNR(alice, version(1)))
				expectVersions(spare, 2, 2)
				db.AwaitEmptyOutbox()
				db.Expect("0", "SELECT count(*) FROM notification_failures")
			})
		}
	}
}

func TestEveryAgentAndNodeJudgesByOriginHost(t *testing.T) {
	db := provisioned(t)
	for i, host := range []string{dra1, dra2} {
		agent := db.StartNode().Connect(host)
		reader := agent.Relay("reader.ims.example.org")
		reader.Pull(alice, mmtel).ExpectData(version(i))
		reader.Update(alice, version(i+1)).Expect(h.CannotBeModified)
		reader.Subscribe(alice, mmtel).Expect(h.CannotBeNotified)
		// Route-Record names the hops, and lends no permission.
		reader.Do(reader.PUR(alice, version(i+1)).Set(h.RouteRecord.Text(tas))).Expect(h.CannotBeModified)
		agent.Relay(tas).Update(alice, version(i+1)).Expect(h.Success)
	}
}

// RFC 6733 6.1.3.
func TestOnlyANodesOwnNameInRouteRecordIsALoop(t *testing.T) {
	db := provisioned(t)
	a := db.StartNode("--origin-host", "a.example.org").Connect(dra1).Relay(tas)
	b := db.StartNode("--origin-host", "b.example.org").Connect(dra1).Relay(tas)
	update := a.PUR(alice, version(1)).Add(h.RouteRecord.Text("a.example.org"), h.RouteRecord.Text(dra2))
	a.Do(update).Expect(h.LoopDetected)
	b.Pull(alice, mmtel).ExpectData(version(0))
	b.Do(update.Resend()).Expect(h.Success)
}
