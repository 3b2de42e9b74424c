package harness

import (
	"context"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/dbtest"
)

// Database is one test's database, as an operator with SQL access sees it.
type Database struct {
	URL  string
	Pool *pgxpool.Pool

	t testing.TB
}

// NewDatabase returns a migrated database with nothing provisioned.
func NewDatabase(t testing.TB) *Database {
	t.Helper()
	return OpenDatabase(t, dbtest.URL(t))
}

// imported holds a *dbtest.Template for each document that NewImportedDatabase was given.
var imported sync.Map

// NewImportedDatabase is [NewDatabase] and [Database.Import], for a document that many tests start from. It is imported
// once, and each test gets a copy of the result.
func NewImportedDatabase(t testing.TB, yaml string) *Database {
	t.Helper()
	template, _ := imported.LoadOrStore(yaml, new(dbtest.Template))
	return OpenDatabase(t, template.(*dbtest.Template).URL(t, func(url string) { (&Database{URL: url, t: t}).Import(yaml) }))
}

// OpenDatabase uses a database that exists, such as that of a [dbtest.Cluster].
func OpenDatabase(t testing.TB, url string) *Database {
	t.Helper()
	return &Database{URL: url, Pool: dbtest.Pool(t, url), t: t}
}

// Import runs pghss import on a YAML document.
func (d *Database) Import(yaml string) {
	d.t.Helper()
	if out := Run(d.t, "import", "--database-url", d.URL, WriteFile(d.t, "network.yaml", yaml)); out.ExitCode != 0 {
		d.t.Fatalf("pghss import: %s", out.Stderr)
	}
}

// Psql types a script into the real psql, which stops at the first error.
func (d *Database) Psql(script string) Output {
	d.t.Helper()
	cmd := exec.CommandContext(d.context(), dbtest.Tool(d.t, "psql"), "--no-psqlrc", "--no-align", "--tuples-only", "--set", "ON_ERROR_STOP=1", d.URL)
	cmd.Stdin = strings.NewReader(script)
	return finish(d.t, cmd)
}

// Exec runs SQL that must succeed.
func (d *Database) Exec(sql string, args ...any) {
	d.t.Helper()
	if _, err := d.Pool.Exec(d.context(), sql, args...); err != nil {
		d.t.Fatalf("%s: %v", sql, err)
	}
}

// Query returns rows as psql -At prints them: "|" between columns, a line for each row, and nothing for null.
func (d *Database) Query(sql string, args ...any) string {
	d.t.Helper()
	rows, _ := d.Pool.Query(d.context(), sql, append([]any{pgx.QueryExecModeSimpleProtocol}, args...)...)
	lines, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (string, error) {
		var columns []string
		for _, value := range row.RawValues() {
			columns = append(columns, string(value))
		}
		return strings.Join(columns, "|"), nil
	})
	if err != nil {
		d.t.Fatalf("%s: %v", sql, err)
	}
	return strings.Join(lines, "\n")
}

// Expect checks the result of [Database.Query].
func (d *Database) Expect(want, sql string, args ...any) {
	d.t.Helper()
	if got := d.Query(sql, args...); got != want {
		d.t.Fatalf("%s\n got %q\nwant %q", sql, got, want)
	}
}

// Await waits until [Database.Query] gives this result.
func (d *Database) Await(want, sql string, args ...any) {
	d.t.Helper()
	Eventually(d.t, fmt.Sprintf("%q from %s", want, sql), func() bool { return d.Query(sql, args...) == want })
}

// AwaitEmptyOutbox waits until every notification was answered, dropped or given up.
func (d *Database) AwaitEmptyOutbox() {
	d.t.Helper()
	d.Await("0", "SELECT count(*) FROM notification_outbox")
}

// Blocked returns how many sessions wait for a lock.
func (d *Database) Blocked() int {
	d.t.Helper()
	n, err := strconv.Atoi(d.Query("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"))
	must(d.t, err)
	return n
}

// AwaitBlocked waits until at least n sessions wait for a lock.
func (d *Database) AwaitBlocked(n int) {
	d.t.Helper()
	Eventually(d.t, fmt.Sprintf("%d sessions to wait for a lock", n), func() bool { return d.Blocked() >= n })
}

func (d *Database) context() context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	d.t.Cleanup(cancel)
	return ctx
}

// Transaction stays open until the test ends it, or ends.
type Transaction struct {
	db *Database
	tx pgx.Tx
}

// Begin opens a transaction and runs these statements in it.
func (d *Database) Begin(statements ...string) *Transaction {
	d.t.Helper()
	tx, err := d.Pool.Begin(d.context())
	must(d.t, err)
	d.t.Cleanup(func() { _ = tx.Rollback(context.Background()) })
	open := &Transaction{d, tx}
	for _, sql := range statements {
		if err := open.Try(sql); err != nil {
			d.t.Fatalf("%s: %v", sql, err)
		}
	}
	return open
}

// Try runs a statement that may fail.
func (x *Transaction) Try(sql string, args ...any) error {
	_, err := x.tx.Exec(x.db.context(), sql, args...)
	return err
}

// Commit must succeed.
func (x *Transaction) Commit() {
	x.db.t.Helper()
	must(x.db.t, x.tx.Commit(x.db.context()))
}

// Rollback must succeed.
func (x *Transaction) Rollback() {
	x.db.t.Helper()
	must(x.db.t, x.tx.Rollback(x.db.context()))
}

var triggers atomic.Int64

// AtCommit runs PL/pgSQL statements during the COMMIT of each transaction that causes an event such as
// "UPDATE ON repository_data", once for each row. They see NEW and OLD, and wait for locks without limit.
func (d *Database) AtCommit(event, statements string) {
	d.t.Helper()
	d.Exec(fmt.Sprintf(`
		CREATE FUNCTION test_%[1]d() RETURNS trigger LANGUAGE plpgsql SET lock_timeout = 0 AS $$ BEGIN %[3]s; RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER test_%[1]d AFTER %[2]s DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION test_%[1]d()`,
		triggers.Add(1), event, statements))
}

// HoldCommits blocks the COMMIT of each transaction that causes the event, until release is called.
// [Database.AwaitBlocked] tells when one has got there.
func (d *Database) HoldCommits(event string) (release func()) {
	d.t.Helper()
	key := triggers.Add(1)
	d.AtCommit(event, fmt.Sprintf("PERFORM pg_advisory_xact_lock_shared(%d)", key))
	return d.Begin(fmt.Sprintf("SELECT pg_advisory_xact_lock(%d)", key)).Rollback
}
