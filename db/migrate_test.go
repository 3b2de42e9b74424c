package db_test

import (
	"fmt"
	"io/fs"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"pghss/db"
	"pghss/db/dbtest"
	"pghss/migrations"
)

const (
	countRelations     = "SELECT count(*) FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relname NOT LIKE 'goose%'"
	countAdvisoryLocks = "SELECT count(*) FROM pg_locks JOIN pg_database d ON d.oid = database WHERE locktype = 'advisory' AND datname = current_database()"
)

func migrationNames(t *testing.T) []string {
	t.Helper()
	names, err := fs.Glob(migrations.Files, "*.sql")
	if err != nil {
		t.Fatal(err)
	}
	return names
}

// migrateAtOnce migrates as eight nodes would, and checks that each migration ran once and no lock stayed.
func migrateAtOnce(t *testing.T, url string) {
	t.Helper()
	applied := make([][]string, 8)
	var nodes errgroup.Group
	for i := range applied {
		nodes.Go(func() error {
			pool, err := db.Open(t.Context(), url, db.Options{MaxConns: 1})
			if err != nil {
				return err
			}
			defer pool.Close()
			if applied[i], err = db.Migrate(t.Context(), pool); err != nil {
				return err
			}
			return db.CheckSchema(t.Context(), pool)
		})
	}
	if err := nodes.Wait(); err != nil {
		t.Fatal(err)
	}
	if got, want := slices.Concat(applied...), migrationNames(t); !slices.Equal(got, want) {
		t.Errorf("applied %v, want %v", got, want)
	}
	var locks int
	if err := dbtest.Pool(t, url).QueryRow(t.Context(), countAdvisoryLocks).Scan(&locks); err != nil || locks != 0 {
		t.Errorf("%d advisory locks are left (error %v)", locks, err)
	}
}

func TestNodesThatStartAtOnceMigrateOnce(t *testing.T) {
	t.Parallel()
	migrateAtOnce(t, dbtest.EmptyURL(t))
}

func TestACurrentSchemaNeedsNoLockOrWrite(t *testing.T) {
	t.Parallel()
	url := dbtest.URL(t)
	holder, err := dbtest.Pool(t, url).Acquire(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer holder.Release()
	if _, err := holder.Exec(t.Context(), "SELECT pg_advisory_lock(x'7067687373'::bigint)"); err != nil {
		t.Fatal(err)
	}
	applied, err := db.Migrate(t.Context(), dbtest.Pool(t, url+"&default_transaction_read_only=on"))
	if err != nil || len(applied) != 0 {
		t.Fatalf("applied %v, error %v", applied, err)
	}
}

func TestCheckSchemaRefusesAnEmptyDatabaseWithoutWriting(t *testing.T) {
	t.Parallel()
	pool := dbtest.Pool(t, dbtest.EmptyURL(t)+"&default_transaction_read_only=on")
	wantError(t, db.CheckSchema(t.Context(), pool), "lacks migration "+migrationNames(t)[0]+": run `pghss migrate up`")
}

func TestEveryMigrationCanBeUndoneAndRedone(t *testing.T) {
	t.Parallel()
	url := dbtest.URL(t)
	pool := dbtest.Pool(t, url)
	names := migrationNames(t)
	for _, want := range slices.Backward(names) {
		if got, err := db.MigrateDown(t.Context(), pool); err != nil || got != want {
			t.Fatalf("undid %q, error %v; want %q", got, err, want)
		}
		wantError(t, db.CheckSchema(t.Context(), pool), "lacks migration "+want)
	}
	_, err := db.MigrateDown(t.Context(), pool)
	wantError(t, err, "no migration to undo")
	if n := dbtest.Value[int](t, url, countRelations); n != 0 {
		t.Errorf("%d relations are left", n)
	}
	if applied, err := db.Migrate(t.Context(), pool); err != nil || !slices.Equal(applied, names) {
		t.Fatalf("applied %v, error %v; want %v", applied, err, names)
	}
}

func TestANewerSchemaIsRefusedByDefault(t *testing.T) {
	t.Parallel()
	url := dbtest.URL(t)
	dbtest.Exec(t, url, "INSERT INTO goose_db_version (version_id, is_applied) VALUES (99999, true)")
	pool := dbtest.Pool(t, url)

	_, upErr := db.Migrate(t.Context(), pool)
	_, downErr := db.MigrateDown(t.Context(), pool)
	for _, err := range []error{upErr, downErr, db.CheckSchema(t.Context(), pool)} {
		wantError(t, err, "(version 99999) is newer than this pghss")
	}
}

func TestANewerSchemaIsServedIfItNamesThisBinary(t *testing.T) {
	t.Parallel()
	url := dbtest.URL(t)
	pool := dbtest.Pool(t, url)
	ours := dbtest.Value[int](t, url, "SELECT max(version_id) FROM goose_db_version")
	migrate := func(version, oldestBinary int) {
		dbtest.Exec(t, url, fmt.Sprintf(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (%[1]d, true);
			INSERT INTO schema_compatibility VALUES (%[1]d, %[2]d)`, version, oldestBinary))
	}

	migrate(ours+1, ours)
	if applied, err := db.Migrate(t.Context(), pool); err != nil || len(applied) > 0 {
		t.Errorf("applied %v, error %v", applied, err)
	}
	if err := db.CheckSchema(t.Context(), pool); err != nil {
		t.Error(err)
	}
	_, err := db.MigrateDown(t.Context(), pool)
	wantError(t, err, "only a pghss that has that migration can undo it")

	migrate(ours+2, ours+1)
	_, err = db.Migrate(t.Context(), pool)
	wantError(t, err, fmt.Sprintf("upgrade pghss to one with migration %d or later", ours+1))
}
