package db_test

import (
	"context"
	"errors"
	"testing"

	"pghss/db"
	"pghss/db/dbtest"
	"pghss/db/store"
)

func record(ctx context.Context, id int64) store.Step {
	return func(tx *store.Queries) error {
		_, err := tx.AppliedUpdateRecord(ctx, store.AppliedUpdateRecordParams{OriginHosts: []string{"as"}, EndToEndIds: []int64{id}, Digests: [][]byte{{}}})
		return err
	}
}

func TestATransactionBeginsWithItsFirstStatementOfAnyKind(t *testing.T) {
	t.Parallel()
	ctx, url := t.Context(), dbtest.URL(t)
	pool := dbtest.Pool(t, url)
	dbtest.Exec(t, url, "ALTER TABLE applied_updates ADD source text DEFAULT change_source(), ADD CHECK (end_to_end_id > 0)")
	failure := errors.New("the work fails")

	for name, first := range map[string]store.Step{
		"no rows":   func(tx *store.Queries) error { return tx.OutboxWake(ctx, "as") },
		"one row":   func(tx *store.Queries) error { _, err := tx.ClockRead(ctx); return err },
		"many rows": func(tx *store.Queries) error { _, err := tx.NotificationRouteList(ctx); return err },
		"several": func(tx *store.Queries) error {
			return tx.Together(ctx, func(tx *store.Queries) error { return tx.OutboxWake(ctx, "as") })
		},
		"none": func(*store.Queries) error { return nil },
	} {
		for ending, c := range map[string]struct {
			last  store.Step
			fails bool
		}{
			"commit":              {record(ctx, 2), false},
			"commit in the trip":  {func(tx *store.Queries) error { return tx.Finally(ctx, record(ctx, 2)) }, false},
			"failed work":         {func(*store.Queries) error { return failure }, true},
			"failure in the trip": {func(tx *store.Queries) error { return tx.Finally(ctx, record(ctx, 2), record(ctx, -1), record(ctx, 3)) }, true},
			"ignored failure":     {func(tx *store.Queries) error { _ = record(ctx, -1)(tx); return nil }, true},
		} {
			err := db.Writing("test").Run(ctx, pool, func(tx *store.Queries) error {
				return errors.Join(first(tx), record(ctx, 1)(tx), c.last(tx))
			})
			var kept string
			if err := pool.QueryRow(ctx, `WITH gone AS (DELETE FROM applied_updates RETURNING source)
				SELECT coalesce(string_agg(source, ' '), '') FROM gone`).Scan(&kept); err != nil {
				t.Fatal(err)
			}
			if want := map[bool]string{false: "test test"}[c.fails]; (err != nil) != c.fails || kept != want {
				t.Errorf("%s, then %s: kept %q with error %v, want %q", name, ending, kept, err, want)
			}
		}
	}
	if opened := pool.Stat().NewConnsCount(); opened != 1 {
		t.Errorf("%d connections were opened; a failure must leave the first one fit for use", opened)
	}
}
