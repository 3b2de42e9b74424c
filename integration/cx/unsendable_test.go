package cx_test

import "testing"

func TestRowThatCannotBeSentIsRecordedAndBlocksNothing(t *testing.T) {
	spoiled := func(assignment string) func(*cscf) {
		return func(c *cscf) {
			c.register(alice, work)
			c.register(desk, reception)
			c.Close()
			c.db.Exec("SELECT deregister('alice'); UPDATE notification_outbox SET " + assignment + " WHERE kind = 'registration_termination'")
			// A later registration, here through another host, is a reason to look into the row and see if it still applies.
			second := c.sibling()
			second.register(alice, aliceSIP)
			c = c.connect(c.Host)
			c.register(alice, aliceSIP)

			c.db.Exec("SELECT deregister('reception')")
			c.expectRTR(desk, permanentTermination, reception)
			c.db.Exec(maskAlice)
			c.expectPPR(alice, maskedOutline)
			c.expectNoRequest()
			c.db.Expect(work+"|t", "SELECT requested_identity, reason <> '' FROM notification_failures")
		}
	}
	onOneNode(t, map[string]func(*cscf){
		"an unknown kind":             spoiled("kind = 'telegram'"),
		"unreadable content":          spoiled("content = 'not JSON'"),
		"more than Diameter's 16 MiB": spoiled("content = (content::jsonb || jsonb_build_object('message', repeat('x', 17000000)))::text"),
	})
}
