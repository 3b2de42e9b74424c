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

// throwAwaySettings are for a PostgreSQL whose data need not survive a crash.
var throwAwaySettings = map[string]string{"fsync": "off", "full_page_writes": "off", "max_connections": "1000", "shared_buffers": "128MB"}

var (
	scratch *scratchFolder
	// inMemory holds the shared PostgreSQL, if the machine has room for it there.
	inMemory *scratchFolder
	shared   *localpg.Server
	// superuser creates and drops its databases. A new connection each time would cost a process.
	superuser *pgxpool.Pool
	databases atomic.Int64

	// PostgreSQL starts on first use, which spares fuzz workers and runs of tests that need none.
	startShared = sync.OnceValue(func() (err error) {
		folder := scratch
		if hasRoom(memoryFolder) {
			if inMemory, err = newScratchFolder(memoryFolder); err != nil {
				return err
			}
			folder = inMemory
		}
		dir := filepath.Join(folder.path, "shared")
		if err := copyBaseCluster(dir); err != nil {
			return err
		}
		if shared, err = localpg.Start(context.Background(), dir, localpg.Options{Settings: throwAwaySettings}); err != nil {
			return err
		}
		superuser, err = pgxpool.New(context.Background(), shared.URLFor(localpg.Superuser, "postgres"))
		return err
	})
)

// Main runs the tests, and then stops and removes every PostgreSQL that they used. It returns the exit code.
func Main(m *testing.M) int {
	var err error
	if scratch, err = newScratchFolder(os.TempDir()); err != nil {
		fmt.Fprintln(os.Stderr, "dbtest:", err)
		return 1
	}
	code := m.Run()
	if superuser != nil {
		superuser.Close()
	}
	if shared != nil {
		err = shared.Close()
	}
	if inMemory != nil {
		err = errors.Join(err, inMemory.remove())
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

// createDatabase returns the URL of a copy of template that lasts as long as the test.
func createDatabase(t testing.TB, template string) string {
	t.Helper()
	name := copyDatabase(t, template)
	t.Cleanup(func() { asSuperuser(t, "DROP DATABASE IF EXISTS %s WITH (FORCE)", name) })
	return shared.URLFor(localpg.Owner, name)
}

// copyDatabase returns the name of a new copy of template.
func copyDatabase(t testing.TB, template string) string {
	t.Helper()
	name := fmt.Sprintf("test_%d", databases.Add(1))
	// The default strategy passes every page through the buffers and the WAL.
	asSuperuser(t, "CREATE DATABASE %s OWNER %s TEMPLATE %s STRATEGY FILE_COPY", name, localpg.Owner, template)
	return name
}

func asSuperuser(t testing.TB, format string, args ...any) {
	t.Helper()
	_, err := superuser.Exec(context.Background(), fmt.Sprintf(format, args...)) // t.Context has ended when clean-ups run.
	must(t, err)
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
