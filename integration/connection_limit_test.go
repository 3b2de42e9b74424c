package integration_test

import (
	"fmt"
	"testing"

	"pghss/db/dbtest"
	"pghss/db/localpg"
	h "pghss/integration/harness"
)

func TestRequestsWaitForTheFewConnectionsThatTheRoleMayOpen(t *testing.T) {
	const users = 60
	db := provisioned(t)
	db.Exec(fmt.Sprintf(`INSERT INTO subscribers (name) SELECT 'user' || n FROM generate_series(1, %d) n;
		INSERT INTO public_identities (subscriber_id, identity) SELECT id, 'sip:' || name || '@example.org' FROM subscribers WHERE name LIKE 'user%%';
		INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data)
			SELECT subscriber_id, data_owner, '%s', '<v>0</v>' FROM public_identities WHERE identity LIKE 'sip:user%%'`, users, mmtel))
	superuser := db.URL + "&user=" + localpg.Superuser
	dbtest.Exec(t, superuser, "CREATE ROLE two_connections LOGIN CONNECTION LIMIT 2 IN ROLE "+localpg.Owner)
	t.Cleanup(func() { dbtest.Exec(t, superuser, "DROP ROLE two_connections") })
	node := h.StartNode(t, append([]string{"--database-url", db.URL + "&user=two_connections"}, patient...)...)
	subscriber, writer := node.Connect(watcher), node.Connect(tas)

	forEachUserAtOnce := func(as *h.AS, request func(identity string) *h.Message) {
		t.Helper()
		var pending []*h.Pending
		for i := range users {
			pending = append(pending, as.Send(request(fmt.Sprintf("sip:user%d@example.org", i+1))))
		}
		for _, p := range pending {
			p.Wait().Expect(h.Success)
		}
	}
	forEachUserAtOnce(subscriber, func(identity string) *h.Message { return subscriber.SNR(identity, mmtel) })
	forEachUserAtOnce(writer, func(identity string) *h.Message { return writer.PUR(identity, version(mmtel, 1)) })
	forEachUserAtOnce(writer, func(identity string) *h.Message { return writer.UDR(identity, mmtel) })
	for range users {
		subscriber.NextPNR().ExpectData(version(mmtel, 1))
	}
}
