//go:build upgrade

package upgrade_test

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"github.com/jackc/pgx/v5/pgconn"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func (d *deployment) tables() []string {
	return lines(d.db.Query("SELECT oid::regclass FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' ORDER BY relname"))
}

// rows returns the rows of every table as JSON, by a query that selects just the columns that the table has now.
func (d *deployment) rows() map[string][]string {
	rows := map[string][]string{}
	for _, table := range d.tables() {
		columns := d.db.Query(`SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
			WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped`, table)
		query := "SELECT to_jsonb(r) FROM (SELECT " + columns + " FROM " + table + ") r"
		rows[query] = lines(d.db.Query(query))
	}
	return rows
}

// expectRows allows new rows and new columns, but no change to the old ones.
func (d *deployment) expectRows(before map[string][]string) {
	for query, rows := range before {
		now := lines(d.db.Query(query))
		for _, row := range rows {
			if !slices.Contains(now, row) {
				d.t.Errorf("%s\nno longer gives %s", query, row)
			}
		}
	}
}

// printed returns what the commands that read the database print, by command.
func (d *deployment) printed(b build) map[string]string {
	outputs := map[string]string{"trace list": d.command(b, "trace", "list")}
	for _, format := range []string{"yaml", "json", "jsonl"} {
		outputs["export as "+format] = d.command(b, "export", "--format", format, "--include-secrets", "--secret-key", secretKey)
	}
	return outputs
}

// restrictKey is a line that differs in every dump.
var restrictKey = regexp.MustCompile(`(?m)^\\(un)?restrict .*$`)

// schema includes the comments and privileges. It is dumped, restored and dumped again, because PostgreSQL prints a
// condition that it has read back with other brackets: "(a OR b) OR c" becomes "a OR b OR c".
func (d *deployment) schema() string {
	dump := func(url string) string {
		return restrictKey.ReplaceAllString(tool(d.t, ".", dbtest.Tool(d.t, "pg_dump"), "--schema-only", "--dbname", url), "")
	}
	restored := h.OpenDatabase(d.t, dbtest.EmptyURL(d.t))
	if out := restored.Psql(dump(d.db.URL)); out.ExitCode != 0 {
		d.t.Fatalf("restore the schema: %s", out.Stderr)
	}
	return dump(restored.URL)
}

func (d *deployment) schemaVersion() string {
	return d.db.Query("SELECT max(version_id) FROM goose_db_version")
}

func (d *deployment) expectSame(what, before, now string) {
	d.t.Helper()
	if before != now {
		d.t.Errorf("%s differs:\n%s", what, udiff.Unified("released", "now", before, now))
	}
}

// expectAnalystAccess reads every table and view as the analyst, those that the upgrade added too.
func (d *deployment) expectAnalystAccess() {
	const insufficientPrivilege = "42501"
	analyst := h.OpenDatabase(d.t, d.as(d.analyst))
	refuses := func(sql string) {
		_, err := analyst.Pool.Exec(d.t.Context(), sql)
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != insufficientPrivilege {
			d.t.Errorf("%s, by the analyst: got %v, want a refusal", sql, err)
		}
	}
	secret := append(lines(d.db.Query("TABLE secret_tables")), "credentials", "sqn_marks")
	for _, name := range lines(d.db.Query("SELECT oid::regclass FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'v')")) {
		if count := "SELECT count(*) FROM " + name; slices.Contains(secret, name) {
			refuses(count)
		} else {
			analyst.Expect(d.db.Query(count), count)
		}
	}
	refuses("DELETE FROM subscribers")
	refuses("SELECT erase_subscriber('alice')")
	refuses("SELECT deregister('alice')")
	if got := analyst.Query("SELECT xml FROM repository_documents WHERE identity = $1 AND service_indication = $2", alice, mmtel); !strings.Contains(got, "<simservs") {
		d.t.Errorf("the analyst reads alice's document as %q", got)
	}
}
