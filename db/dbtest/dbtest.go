// Package dbtest gives tests real PostgreSQL databases. A package that uses it has
//
//	func TestMain(m *testing.M) { os.Exit(dbtest.Main(m)) }
package dbtest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/localpg"
)

var (
	scratch   *scratchFolder
	shared    *localpg.Server
	databases atomic.Int64

	// PostgreSQL starts on first use, which spares fuzz workers and runs of tests that need none.
	startShared = sync.OnceValue(func() (err error) {
		shared, err = localpg.Start(context.Background(), filepath.Join(scratch.path, "shared"), localpg.Options{
			Settings: map[string]string{"fsync": "off", "full_page_writes": "off", "max_connections": "1000", "shared_buffers": "128MB"},
		})
		return err
	})
	migrateTemplate = sync.OnceValue(func() error { return migrate(shared.URL()) })
)

// Main runs the tests, and then stops and removes every PostgreSQL that they used. It returns the exit code.
func Main(m *testing.M) int {
	var err error
	if scratch, err = newScratchFolder(); err != nil {
		fmt.Fprintln(os.Stderr, "dbtest:", err)
		return 1
	}
	code := m.Run()
	if shared != nil {
		err = shared.Close()
	}
	if err := errors.Join(err, scratch.remove()); err != nil {
		fmt.Fprintln(os.Stderr, "dbtest:", err)
		return 1
	}
	return code
}

// URL names a new, migrated database that lasts as long as the test. Its role owns it and is no superuser.
func URL(t testing.TB) string {
	t.Helper()
	requireShared(t)
	must(t, migrateTemplate())
	return createDatabase(t, localpg.Database)
}

// EmptyURL is like [URL], but the database has had no migration.
func EmptyURL(t testing.TB) string {
	t.Helper()
	requireShared(t)
	return createDatabase(t, "template0")
}

// Pool opens url until the test ends.
func Pool(t testing.TB, url string) *pgxpool.Pool {
	t.Helper()
	pool, err := db.Open(context.Background(), url, db.Options{MaxConns: 40})
	must(t, err)
	t.Cleanup(pool.Close)
	return pool
}

func requireMain(t testing.TB) {
	t.Helper()
	if scratch == nil {
		t.Fatal("dbtest: the package's TestMain must call dbtest.Main")
	}
}

func requireShared(t testing.TB) {
	t.Helper()
	requireMain(t)
	must(t, startShared())
}

func createDatabase(t testing.TB, template string) string {
	t.Helper()
	name := fmt.Sprintf("test_%d", databases.Add(1))
	superuser := shared.URLFor(localpg.Superuser, "postgres")
	Exec(t, superuser, fmt.Sprintf("CREATE DATABASE %s OWNER %s TEMPLATE %s", name, localpg.Owner, template))
	t.Cleanup(func() { Exec(t, superuser, fmt.Sprintf("DROP DATABASE IF EXISTS %s WITH (FORCE)", name)) })
	return shared.URLFor(localpg.Owner, name)
}

func migrate(url string) error {
	ctx := context.Background()
	pool, err := db.Open(ctx, url, db.Options{})
	if err != nil {
		return err
	}
	defer pool.Close()
	_, err = db.Migrate(ctx, pool)
	return err
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal("dbtest:", err)
	}
}
