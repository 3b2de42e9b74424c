package notifications_test

import "testing"

func TestRowThatCannotBeSentIsRecordedAndBlocksNothing(t *testing.T) {
	// values are those of kind, content and namespaces.
	row := func(values string) func(*network) {
		return func(n *network) {
			subscribe(n.as, about(alice, 0, settings), about(family, 0, settings))
			n.Exec(`INSERT INTO notification_outbox (origin_host, subscription_id, subscriber_id, identity, identity_type, requested_identity,
					data_reference, access_key, combinable, sequence_number, kind, content, namespaces)
				SELECT origin_host, id, subscriber_id, identity, identity_type, requested_identity, data_reference, access_key, false, 0, ` + values + `
				FROM sh_subscriptions WHERE identity = '` + alice + `';` + setSettings(alice, "same identity") + ";" + setSettings(family, "other identity"))
			n.expectApart(n.as, settingsAt(1, "same identity"), settingsAt(1, "other identity"))
			n.Expect(alice+"|t", "SELECT identity, reason <> '' FROM notification_failures")
			n.expectSubscriptions("2")
		}
	}
	onOneNode(t, map[string]func(*network){
		"an unknown kind":             row("'telegram', '<v/>', NULL"),
		"unreadable content":          row("'rendered', 'not JSON', NULL"),
		"unreadable namespaces":       row("'repository_data', '<v/>', '[1]'"),
		"more than Diameter's 16 MiB": row("'repository_data', repeat('x', 17000000), NULL"),
	})
}
