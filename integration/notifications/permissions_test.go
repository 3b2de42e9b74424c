package notifications_test

import "testing"

// 6.2: the subscriptions that the permission allowed end, and no others. Giving it back does not revive them.
func TestLostPermissionEndsItsSubscriptions(t *testing.T) {
	t.Parallel()
	const (
		member = "as1.pool.example.org"
		revoke = "DELETE FROM peer_permissions WHERE operation = 'subscribe' AND data_reference = 12"
		grant  = "INSERT INTO peer_permissions SELECT id, 'subscribe', 12 FROM peers ON CONFLICT DO NOTHING"
	)
	shadow := func(host string) string {
		return `WITH added AS (INSERT INTO peers (origin_host, role) VALUES ('` + host + `', 'application_server') RETURNING id)
			INSERT INTO peer_permissions SELECT id, 'subscribe', unnest('{16, 23}'::integer[]) FROM added`
	}
	for name, c := range map[string]struct{ host, sql string }{
		"its own row":                      {watcherHost, revoke},
		"its own row, changed":             {watcherHost, "DELETE FROM peer_permissions WHERE operation = 'pull'; UPDATE peer_permissions SET operation = 'pull' WHERE operation = 'subscribe' AND data_reference = 12"},
		"the row of its pool":              {member, revoke},
		"a new row that shadows the pool":  {member, shadow(member)},
		"a new pool that shadows the pool": {"as1.east.pool.example.org", shadow("*.east.pool.example.org")},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			n.as = n.node.Connect(c.host)
			subscribe(n.as, about(alice, 12), about(alice, 23))
			release := n.stall(alice)
			n.Exec(setSCSCF("sip:queued") + ";" + setPublic(alice, "service_priority_level = 1"))

			n.Exec(c.sql)
			n.Expect("16\n23", "SELECT data_reference FROM sh_subscriptions ORDER BY 1")
			n.Exec(grant)
			n.Exec(setSCSCF("sip:later"))
			release()
			n.expect(n.as, priorityLevel+"1")
		})
	}
}

func TestPermissionThatIsPutBackInTheSameTransactionEndsNothing(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about(alice, 12))
	n.Exec("DELETE FROM peer_permissions; INSERT INTO peer_permissions SELECT id, 'subscribe', 12 FROM peers")
	n.Exec(setSCSCF("sip:a"))
	n.expect(n.as, scscfName+"sip:a")
}
