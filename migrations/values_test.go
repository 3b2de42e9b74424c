package migrations_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"pghss/db"
)

const (
	setDocument  = "UPDATE repository_data SET service_data = %s"
	setCriterion = "UPDATE filter_criteria SET xml = replace(xml, %s)"
	addLocated   = "WITH l AS (INSERT INTO hss_locations (name, hosts) VALUES ('l', '{aaa://h}') RETURNING id) " +
		"INSERT INTO located_identities SELECT id, %s FROM l"
)

// valueKinds gives, for each statement, values and a part of their refusal. An empty part means that it is accepted.
var valueKinds = map[string]map[string]string{
	"INSERT INTO subscribers (name) VALUES ('fine'), (%s)": {
		`'Zoë Smith'`: "", `repeat('é', 256)`: "", `repeat('é', 257)`: "subscribers.name is longer than 512 bytes",
		`'a '`: "white space", `e'\u00a0a'`: "white space", `e'a\nb'`: "line break", `e'a\u0085b'`: "control", `e'a\uffff'`: "control",
	},
	"UPDATE private_identities SET %s WHERE id = 3": {
		`identity = e'a\u200bb'`: "identity holds an invisible", `identity = e'a\u00a0b'`: "white space", `msisdn = '030'`: "",
		`imsi = '1010000000001'`: "lost the zeros", `imsi = '001010000000001'`: "", `ip_sm_gw_host = 'a b'`: "white space",
		`ip_sm_gw_host = ''`: "", `reference_access_value = ''`: "", `reference_access_value = e'a\x01'`: "control",
	},
	"UPDATE subscribers SET %s": {
		`scscf_candidates = '{"sip:a sip:b"}'`: "scscf_candidates has an entry that holds white space", `scscf_candidates = '{""}'`: "is empty",
		`scscf_candidates = '{sip:a,sip:a}'`: "", `visited_networks = '{}'`: "", `visited_networks = '{""}'`: "is empty",
		`optional_capabilities = '{{1},{2}}'`: "dimension", `optional_capabilities = array_fill(1, '{10001}')`: "more than 10000",
		`scscf_name = 'sip:a&b'`: "", `scscf_name = 'SIP:A:05060;lr'`: "",
		`scscf_name = e'sip:a\x01'`: "control", `charging_primary_event = 'aaa://' || repeat('a', 512)`: "longer than 512",
	},
	addIdentity: {
		"sip:a:pw@h": "has a password", "sip:a@h:05060": "no zero before", "sip:a@h:65536": "port above", "sip:a@ü.de": "host name",
		"sip:%C3%BC@h": "may escape only", "sip:%C2%A0@h": "", "sip:%FF@h": "", "sip:a@[0:0::1]": "RFC 5952", "sip:a@[::1]:5060": "",
		"sip:a@[1:2]": "no IPv6 address", "tel:+1234567890123456": "15 digits", "tel:1;phone-context=+1-2": "separators", "sip:a\x7f@h": "control",
	},
	addWildcard: {
		`sip:room-!\d+!@h`: "POSIX", `sip:!(?i)a!@h`: "POSIX", `sip:!(a)\1!@h`: "POSIX", `sip:![[:<:]]a!@h`: "POSIX", "sip:!!@h": "it is empty",
		"sip:!(a{40}){40}!@h": "1000 repeats", "sip:![0-9]{4}-[[:alpha:]]{255}!@h": "", `tel:!\+49.*!`: "", "tel:+1-5!.*!": "separators",
		"sip:%61!.*!@h": "may escape only", "sip:a!.*!@h!": "in its host",
	},
	"UPDATE public_identities SET %s WHERE id = 3": {
		`identity = 'sip:a!\d!@h'`: "", `identity = 'sip:a!\d!@h', type = 'wildcarded_psi'`: "POSIX", `alias_set = ' a'`: "white space",
		`service_level_trace_info = e'<a>\r\n</a> '`: "", `service_level_trace_info = e'\x1b'`: "XML cannot carry",
		`service_level_trace_info = repeat('a', 1048577)`: "1 MiB", `psi_server_name = 'sip:as'`: "",
	},
	setDocument: {
		`repeat('<a>' || repeat('x', 999993) || '</a>', 16) || 'x'`: "16,000,000 bytes",
		`repeat('<a>', 253) || repeat('</a>', 253)`:                 "", `repeat('<a>', 254) || repeat('</a>', 254)`: "253 elements deep",
		`repeat('<a xmlns="urn:a">', 129) || repeat('</a>', 129)`: "128 declarations", `'<' || repeat('a', 1025) || '/>'`: "name of more",
		`'<a' || repeat(' xmlns:xml="http://www.w3.org/XML/1998/namespace"', 2) || '/>'`: "xmlns:xml",
		`'<a xmlns="urn:a#[1]"/>'`: "no URI", `'', namespaces = '{"p": "urn:a#[1]"}'`: "no URI",
		`'<a' || (SELECT string_agg(format(' a%s=""', n), '') FROM generate_series(1, 257) n) || '/>'`: "256 attributes",
	},
	"INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data) VALUES (2, 'sip:bob@x', %s, '')": {
		`' a '`: "", `e'a\ufffe'`: "service_indication holds a character",
	},
	setCriterion: {
		`'sip:tas', 'tel:+1'`: "<ServerName> must be a SIP URI", `'sip:tas', 'sip:tas:x'`: "host name", `'sip:tas', ' SIP:TAS;lr '`: "",
		`'</Priority>', '</Priority><Other/>'`: "<InitialFilterCriteria> must hold, in this order: Priority TriggerPoint? ApplicationServer",
		`'</Priority>', '</Priority>text'`:     "only elements", `'<Priority>', '<Priority a="1">'`: "no attributes",
		`'</ServerName>', '</ServerName><DefaultHandling>2</DefaultHandling>'`: "<DefaultHandling> must be a number from 0 to 1",
	},
	"UPDATE serving_nodes SET %s": {
		`located_at = '1969-12-31Z'`: "years 1970 to 9998", `reachable_at = '10000-01-01Z'`: "years", `last_activity_at = '1970-01-01Z'`: "",
		`name = 'a b'`: "white space", `name = ''`: "", `ssid = ' a '`: "", `ssid = e'\x01'`: "XML cannot carry", `operator_name = 'a '`: "white space",
		`latitude = 'NaN', longitude = 0, uncertainty_metres = 0`: "latitude",
	},
	"UPDATE credentials SET password = %s": {
		`''`: "credentials.password is empty", `e'made-up-secret\x02'`: "control", `e'\x01made-up-secret'`: "control", `' a '`: "",
	},
	"INSERT INTO hss_locations (name, hosts) VALUES ('l', '{%s}')": {
		"aaa://192.0.2.1": "IP address", "aaa://h:0": "port", "aaa://h:65536": "port", "aaas://h;transport=sctp": "TLS over SCTP",
		"aaa://" + strings.Repeat("h", 256): "255 characters", "aaa://h:3868;transport=sctp": "",
	},
	addLocated: {
		`'wildcard', 'sip:!\w!@h'`: "POSIX", `'public_identity', 'sip:a:b@h'`: "password", `'private_identity', e'a\x01'`: "control",
		`'external_identifier', 'a@É.fr'`: "lower case", `'external_identifier', 'É@é.fr'`: "", `'msisdn', '030'`: "",
	},
	"%s": {
		`UPDATE peers SET server_name = 'sip:as:port'`: "peers.server_name must have a host name",
		`UPDATE dsai SET tag = ' a'`:                   "dsai.tag starts", `UPDATE filter_criteria SET dsai_tags = '{""}'`: "is empty",
		`UPDATE extended_priorities SET level = 'a b'`: "white space", `UPDATE peers SET origin_host = repeat('a', 513)`: "longer than 512",
		`UPDATE service_profiles SET name = e'a\t'`: "control", `UPDATE external_identifiers SET identifier = e'a\u2060@x'`: "invisible",
	},
}

func TestValuesThatCouldNotBeServedOrImportedAreRefusedWithTheirCause(t *testing.T) {
	d := populated(t)
	for statement, values := range valueKinds {
		for value, want := range values {
			sql := fmt.Sprintf(statement, value)
			if want == "" {
				if err := d.try(sql); err != nil {
					t.Errorf("%s: %v", sql, err)
				}
			} else if got := d.refusal(sql); !strings.Contains(got.Message, want) || strings.Contains(fmt.Sprintf("%+v", *got), "made-up-secret") {
				t.Errorf("%s: got %+v, want %q and no secret", sql, *got, want)
			}
		}
	}
}

// try runs a statement and keeps nothing of it.
func (d *database) try(sql string, args ...any) error {
	tx := d.begin(pgx.ReadCommitted)
	defer func() { _ = tx.Rollback(d.t.Context()) }()
	_, err := tx.Exec(d.t.Context(), sql, args...)
	return err
}

func TestChangeOfTypeChecksTheIdentityAgain(t *testing.T) {
	d := populated(t)
	d.exec(`UPDATE public_identities SET identity = 'sip:a!\d!@h' WHERE id = 3`)
	d.refuses("UPDATE public_identities SET type = '%s' WHERE id = 3", "wildcarded_impu")
}

func TestOldValuesMigrateAndAreListedAndTheirRowsStayWritable(t *testing.T) {
	d := populated(t)
	for undone := ""; !strings.HasSuffix(undone, "value_checks.sql"); {
		var err error
		if undone, err = db.MigrateDown(t.Context(), d.pool); err != nil {
			t.Fatal(err)
		}
	}
	d.exec(`UPDATE subscribers SET name = 'alice ' WHERE id = 1;
		UPDATE public_identities SET identity = 'sip:room-!\d+!@x', type = 'wildcarded_psi' WHERE id = 3;
		UPDATE credentials SET password = e'made-up-secret\x02';
		UPDATE filter_criteria SET xml = replace(xml, 'sip:tas', 'tas');
		UPDATE repository_data SET service_data = repeat('<a>', 254) || repeat('</a>', 254)`)
	if _, err := db.Migrate(t.Context(), d.pool); err != nil {
		t.Fatal(err)
	}
	d.expect("SELECT concat_ws(' ', table_name, row_key, column_name, left(fault, 13)) FROM unusable_values() ORDER BY table_name",
		`credentials {"subscriber_id": 1, "private_identity_id": 1} password holds a contr`,
		`filter_criteria {"position": 0, "service_profile_id": 1} xml is not valid:`,
		`public_identities {"id": 3, "subscriber_id": 2} identity needs a POSIX`,
		`repository_data {"id": 1} service_data is nested mor`,
		`subscribers {"id": 1} name starts or end`)

	d.exec(`UPDATE subscribers SET name = name, scscf_name = 'sip:s';
		UPDATE public_identities SET identity = identity, psi_active = false, implicit_set = 'i';
		UPDATE credentials SET password = password, sqn = 1;
		UPDATE filter_criteria SET dsai_tags = '{}';
		UPDATE repository_data SET service_data = service_data, sequence_number = 7;
		UPDATE public_identities SET alias_set = 'b' WHERE id = 1`)
	d.expect("SELECT count(*)::text FROM unusable_values() WHERE table_name = 'repository_data'", "2")

	d.exec("UPDATE subscribers SET name = 'alice' WHERE id = 1")
	d.expect("SELECT fault FROM unusable_values() WHERE table_name = 'subscribers'")
	d.exec("DELETE FROM subscribers; DELETE FROM service_profiles")
	d.expect("SELECT fault FROM unusable_values()")
}

func TestValuesOfDiameterRequestsAreNotCheckedAgain(t *testing.T) {
	populated(t).exec(`SET LOCAL pghss.network = 'on'; UPDATE subscribers SET scscf_name = e'sip:\x01'; INSERT INTO dsai VALUES (1, 1, ' ', 'active')`)
}
