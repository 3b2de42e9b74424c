package cx_test

import (
	"fmt"
	"testing"

	h "pghss/integration/harness"
)

// In these tests a push that is left unanswered never times out, so a request that waited for one would never come.

func TestTerminationDoesNotWaitForAnUnansweredPushOfItsSubscriber(t *testing.T) {
	of := func(set ...string) func(*cscf) {
		return func(c *cscf) {
			c.register(alice, work)
			c.register(alice, aliceSIP)
			c.db.Exec(maskAlice)
			c.next(pprCommand, alice)
			c.db.Exec("SELECT deregister('alice', $1)", set[0])
			c.expectRTR(alice, permanentTermination, set...)
		}
	}
	onOneNode(t, map[string]func(*cscf){
		"for another set":  of(work),
		"for the same set": of(aliceSIP, aliceTel, temporary),
	})
}

// crowdSize is more than the requests that a peer may leave unanswered.
const crowdSize = 300

// registerCrowd adds subscribers with a profile of their own, and registers them.
func (c *cscf) registerCrowd() {
	c.t.Helper()
	c.db.Exec(fmt.Sprintf(`INSERT INTO service_profiles (name) VALUES ('crowd');
		INSERT INTO subscribers (name) SELECT 'user' || n FROM generate_series(1, %d) n;
		INSERT INTO private_identities (subscriber_id, identity) SELECT id, name FROM subscribers WHERE name LIKE 'user%%';
		INSERT INTO public_identities (subscriber_id, identity, service_profile_id)
			SELECT s.id, 'sip:' || s.name || '@example.org', p.id FROM subscribers s, service_profiles p WHERE s.name LIKE 'user%%' AND p.name = 'crowd';
		INSERT INTO identity_pairs SELECT subscriber_id, p.id, d.id FROM public_identities p JOIN private_identities d USING (subscriber_id)
			WHERE d.identity LIKE 'user%%'`, crowdSize))
	const atOnce = 50
	for first := 1; first <= crowdSize; first += atOnce {
		var pending []*h.Pending
		for i := range atOnce {
			name := fmt.Sprint("user", first+i)
			pending = append(pending, c.Send(c.sarRequest(registration, name, "sip:"+name+"@example.org")))
		}
		for _, p := range pending {
			p.Wait().Expect(h.Success)
		}
	}
}

func TestTerminationAndLiveChangeOvertakeHundredsOfUnansweredPushes(t *testing.T) {
	c := start(t, unhurried...)
	c.registerCrowd()
	c.register(alice, aliceSIP)
	c.register(desk, reception)
	c.db.Exec(`INSERT INTO filter_criteria SELECT p.id, 0, xml FROM service_profiles p, filter_criteria WHERE p.name = 'crowd' AND priority = 1`)
	for range 100 {
		c.AwaitRequest(pprCommand)
	}

	c.db.Exec("SELECT deregister('reception')")
	c.expectRTR(desk, permanentTermination, reception)

	c.db.Exec(maskAlice)
	push := c.AwaitRequest(pprCommand)
	for push.Get(h.UserName).Text() != alice {
		push = c.AwaitRequest(pprCommand)
	}
	expect(t, "the pushed profile", outline(t, push), maskedOutline)

	// None of these is bulk work, so they take up whatever room was kept for live changes.
	for i := range crowdSize {
		c.db.Exec("UPDATE subscribers SET charging_primary_event = 'aaa://new' WHERE name = $1", fmt.Sprint("user", i+1))
	}
	c.register(tablet, reception)
	c.db.Exec("DELETE FROM subscribers WHERE name = 'reception'")
	c.expectRTR(tablet, permanentTermination, reception)
}

func TestOutboxNamesTheApplicationAndPriorityOfCxRequests(t *testing.T) {
	c := start(t, unhurried...)
	c.register(alice, aliceSIP)
	c.register(desk, reception)
	c.db.Exec(maskAlice)
	push := c.next(pprCommand, alice)
	c.db.Exec("SELECT deregister('reception')")
	c.db.Expect(alice+"|cx|live\n"+desk+"|cx|termination", "SELECT DISTINCT user_name, application, priority FROM notification_outbox ORDER BY 1")
	c.answer(push, h.UnableToComply)
	c.db.Await("cx", "SELECT application FROM notification_failures")
}
