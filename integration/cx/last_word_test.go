package cx_test

import (
	"fmt"
	"testing"

	h "pghss/integration/harness"
)

const (
	// maskAlice takes alice's profile from phoneOutline to maskedOutline.
	maskAlice     = maskVoicemail + " AND alias_set = 'a'"
	maskedOutline = "{[sip:alice tel:+15550100001] [1]} {[sip:temporary] []}"
)

// sibling connects another Diameter host of the same S-CSCF.
func (c *cscf) sibling() *cscf {
	c.t.Helper()
	other := c.connect(secondHost)
	other.name = c.name
	return other
}

// refresh re-registers alice, and says that the S-CSCF has her data already.
func (c *cscf) refresh() h.Received {
	c.t.Helper()
	return c.Do(c.sarRequest(reRegistration, alice, aliceSIP).Set(code(624).Uint(1))).Expect(h.Success)
}

// acceptRequests answers every request of one kind until the outbox is empty, and returns them.
func (c *cscf) acceptRequests(command uint32, hosts ...*cscf) (requests []*h.Message) {
	c.t.Helper()
	h.Eventually(c.t, "an empty outbox", func() bool {
		for _, host := range append(hosts, c) {
			if m := host.PollRequest(command); m != nil {
				requests = append(requests, m)
				host.answer(m, h.Success)
			}
		}
		return c.db.Query("SELECT count(*) FROM notification_outbox") == "0"
	})
	return requests
}

func TestDeregistrationIsNotifiedThoughAnAuthenticationFollowsAndNeverEnds(t *testing.T) {
	by := func(deregister func(c *cscf)) func(*cscf) {
		return func(c *cscf) {
			c.register(alice, aliceSIP)
			as := c.node.Connect("tas.ims.example.org")
			as.Update(aliceSIP, h.Version("Notes", 0, "<a/>")).Expect(h.Success)
			as.Subscribe(aliceSIP, "Notes").Expect(h.Success)
			as.Do(as.Request(h.SubscribeNotifications, h.User(aliceSIP), h.DataReference.Uint(11), h.SubsReqType.Uint(0))).Expect(h.Success)
			// An unanswered PNR keeps the state from being read until the authentication has begun.
			as.Script(h.Hold)
			c.db.Exec("UPDATE repository_data SET service_data = '<b/>'")
			held := as.NextPNR()

			deregister(c)
			c.mar(alice, aliceSIP, aka).Expect(h.Success)
			held.Answer(h.Success)
			c.db.AwaitEmptyOutbox()
			expect(c.t, "PNRs", as.Unread(), 1)
			var data struct {
				State string `xml:"Sh-IMS-Data>IMSUserState"`
			}
			as.NextPNR().Decode(&data)
			expect(c.t, "IMSUserState", data.State, "0")
		}
	}
	onOneNode(t, map[string]func(*cscf){
		"by a SAR": by(func(c *cscf) { c.sar(userDeregistration, alice, aliceSIP).Expect(h.Success) }),
		"by the HSS": by(func(c *cscf) {
			c.db.Exec("SELECT deregister('alice')")
			c.expectRTR(alice, permanentTermination, aliceSIP, aliceTel, temporary)
		}),
	})
}

func TestRequestQueuedForOneHostOfAnSCSCFDoesNotUndoWhatAnotherHeard(t *testing.T) {
	// lose has the first host go away with a request unanswered.
	lose := func(c *cscf, change string, command uint32) {
		c.register(alice, aliceSIP)
		c.db.Exec(change)
		c.next(command, alice)
		c.Close()
		c.db.Await("0", "SELECT count(*) FROM notification_outbox WHERE leased_until IS NOT NULL")
	}
	onOneNode(t, map[string]func(*cscf){
		"an older profile": func(c *cscf) {
			lose(c, maskAlice, pprCommand)
			second := c.sibling()
			// The second host has had later requests, so the node is done with that part of its queue.
			second.register(desk, reception)
			for i := range 5 {
				c.db.Exec("UPDATE subscribers SET charging_primary_event = $1 WHERE name = 'reception'", fmt.Sprint("aaa://ocs", i))
				second.answer(second.next(pprCommand, desk), h.Success)
				c.db.Await("0", "SELECT count(*) FROM notification_outbox WHERE user_name = $1", desk)
			}
			second.sar(reRegistration, alice, aliceSIP).Expect(h.Success)
			c.db.Exec("DELETE FROM dsai")
			for heard := ""; heard != phoneOutline; {
				m := second.next(pprCommand, alice)
				heard = outline(c.t, m)
				second.answer(m, h.Success)
			}
			for _, m := range second.acceptRequests(pprCommand, c.connect(c.Host)) {
				expect(c.t, "a profile that came after the present one", outline(c.t, m), phoneOutline)
			}
		},
		"a profile that the other host believes it has": func(c *cscf) {
			lose(c, maskAlice, pprCommand)
			second := c.sibling()
			if answer := second.refresh(); answer.Has(userData) {
				expect(c.t, "the profile", outline(c.t, answer.Message), maskedOutline)
			} else {
				second.expectPPR(alice, maskedOutline)
			}
		},
		"a termination": func(c *cscf) {
			lose(c, "SELECT deregister('alice')", rtrCommand)
			second := c.sibling()
			second.register(alice, aliceSIP)
			expect(c.t, "RTRs after the new registration", len(second.acceptRequests(rtrCommand, c.connect(c.Host))), 0)
			c.expectState("alice", c.name, phone("registered")...)
		},
	})
}

func TestProfileThatChangesBackIsPushedToAnSCSCFThatDownloadedTheOneBetween(t *testing.T) {
	c := start(t, unhurried...)
	c.register(alice, aliceSIP)
	c.db.Exec("UPDATE subscribers SET charging_primary_event = 'aaa://new'")
	held := c.next(pprCommand, alice)
	c.db.Exec(maskAlice)
	expect(t, "the profile", outline(t, c.sar(reRegistration, alice, aliceSIP).Message), maskedOutline)
	c.db.Exec("DELETE FROM dsai")
	c.answer(held, h.Success)
	c.expectPPR(alice, phoneOutline)
}

// refuseWhileLocked refuses a push of alice's profile, and returns once the node has dealt with that answer and the
// locks are gone.
func (c *cscf) refuseWhileLocked(result h.Result, lock string) {
	c.t.Helper()
	c.register(alice, aliceSIP)
	c.register(desk, reception)
	c.db.Exec(maskAlice)
	push := c.next(pprCommand, alice)
	open := c.db.Begin(lock)
	c.answer(push, result)

	// Once a later answer has been dealt with, the node has met the lock, and that held up no one else.
	c.db.Exec("UPDATE subscribers SET charging_primary_event = 'aaa://new' WHERE name = 'reception'")
	c.answer(c.next(pprCommand, desk), h.Success)
	c.db.Await("0", "SELECT count(*) FROM notification_outbox WHERE user_name = $1", desk)
	open.Commit()
}

// 6.2.2.1.
func TestRefusedPushDeregistersOnceTheSubscriberIsUnlocked(t *testing.T) {
	const (
		editAlice = "UPDATE subscribers SET visited_networks = '{}' WHERE name = 'alice'"
		herSCSCF  = "SELECT scscf_name FROM subscribers WHERE name = 'alice'"
	)
	onOneNode(t, map[string]func(*cscf){
		"5001": func(c *cscf) {
			c.refuseWhileLocked(h.UserUnknown, editAlice)
			c.db.Await("", herSCSCF)
			c.expectState("alice", "")
			c.expectNoRequest()
		},
		"5008": func(c *cscf) {
			c.refuseWhileLocked(h.TooMuchData, editAlice)
			c.expectRTR(alice, serverChange, aliceSIP, aliceTel, temporary)
			c.expectState("alice", "")
		},
	})
}

func TestDataThatWasRefusedIsDownloadedThoughTheSCSCFSaysThatItHasIt(t *testing.T) {
	refuse := func(c *cscf, change string) h.Received {
		c.register(alice, aliceSIP)
		c.db.Exec(change)
		c.answer(c.next(pprCommand, alice), h.UnableToComply)
		c.expectNoRequest()
		return c.refresh()
	}
	onOneNode(t, map[string]func(*cscf){
		"the profile": func(c *cscf) {
			expect(c.t, "the profile", outline(c.t, refuse(c, maskAlice).Message), maskedOutline)
		},
		"the charging addresses": func(c *cscf) {
			answer := refuse(c, "UPDATE subscribers SET charging_primary_event = 'aaa://new'")
			expect(c.t, "the address", answer.Get(charging).Members().Get(code(619)).Text(), "aaa://new")
		},
		"the profile of a registration that was locked": func(c *cscf) {
			c.refuseWhileLocked(h.UnableToComply, "SELECT FROM scscf_registrations WHERE private_identity = '"+alice+"' FOR UPDATE")
			c.expectNoRequest()
			expect(c.t, "the profile", outline(c.t, c.refresh().Message), maskedOutline)
		},
	})
}

func TestChangeThatWasGivenUpBeforeItsPushIsDownloaded(t *testing.T) {
	c := start(t)
	c.register(alice, aliceSIP)
	c.node.Kill()
	c.db.Exec(maskAlice)
	c.db.StartNode("--notification-retention", "1ms", "--sweep-interval", "50ms")
	c.db.Await("profile_changed", "SELECT string_agg(kind, ' ') FROM notification_failures")
	if !c.at().refresh().Has(userData) {
		t.Error("the SAA has no profile")
	}
}

func TestSharedProfileThatChangesBackIsPushedThoughTheDeviceThatDownloadedTheOneBetweenHasGone(t *testing.T) {
	c := start(t, unhurried...)
	c.register(desk, reception)
	c.db.Exec("UPDATE subscribers SET charging_primary_event = 'aaa://new' WHERE name = 'reception'")
	held := c.next(pprCommand, desk)
	c.db.Exec(maskVoicemail)
	c.register(tablet, reception)
	c.sar(userDeregistration, tablet, reception).Expect(h.Success)
	c.db.Exec("DELETE FROM dsai")
	c.answer(held, h.Success)
	c.expectPPR(desk, "{[sip:reception] [1 2]}")
}
