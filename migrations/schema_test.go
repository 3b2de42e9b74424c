package migrations_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os/exec"
	"regexp"
	"testing"

	"pghss/db"
	"pghss/db/dbtest"
	"pghss/migrations"
)

const (
	ownRelations = "relnamespace = 'public'::regnamespace AND relname NOT LIKE 'goose%'"
	queued       = "SELECT data_reference::text FROM notification_outbox GROUP BY data_reference ORDER BY min(data_reference)"
)

func TestEveryTableAndColumnHasAComment(t *testing.T) {
	populated(t).expect(`
		WITH tables AS (SELECT oid, relname FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm') AND ` + ownRelations + `)
		SELECT relname::text FROM tables WHERE obj_description(oid, 'pg_class') IS NULL
		UNION ALL
		SELECT relname || '.' || attname FROM tables JOIN pg_attribute ON attrelid = oid
		WHERE attnum > 0 AND NOT attisdropped AND col_description(oid, attnum) IS NULL`)
}

// run runs one of PostgreSQL's programs on the database.
func (d *database) run(input []byte, program string, args ...string) []byte {
	d.t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(d.t.Context(), dbtest.Tool(d.t, program), append(args, "--dbname", d.url)...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	if err != nil {
		d.t.Fatalf("%s: %v\n%s", program, err, &stderr)
	}
	return output
}

// restrictKey is a line that differs in every dump.
var restrictKey = regexp.MustCompile(`(?m)^\\(un)?restrict .*$`)

func (d *database) dump(part string) string {
	d.t.Helper()
	return restrictKey.ReplaceAllString(string(d.run(nil, "pg_dump", part)), "")
}

func TestPopulatedDatabaseGoesDownToNothingAndUpAgain(t *testing.T) {
	d := populated(t)
	before := d.dump("--schema-only")
	files, err := fs.Glob(migrations.Files, "*.sql")
	if err != nil {
		t.Fatal(err)
	}
	for range files {
		if _, err := db.MigrateDown(t.Context(), d.pool); err != nil {
			t.Fatal(err)
		}
	}
	d.expect(`SELECT relname::text FROM pg_class WHERE ` + ownRelations + `
		UNION ALL SELECT proname FROM pg_proc WHERE pronamespace = 'public'::regnamespace
		UNION ALL SELECT typname FROM pg_type WHERE typnamespace = 'public'::regnamespace AND typname NOT LIKE '%goose%'`)

	if _, err := db.Migrate(t.Context(), d.pool); err != nil {
		t.Fatal(err)
	}
	if d.dump("--schema-only") != before {
		t.Error("the schema differs from the first one")
	}
}

func TestRestoredDumpHasTheSameDataAndWorkingTriggers(t *testing.T) {
	d := populated(t)
	d.exec(`UPDATE repository_data SET service_data = '<p:a/>', namespaces = '{"p": "urn:p"}'`)
	restored := open(t, dbtest.EmptyURL(t))
	restored.run(d.run(nil, "pg_dump", "--format=custom"), "pg_restore", "--exit-on-error")
	if got, want := restored.dump("--data-only"), d.dump("--data-only"); got != want {
		t.Fatalf("the restored data is\n%s\nwant\n%s", got, want)
	}
	if err := db.CheckSchema(t.Context(), restored.pool); err != nil {
		t.Fatal(err)
	}
	restored.exec("UPDATE subscribers SET scscf_name = 'sip:a'")
	restored.expect(queued, "0", "12")
}

func TestTriggersWorkForARoleThatMayOnlyUpdateOneTable(t *testing.T) {
	t.Parallel()
	d := open(t, dbtest.NewCluster(t).SuperuserURL())
	d.exec(population)
	for i, c := range []struct{ table, assignment, reference string }{
		{"subscribers", "scscf_name = 'sip:a'", "12"},
		{"private_identities", "srvcc_capable = true, msisdn = NULL", "28"},
		{"public_identities", "service_priority_level = 1, alias_set = 'b'", "23"},
		{"identity_pairs", "registration_state = 'registered'", "11"},
		{"external_identifiers", "private_identity_id = 2, identifier = 'tablet@x'", "10"},
		{"dsai", "state = 'inactive'", "13"},
		{"extended_priorities", "level = '2'", "29"},
		{"filter_criteria", "dsai_tags = '{}'", "13"},
		{"serving_nodes", "reachable_at = now(), ssid = 'a'", "25"},
		{"repository_data", "service_data = '<v1/>'", "0"},
	} {
		d.exec("DELETE FROM notification_outbox")
		d.updateAs(fmt.Sprint("clerk", i), c.table, c.assignment)
		d.expect("SELECT DISTINCT data_reference::text FROM notification_outbox WHERE data_reference = "+c.reference, c.reference)
	}
	d.expect(numbers)
	d.expect(documents, "alias-set:b 1 <v1/>")

	d.updateAs("peer_clerk", "peer_permissions", "operation = 'pull'")
	d.expect("SELECT identity FROM sh_subscriptions")
}

// updateAs updates a table as a new role that has no other privilege, and whose search path lacks the schema.
func (d *database) updateAs(role, table, assignment string) {
	d.t.Helper()
	d.exec(fmt.Sprintf(`CREATE ROLE %[1]s; GRANT UPDATE ON %[2]s TO %[1]s;
		SET LOCAL ROLE %[1]s; SET LOCAL search_path = pg_catalog; UPDATE public.%[2]s SET %[3]s`, role, table, assignment))
}
