package notifications_test

import (
	"testing"

	h "pghss/integration/harness"
)

// onOneNode runs cases one after the other. Each starts with the subscribers as they are in testdata, an empty outbox
// and a new connection.
func onOneNode(t *testing.T, cases map[string]func(n *network)) {
	t.Helper()
	shared := newNetwork(t)
	shared.as.Close()
	for name, check := range cases {
		t.Run(name, func(t *testing.T) {
			node, db := shared.node.Within(t)
			db.Exec(subscribersSQL)
			db.Exec("UPDATE repository_data SET sequence_number = 0; DELETE FROM notification_outbox; DELETE FROM notification_failures")
			check(&network{Database: db, t: t, node: node, as: node.Connect(tasHost)})
		})
	}
}

func (p topic) unsubscription(as *h.AS) *h.Message { return p.snr(as).Set(h.SubsReqType.Uint(1)) }

func (n *network) expectSubscriptions(want string) {
	n.t.Helper()
	n.Expect(want, "SELECT count(*) FROM sh_subscriptions")
}

// setSettings changes the document of an identity, and leaves the numbering to pghss.
func setSettings(identity, value string) string {
	return "UPDATE repository_data SET service_data = '<v>" + value + "</v>'" + whereOwner(identity)
}

func whereOwner(identity string) string {
	return " WHERE (subscriber_id, data_owner) = (SELECT subscriber_id, data_owner FROM public_identities WHERE identity = '" + identity + "')"
}
