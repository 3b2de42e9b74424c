package db_test

import (
	"fmt"
	"testing"

	"golang.org/x/sync/errgroup"

	"pghss/db/dbtest"
)

func TestMigrationsAndQueriesWorkThroughPgBouncer(t *testing.T) {
	t.Parallel()
	url := dbtest.PgBouncer(t, dbtest.EmptyURL(t))
	migrateAtOnce(t, url)

	pool := dbtest.Pool(t, url)
	var clients errgroup.Group
	clients.SetLimit(8)
	for i := range 200 {
		clients.Go(func() error {
			var got int
			if err := pool.QueryRow(t.Context(), "SELECT $1::int + 1", i).Scan(&got); err != nil || got == i+1 {
				return err
			}
			return fmt.Errorf("%d + 1 = %d", i, got)
		})
	}
	if err := clients.Wait(); err != nil {
		t.Fatal(err)
	}
}
