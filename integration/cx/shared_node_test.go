package cx_test

import "testing"

const secondHost = "two.cscf.ims.example.org"

// unhurried keeps a busy machine from turning a held request into a resend, or a wait for a lock into a refusal.
var unhurried = []string{"--notification-timeout", "1h", "--lock-wait", "30s", "--request-timeout", "30s"}

// onOneNode runs cases one after the other. Each starts with the test network, an empty outbox and a new connection.
func onOneNode(t *testing.T, cases map[string]func(c *cscf)) {
	t.Helper()
	shared := start(t, unhurried...)
	shared.Close()
	for name, check := range cases {
		t.Run(name, func(t *testing.T) {
			node, db := shared.node.Within(t)
			db.Exec("DELETE FROM sh_subscriptions; DELETE FROM subscribers")
			db.Exec("DELETE FROM notification_outbox; DELETE FROM notification_failures")
			db.Import(network)
			check((&cscf{t: t, db: db, node: node}).connect(shared.Host))
		})
	}
}
