// Package analysts_test checks what people see and do through SQL: views, the audit trail, retention, erasure and
// read-only access.
package analysts_test

import (
	"errors"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"pghss/db/dbtest"
	"pghss/db/localpg"
	"pghss/docs/examples"
	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

const (
	tas     = "tas.ims.example.org"
	watcher = "watcher.ims.example.org"
	alice   = "sip:alice@ims.example.org"
	mmtel   = "MMTEL-Services"

	insufficientPrivilege = "42501"
)

func example(t *testing.T) *h.Database {
	t.Helper()
	t.Parallel()
	return h.NewImportedDatabase(t, examples.Network)
}

// as names the same database as another role.
func as(db *h.Database, role string) string {
	return db.URL + "&user=" + strings.ReplaceAll(url.QueryEscape(role), "+", "%20")
}

// createRole needs a name of the test's own, because all databases share the roles.
func createRole(t *testing.T, db *h.Database, role string) {
	t.Helper()
	name := pgx.Identifier{role}.Sanitize()
	dbtest.Exec(t, as(db, localpg.Superuser), "CREATE ROLE "+name+" LOGIN")
	t.Cleanup(func() { dbtest.Exec(t, as(db, localpg.Superuser), "DROP OWNED BY "+name+"; DROP ROLE "+name) })
}

func analystCommand(t *testing.T, db *h.Database, verb, role string) h.Output {
	t.Helper()
	return h.Run(t, "analyst", verb, role, "--database-url", db.URL)
}

// newAnalyst returns the database as a new analyst sees it.
func newAnalyst(t *testing.T, db *h.Database, role string) *h.Database {
	t.Helper()
	createRole(t, db, role)
	if out := analystCommand(t, db, "grant", role); out.ExitCode != 0 {
		t.Fatal(out.Stderr)
	}
	return h.OpenDatabase(t, as(db, role))
}

func expectRefused(t *testing.T, db *h.Database, code, sql string) {
	t.Helper()
	_, err := db.Pool.Exec(t.Context(), sql)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != code {
		t.Errorf("%s: got %v, want SQLSTATE %s", sql, err, code)
	}
}

// lines returns the rows of a query that must have some.
func lines(t *testing.T, db *h.Database, sql string) []string {
	t.Helper()
	text := db.Query(sql)
	if text == "" {
		t.Fatalf("%s: no rows", sql)
	}
	return strings.Split(text, "\n")
}

// tablesWith lists the tables and views that this user can read and that have a match anywhere in a row.
func tablesWith(t *testing.T, db *h.Database, pattern string) string {
	t.Helper()
	var found []string
	for _, table := range lines(t, db, `SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace
		AND relkind IN ('r', 'v') AND has_table_privilege(oid, 'SELECT') ORDER BY 1`) {
		if db.Query("SELECT EXISTS (SELECT FROM "+table+" t WHERE t::text ~ $1)", pattern) == "t" {
			found = append(found, table)
		}
	}
	return strings.Join(found, " ")
}
