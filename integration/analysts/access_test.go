package analysts_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"

	"pghss/db/dbtest"
	"pghss/db/localpg"
	h "pghss/integration/harness"
)

const (
	ownRelations = "SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p', 'v') "
	unreadable   = ownRelations + "AND NOT has_any_column_privilege(oid, 'SELECT') ORDER BY 1"
)

// upgrade applies a migration of a later release.
func upgrade(t *testing.T, db *h.Database, sql string) {
	t.Helper()
	conn := stdlib.OpenDBFromPool(db.Pool)
	defer conn.Close()
	provider, err := goose.NewProvider(goose.DialectPostgres, conn, fstest.MapFS{"09999_later.sql": {Data: []byte("-- +goose Up\n" + sql)}})
	if err == nil {
		_, err = provider.Up(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestAnalystReadsEverythingButSecrets(t *testing.T) {
	db := example(t)
	db.Exec("REVOKE ALL ON SCHEMA public FROM PUBLIC; REVOKE ALL ON DATABASE " + db.Query("SELECT current_database()") + " FROM PUBLIC")
	db.Exec(`UPDATE credentials SET k = decode(repeat('c1', 16), 'hex'), password = 'made-up-password';
		DELETE FROM subscribers WHERE name = 'bob'`)
	const role = `Ana "Lyst"; DROP TABLE dsai; --`
	analyst := newAnalyst(t, db, role)

	analyst.Expect("credentials\nsqn_marks", unreadable)
	const secrets = "(a1|a2|b1|b2|c1){16}|made-up-password"
	if got := tablesWith(t, db, secrets); got != "credentials" {
		t.Errorf("the owner finds secrets in %q", got)
	}
	if got := tablesWith(t, analyst, secrets); got != "" {
		t.Errorf("an analyst finds secrets in %q", got)
	}

	if out := analystCommand(t, db, "revoke", role); out.ExitCode != 0 {
		t.Fatal(out.Stderr)
	}
	upgrade(t, db, "CREATE TABLE later ();")
	db.Expect("", ownRelations+"AND has_table_privilege($1, oid, 'SELECT')", role)
	db.Expect("f|f", "SELECT has_schema_privilege($1, 'public', 'USAGE'), has_database_privilege($1, current_database(), 'CONNECT')", role)
}

func TestAnalystChangesNothing(t *testing.T) {
	db := example(t)
	analyst := newAnalyst(t, db, "reader")
	analyst.Expect("", ownRelations+"AND has_table_privilege(oid, 'INSERT, UPDATE, DELETE, TRUNCATE, REFERENCES, TRIGGER')")
	const functions = " FROM pg_proc WHERE pronamespace = 'public'::regnamespace "
	analyst.Expect("", "SELECT proname"+functions+"AND has_function_privilege(oid, 'EXECUTE') AND (prosecdef OR provolatile = 'v')")

	for _, sql := range []string{
		"DELETE FROM audit_trail", "CREATE TABLE mine ()", "SELECT erase_subscriber('alice')", "SELECT analyst_grant('reader')",
		"SELECT nextval(pg_get_serial_sequence('subscribers', 'id'))", "SELECT FROM subscribers FOR UPDATE",
	} {
		expectRefused(t, analyst, insufficientPrivilege, sql)
	}
	for _, function := range lines(t, db, "SELECT proname"+functions+"AND prorettype = 'trigger'::regtype") {
		expectRefused(t, analyst, insufficientPrivilege, fmt.Sprintf(`CREATE TEMP TABLE mine (id bigint);
			CREATE TRIGGER mine AFTER INSERT ON mine FOR EACH ROW EXECUTE FUNCTION %s()`, function))
	}
}

func TestAccessLastsThroughUpgradesAndNeverReachesNewSecrets(t *testing.T) {
	db := example(t)
	analyst := newAnalyst(t, db, "lasting")
	newAnalyst(t, db, "replaced").Pool.Close()
	dbtest.Exec(t, as(db, localpg.Superuser), "DROP OWNED BY replaced; DROP ROLE replaced; CREATE ROLE replaced")
	db.Exec("ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO lasting")
	db.Exec("CREATE TABLE credentials_copy AS TABLE credentials")

	upgrade(t, db, `
		CREATE TABLE tokens (token text) PARTITION BY LIST (token);
		CREATE TABLE tokens_rest PARTITION OF tokens DEFAULT;
		INSERT INTO secret_tables VALUES ('tokens');
		CREATE VIEW token_list AS TABLE tokens;
		CREATE VIEW token_list_again AS TABLE token_list;
		ALTER DEFAULT PRIVILEGES REVOKE SELECT ON TABLES FROM lasting;
		CREATE TABLE later AS SELECT 7 AS n;
		CREATE VIEW later_view AS TABLE later;
		CREATE FUNCTION clear_later() RETURNS void LANGUAGE sql SECURITY DEFINER AS 'DELETE FROM later';`)

	analyst.Expect("7|7", "SELECT * FROM later, later_view")
	analyst.Expect("credentials\ncredentials_copy\nsqn_marks\ntoken_list\ntoken_list_again\ntokens\ntokens_rest", unreadable)
	expectRefused(t, analyst, insufficientPrivilege, "SELECT clear_later()")
	db.Expect("f", "SELECT has_table_privilege('replaced', 'later', 'SELECT')")
}

func TestUnfitRolesAreRefusedWithTheCause(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	createRole(t, db, "reads_all")
	dbtest.Exec(t, as(db, localpg.Superuser), "ALTER ROLE reads_all NOINHERIT; GRANT pg_read_all_data TO reads_all")
	for _, c := range []struct{ verb, role, want string }{
		{"grant", `No "one"`, `CREATE ROLE "No ""one""" LOGIN`},
		{"grant", "public", "there is no role"},
		{"grant", localpg.Owner, "can read secrets already"},
		{"grant", "reads_all", "can read secrets already"},
		{"revoke", localpg.Owner, "is no analyst"},
	} {
		if out := analystCommand(t, db, c.verb, c.role); out.ExitCode != 1 || !strings.Contains(out.Stderr, c.want) {
			t.Errorf("%s %s: got %+v, want %q", c.verb, c.role, out, c.want)
		}
	}
	db.Expect("", "TABLE analyst_roles")
}
