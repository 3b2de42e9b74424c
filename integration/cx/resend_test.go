package cx_test

import (
	"slices"
	"testing"

	h "pghss/integration/harness"
)

// RFC 6733 clause 3: a duplicate must not affect any state.
func TestResentRequestChangesNothing(t *testing.T) {
	// Each sends its duplicate through again, which is the same CSCF.
	checks := map[string]func(c, again *cscf){
		"a deregistration": func(c, again *cscf) {
			c.register(alice, aliceSIP)
			first := c.sarRequest(userDeregistration, alice, aliceSIP)
			c.Do(first).Expect(h.Success)
			c.register(alice, aliceSIP)
			again.Do(first.Resend()).Expect(h.Success)
			c.expectState("alice", c.name, phone("registered")...)
		},
		"a registration": func(c, again *cscf) {
			first := c.sarRequest(registration, alice, aliceSIP)
			c.Do(first).Expect(h.Success)
			expect(c.t, "the profile", outline(c.t, again.Do(first.Resend()).Expect(h.Success).Message), phoneOutline)
			c.sar(userDeregistration, alice, aliceSIP).Expect(h.Success)
			again.Do(first.Resend()).Expect(h.Success)
			c.expectState("alice", "")
			c.db.Expect("0", "SELECT count(*) FROM scscf_registrations")
		},
		"an authentication that has failed since": func(c, again *cscf) {
			first := c.marRequest(alice, aliceSIP, aka, 2)
			numbers := sequenceNumbers(c.t, c.Do(first))
			c.sar(authenticationFailure, alice, aliceSIP).Expect(h.Success)
			for range 2 {
				numbers = append(numbers, sequenceNumbers(c.t, again.Do(first.Resend()))...)
			}
			c.expectState("alice", "")
			numbers = append(numbers, c.nextSQN())
			slices.Sort(numbers)
			expect(c.t, "different SQNs", len(slices.Compact(numbers)), 7)
		},
		"an authentication, after another S-CSCF has taken over": func(c, again *cscf) {
			first := c.marRequest(alice, aliceSIP, aka, 1)
			c.Do(first).Expect(h.Success)
			other := c.connect(secondHost)
			other.mar(alice, aliceSIP, aka).Expect(h.Success)
			other.register(alice, aliceSIP)
			again.Do(first.Resend())
			c.expectState("alice", other.name, phone("registered")...)
			c.expectNoRequest()
		},
	}
	cases := map[string]func(*cscf){
		"unless the first never arrived": func(c *cscf) {
			c.Do(c.marRequest(alice, aliceSIP, aka, 1).Resend()).Expect(h.Success)
			c.expectState("alice", c.name, phone("authentication_pending")...)
			c.Do(c.sarRequest(registration, alice, aliceSIP).Resend()).Expect(h.Success)
			c.expectState("alice", c.name, phone("registered")...)
		},
	}
	for name, check := range checks {
		cases[name] = func(c *cscf) { check(c, c) }
		cases[name+", on another node"] = func(c *cscf) { check(c, c.at(unhurried...)) }
	}
	onOneNode(t, cases)
}
