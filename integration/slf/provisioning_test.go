package slf_test

import (
	"fmt"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

const entries = `SELECT string_agg(name || ' ' || identity, ', ' ORDER BY name, identity)
	FROM located_identities JOIN hss_locations ON id = hss_location_id`

func importing(t *testing.T, db *h.Database, document string, flags ...string) []string {
	t.Helper()
	return append([]string{"import", "--database-url", db.URL, h.WriteFile(t, "locations", document)}, flags...)
}

func TestImportReplacesTheListsThatItGivesAndIsAudited(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	expectRun(t, importing(t, db, `hss_locations:
  - {name: a, hosts: [aaa://a], msisdns: [1, 2], number_ranges: [7]}
  - {name: b, hosts: [aaa://b], msisdns: [4], imsi_ranges: [8]}
  - {name: a, hosts: [aaa://a], msisdns: [3]}`), 0, "HSS locations: 2 created, 0 changed, 0 unchanged")
	const before = "a 1, a 2, a 3, a 7, b 4, b 8"
	db.Expect(before, entries)
	db.Expect("a|4\nb|2", "SELECT object_name, count(*) FROM audit_trail WHERE table_name = 'located_identities' GROUP BY 1 ORDER BY 1")

	expectRun(t, importing(t, db, `hss_locations:
  - {name: b, hosts: [aaa://b], msisdns: [1, 5]}
  - {name: b, hosts: [aaa://other], msisdns: [5]}
  - {name: c, hosts: ["aaa://c;address=192.0.2.1", aaa://192.0.2.1], number_ranges: [100-199]}
  - {name: d, hosts: []}`), 1,
		`:2: hss_locations[0].msisdns[0]: "1" is at the location "a"`, "[1].hosts: differ", `[1].msisdns[0]: "5" is given twice`,
		"[2].hosts[0]: must be a Diameter URI", "[2].hosts[1]: must have the HSS's Origin-Host", "[2].number_ranges[0]: must be",
		"[3].hosts: must have 1 to 16")

	const move = `hss_locations:
  - {name: b, hosts: [aaa://b2], msisdns: [1, 4], imsi_ranges: []}
  - {name: a, hosts: [aaa://a], msisdns: [2]}`
	expectRun(t, importing(t, db, move, "--dry-run"), 0,
		"change HSS location \"a\": msisdns\nchange HSS location \"b\": hosts, imsi_ranges, msisdns\n")
	db.Expect(before, entries)
	db.Exec("DELETE FROM audit_trail")
	expectRun(t, importing(t, db, move), 0, "HSS locations: 0 created, 2 changed")
	db.Expect("a 2, a 7, b 1, b 4", entries)
	db.Exec("DELETE FROM hss_locations WHERE name = 'a'")
	db.Expect("a delete 1, a delete 2, a delete 3, a delete 7, a delete, b delete 8, b insert 1, b update",
		`SELECT string_agg(concat_ws(' ', object_name, action, row_key ->> 'identity'), ', ' ORDER BY object_name, action, row_key ->> 'identity')
		FROM audit_trail WHERE object_type = 'hss_location'`)
}

func TestExportSplitsALargeLocationAndComesBack(t *testing.T) {
	t.Parallel()
	db, other := h.NewDatabase(t), h.NewDatabase(t)
	db.Import(locations)
	db.Exec(`INSERT INTO located_identities SELECT id, 'msisdn', n FROM hss_locations, generate_series(1, 5100) n WHERE name = 'north'`)
	export := func(db *h.Database, format string) string {
		return expectRun(t, []string{"export", "--database-url", db.URL, "--format", format}, 0, "hss_locations").Stdout
	}
	lines := export(db, "jsonl")
	if parts := strings.Count(lines, `"name":"north"`); parts < 6 {
		t.Errorf("north is in %d parts, want one for each 1,000 entries", parts)
	}
	expectRun(t, importing(t, other, lines), 0, "HSS locations: 2 created")
	other.Expect(db.Query(entries), entries)
	expectRun(t, importing(t, db, export(other, "yaml")), 0, "HSS locations: 0 created, 0 changed, 2 unchanged")
}

func TestSQLCannotStoreWhatWouldNeverMatchOrBeDialled(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	db.Exec(`INSERT INTO hss_locations (name, hosts) VALUES ('a', '{aaa://a}')`)
	var statements []string
	for _, hosts := range []string{"{}", "{a}", "{aaa://a,NULL}", `{"aaa://a aaa://b"}`, "{{aaa://a}}"} {
		statements = append(statements, fmt.Sprintf("UPDATE hss_locations SET hosts = '%s'", hosts))
	}
	for kind, identity := range map[string]string{
		"public_identity": "sip:a@EXAMPLE.org", "wildcard": "sip:a@example.org", "number_range": "+1", "external_identifier": "a",
	} {
		statements = append(statements, fmt.Sprintf("INSERT INTO located_identities SELECT id, '%s', '%s' FROM hss_locations", kind, identity))
	}
	for _, sql := range statements {
		if _, err := db.Pool.Exec(t.Context(), sql); err == nil || !strings.Contains(err.Error(), "violates check constraint") {
			t.Errorf("%s: got %v, want a check to refuse it", sql, err)
		}
	}
}
