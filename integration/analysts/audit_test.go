package analysts_test

import (
	"strings"
	"testing"

	"pghss/docs/examples"
	h "pghss/integration/harness"
)

const entries = `SELECT action, object_name, table_name, concat_ws(' ', public_identity, private_identity), old_values, new_values
	FROM audit_trail ORDER BY table_name, id`

func TestImportLeavesOneEntryForANewSubscriberAndTheNetChangeOfAnOldOne(t *testing.T) {
	db := example(t)
	db.Expect("alice bob conferencing pbx reception|insert|import", `SELECT string_agg(object_name, ' ' ORDER BY object_name), action, source
		FROM audit_trail WHERE object_type = 'subscriber' GROUP BY action, source`)
	db.Expect("t", "SELECT (SELECT count(*) FROM peer_permissions) = count(*) FROM audit_trail WHERE table_name = 'peer_permissions'")
	db.Expect("telephony|filter_criteria\ntelephony|filter_criteria\ntelephony|service_profiles",
		"SELECT object_name, table_name FROM audit_trail WHERE object_type = 'service_profile' ORDER BY 2")

	db.Exec("DELETE FROM audit_trail")
	db.Import(strings.NewReplacer(`imsi: "001010000000002"`, `imsi: "001010000000009"`, "      - identity: tablet@ims.example.org\n", "").Replace(examples.Network))
	db.Expect(`update|001010000000002@ims.example.org|{"imsi": "001010000000002"}|{"imsi": "001010000000009"}
delete|tablet@ims.example.org|{"identity": "tablet@ims.example.org"}|`,
		`SELECT action, private_identity, old_values - '{id, subscriber_id}'::text[], new_values FROM audit_trail
		WHERE table_name = 'private_identities' ORDER BY object_name`)
}

func TestDirectSQLIsAudited(t *testing.T) {
	db := example(t)
	for _, c := range []struct{ sql, want string }{
		{"UPDATE subscribers SET name = 'bert' WHERE name = 'bob'", `update|bert|subscribers||{"name": "bob"}|{"name": "bert"}`},
		{"UPDATE public_identities SET barred = true, alias_set = 'x' WHERE identity = 'sip:pbx@ims.example.org'",
			`update|pbx|public_identities|sip:pbx@ims.example.org|{"barred": false, "alias_set": null}|{"barred": true, "alias_set": "x"}`},
		{"UPDATE credentials SET k = op, password = 'made-up', sqn = 9 WHERE subscriber_id = 1",
			`update|alice|credentials|001010000000001@ims.example.org|{"k": "hidden", "password": null}|{"k": null, "password": "hidden"}`},
		{"INSERT INTO dsai VALUES (1, 1, 'fax', 'active')",
			`insert|alice|dsai|` + alice + `||{"tag": "fax", "state": "active", "subscriber_id": 1, "public_identity_id": 1}`},
		{"UPDATE dsai SET tag = 'telex' WHERE tag = 'fax'", `update|alice|dsai|` + alice + `|{"tag": "fax"}|{"tag": "telex"}`},
		{"UPDATE peers SET role = 'agent' WHERE id = 2", `update|` + watcher + `|peers||{"role": "application_server"}|{"role": "agent"}`},
		{"DELETE FROM peer_permissions WHERE operation = 'update' AND data_reference = 0",
			`delete|` + tas + `|peer_permissions||{"peer_id": 1, "operation": "update", "data_reference": 0}|`},
		{"UPDATE filter_criteria SET dsai_tags = '{}' WHERE priority = 1",
			`update|telephony|filter_criteria||{"dsai_tags": ["mmtel"]}|{"dsai_tags": []}`},

		{"UPDATE subscribers SET name = name", ""},
		{"UPDATE public_identities SET barred = NOT barred; UPDATE public_identities SET barred = NOT barred", ""},
		{"UPDATE credentials SET sqn = sqn + 32", ""},
		{"UPDATE identity_pairs SET registration_state = 'not_registered'", ""},
		{"UPDATE serving_nodes SET ssid = 'other'", ""},
	} {
		db.Exec("DELETE FROM audit_trail")
		db.Exec(c.sql)
		if got := db.Query(entries); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.sql, got, c.want)
		}
	}
	expectRefused(t, db, "23514", "TRUNCATE credentials")
}

func TestEntriesSayWhoAndHowButNotWhatTheNetworkWrote(t *testing.T) {
	db := example(t)
	createRole(t, db, "clerk")
	db.Exec("GRANT SELECT, UPDATE ON private_identities TO clerk; DELETE FROM audit_trail")
	clerk := h.OpenDatabase(t, as(db, "clerk"))
	clerk.Exec("UPDATE private_identities SET stn_sr = '1' WHERE id = 1")
	clerk.Exec("SET LOCAL pghss.actor = 'ticket 7'; UPDATE private_identities SET stn_sr = '2' WHERE id = 1")

	server := db.StartNode().Connect(tas)
	server.Subscribe(alice, mmtel).Expect(h.Success)
	server.Do(server.Request(h.ProfileUpdate, h.User(alice), h.DataReference.Uint(27),
		h.UserData.Text("<Sh-Data><Sh-IMS-Data><Extension><Extension><Extension><Extension><STN-SR>3</STN-SR></Extension></Extension></Extension></Extension></Sh-IMS-Data></Sh-Data>"))).Expect(h.Success)

	db.Expect("clerk|sql|1|t\nticket 7|sql|2|t",
		"SELECT changed_by, source, new_values ->> 'stn_sr', changed_at > now() - interval '5 minutes' FROM audit_trail ORDER BY id")
}

func TestCascadedDeletesStillNameTheirOwners(t *testing.T) {
	db := example(t)
	db.Exec("DELETE FROM audit_trail; DELETE FROM subscribers WHERE name = 'bob'; DELETE FROM peers WHERE id = 2")
	const device = "001010000000002@ims.example.org"
	db.Expect(strings.Join([]string{
		"bob|credentials||" + device,
		"bob|external_identifiers||" + device,
		"bob|identity_pairs|sip:bob@ims.example.org|" + device,
		"bob|identity_pairs|tel:+15550100002|" + device,
		"bob|private_identities||" + device,
		"bob|public_identities|sip:bob@ims.example.org|",
		"bob|public_identities|tel:+15550100002|",
		"bob|subscribers||",
		watcher + "|peer_permissions||",
		watcher + "|peers||",
	}, "\n"), "SELECT DISTINCT object_name, table_name, public_identity, private_identity FROM audit_trail ORDER BY 1, 2, 3")
}

func TestADeviceThatChangesHandsIsInTheTrailOfBoth(t *testing.T) {
	db := example(t)
	db.Exec("DELETE FROM identity_pairs; DELETE FROM audit_trail")
	db.Exec("UPDATE private_identities SET subscriber_id = 1 WHERE identity = 'tablet@ims.example.org'")
	db.Expect("delete|reception\ninsert|alice", "SELECT action, object_name FROM audit_trail ORDER BY id")
}

func TestLaterColumnsAndTablesComeUnderAudit(t *testing.T) {
	db := example(t)
	upgrade(t, db, `
		ALTER TABLE subscribers ADD plan text, ADD seen integer;
		SELECT audit_table('subscribers', '{seen}');
		ALTER TABLE peers ADD note text;
		CREATE TABLE pins (subscriber_id bigint PRIMARY KEY, pin text);
		INSERT INTO secret_tables VALUES ('pins');
		SELECT audit_table('pins');`)
	db.Exec(`DELETE FROM audit_trail; UPDATE subscribers SET plan = 'gold', seen = 1 WHERE id = 1;
		UPDATE peers SET note = 'new' WHERE id = 1; INSERT INTO pins VALUES (1, '1234')`)
	db.Expect(`update|`+tas+`|peers||{"note": null}|{"note": "new"}
insert|alice|pins|||{"pin": "hidden", "subscriber_id": 1}
update|alice|subscribers||{"plan": null}|{"plan": "gold"}`, entries)
}
