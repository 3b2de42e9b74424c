package notifications_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// expectLastPNR checks the last of the PNRs that are unread once nothing more is queued.
func (n *network) expectLastPNR(want h.Instance) {
	n.t.Helper()
	pnrs := n.delivered(n.as)
	if len(pnrs) == 0 {
		n.t.Fatalf("no PNR, want %s", want)
	}
	pnrs[len(pnrs)-1].ExpectData(want)
}

func TestOwnWriteFollowsTheOlderVersionsThatAreUndelivered(t *testing.T) {
	ownVersion, ownRemoval := h.Version("settings", 2, "<v>own</v>"), h.Removal("settings", 2)
	inBackOff := func(own h.Instance) func(*network) {
		return func(n *network) {
			subscribe(n.as, about(alice, 0, settings))
			n.as.Usually(h.TooBusy)
			n.Exec(setSettings(alice, "older"))
			n.as.NextPNR()
			n.as.Update(alice, own).Expect(h.Success)
			n.as.Usually(h.Success)
			n.expectLastPNR(own)
		}
	}
	onOneNode(t, map[string]func(*network){
		"an update, with a version in back-off":  inBackOff(ownVersion),
		"a deletion, with a version in back-off": inBackOff(ownRemoval),
		"an update, with a version that waits for its turn": func(n *network) {
			subscribe(n.as, about(alice, 0, settings))
			release := n.stall(alice)
			n.Exec(setSettings(alice, "older"))
			n.as.Update(alice, ownVersion).Expect(h.Success)
			release()
			n.expectApart(n.as, settingsAt(1, "older"), settingsAt(2, "own"))
		},
		"a creation, with the deletion that waits for its turn": func(n *network) {
			subscribe(n.as, about(alice, 0, settings))
			release := n.stall(alice)
			n.Exec("DELETE FROM repository_data" + whereOwner(alice))
			created := h.Version("settings", 0, "<v>own</v>")
			n.as.Update(alice, created).Expect(h.Success)
			release()
			// The subscription ended with the data, so it is as good to drop the deletion as to follow it.
			if pnrs := n.delivered(n.as); len(pnrs) > 0 {
				pnrs[len(pnrs)-1].ExpectData(created)
			}
		},
	})
}

func TestOwnWriteFollowsAnOlderVersionThatFailsOverToAnotherConnection(t *testing.T) {
	for name, fail := range map[string]func(*h.AS, h.PNR){
		"too busy": func(as *h.AS, held h.PNR) { as.Usually(h.TooBusy); held.Answer(h.TooBusy) },
		"closed":   func(as *h.AS, _ h.PNR) { as.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			first, second := n.as, n.node.Connect(tasHost)
			subscribe(first, about(alice, 0, settings))
			first.Usually(h.Hold)
			second.Usually(h.Hold)
			n.Exec(setSettings(alice, "older"))
			h.Eventually(t, "a PNR", func() bool { return first.Unread()+second.Unread() > 0 })
			if second.Unread() > 0 {
				first, second = second, first
			}
			held := first.NextPNR()
			second.Usually(h.Success)
			own := h.Version("settings", 2, "<v>own</v>")
			second.Update(alice, own).Expect(h.Success)
			fail(first, held)
			pnrs := n.delivered(second)
			pnrs[len(pnrs)-1].ExpectData(own)
		})
	}
}

func TestValueThatChangesBackIsSentToAnASThatReadTheOneBetween(t *testing.T) {
	name := about(alice, 12)
	readBy := func(read func(n *network) h.Received) func(*network) {
		return func(n *network) {
			n.Exec(setSCSCF("sip:a"))
			subscribe(n.as, name)
			release := n.stall(alice)
			n.Exec(setSCSCF("sip:b"))
			expectLeaves(n.t, read(n), scscfName+"sip:b")
			n.Exec(setSCSCF("sip:a"))
			release()
			n.expect(n.as, scscfName+"sip:a")
		}
	}
	onOneNode(t, map[string]func(*network){
		"in a UDA":  readBy(func(n *network) h.Received { return n.as.Do(name.udr(n.as)) }),
		"in an SNA": readBy(func(n *network) h.Received { return n.as.Do(name.snr(n.as, withData)) }),
		"on another node": readBy(func(n *network) h.Received {
			other := n.StartNode()
			defer other.Stop()
			as := other.Connect(tasHost)
			return as.Do(name.udr(as))
		}),
	})
}

func TestPendingAuthenticationHidesNoDeregistration(t *testing.T) {
	onOneNode(t, map[string]func(*network){
		"it begins before the PNR has its turn": func(n *network) {
			n.Exec(setState(alice, "phone", "registered"))
			subscribe(n.as, about(alice, 11))
			release := n.stall(alice)
			n.Exec(setState(alice, "phone", "not_registered"))
			n.Exec(setState(alice, "phone", "authentication_pending"))
			release()
			n.expect(n.as, userState+"0")
		},
		"it is that of another device": func(n *network) {
			n.Exec(setState(family, "phone", "registered") + ";" + setState(family, "tablet", "authentication_pending"))
			subscribe(n.as, about(family, 11))
			n.Exec(setState(family, "phone", "not_registered"))
			n.expect(n.as, userState+"0")
		},
		"the SNA showed it, and it fails": func(n *network) {
			n.Exec(setState(alice, "phone", "authentication_pending"))
			expectLeaves(n.t, n.as.Do(about(alice, 11).snr(n.as, withData)), userState+"3")
			n.Exec(setState(alice, "phone", "not_registered"))
			n.expect(n.as, userState+"0")
		},
	})
}

// The set's own members keep their content, but their next update needs the new number.
func TestEveryAliasHearsTheNumberThatAJoinerBrings(t *testing.T) {
	n := newNetwork(t)
	n.Exec("UPDATE repository_data SET sequence_number = 9" + whereOwner(family))
	member := n.node.Connect(watcherHost)
	subscribe(n.as, about(family, 0, settings))
	subscribe(member, about(alice, 0, settings))
	n.Exec(setPublic(family, "alias_set = 'alice'"))

	present := n.as.Pull(family, "settings").Document().Instances[0]
	if present.Sequence <= 9 || present.Data != "<v>alice</v>" {
		t.Fatalf("got %s, want the set's document with a number above 9", present)
	}
	n.expect(n.as, settingsAt(present.Sequence, "alice")...)
	n.expect(member, settingsAt(present.Sequence, "alice")...)
}

// 7.6.13: the element enables tracing by being there, however empty.
func TestRemovedTraceInfoIsLeftOutOfThePNR(t *testing.T) {
	removal := func(p topic, features uint32, sql string) func(*network) {
		return func(n *network) {
			n.Exec(setPublic(alice, "service_level_trace_info = 'on'"))
			subscribe(n.as.WithFeatures(features), p)
			n.Exec(sql)
			pnrs := n.delivered(n.as)
			if len(pnrs) != 1 || !pnrs[0].Has(h.UserData) || strings.Contains(pnrs[0].Get(h.UserData).Text(), "ServiceLevelTraceInfo") {
				n.t.Fatalf("got %v, want one PNR with no ServiceLevelTraceInfo", pnrs)
			}
		}
	}
	cleared := setPublic(alice, "service_level_trace_info = NULL")
	onOneNode(t, map[string]func(*network){
		"of a public identity":                        removal(about(alice, 21), 0, cleared),
		"with Notif-Eff":                              removal(about(alice, 21), h.NotifEff, cleared),
		"of an MSISDN that loses the traced identity": removal(aboutPhoneNumber(21), 0, unpair(alice, "phone")),
	})
}

// Annex C.1: from the second set on, the sets are told apart by name, with Notif-Eff or without.
func TestAnswerToASubscriptionToASecondIdentitySetNamesIt(t *testing.T) {
	with := func(features uint32) func(*network) {
		return func(n *network) {
			as, all := n.as.WithFeatures(features), about(alice, 10, allSet)
			for range 2 { // A renewal is no second set.
				expectLeaves(n.t, as.Do(all.snr(as, withData)), identifiers(alice, aliceTel, family)...)
			}
			expectLeaves(n.t, as.Do(about(alice, 10, implicitSet).snr(as, withData)), identitiesIn(ext+"ImplicitIdentities", alice, aliceTel)...)
			expectLeaves(n.t, as.Do(all.snr(as, withData)), identitiesIn(ext+"AllIdentities", alice, aliceTel, family)...)

			other := n.node.Connect(watcherHost)
			expectLeaves(n.t, other.Do(about(alice, 10, aliasSet).snr(other, withData)), identifiers(alice, aliceTel)...)
		}
	}
	onOneNode(t, map[string]func(*network){"with no features": with(0), "with Notif-Eff": with(h.NotifEff)})
}
