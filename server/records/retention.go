package records

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/transaction"
)

const (
	// batchPages bounds what one transaction reads and deletes: 2 MiB, or some 10,000 rows.
	batchPages   = 256
	batchTimeout = time.Minute
)

var errOtherNode = errors.New("another node is sweeping")

type batch = store.RetentionSweepHistoryParams

var sweeps = []struct {
	table string
	run   func(*store.Queries, context.Context, batch) (int64, error)
}{
	{"repository_data_history", (*store.Queries).RetentionSweepHistory},
	{"notification_failures", func(q *store.Queries, ctx context.Context, b batch) (int64, error) {
		return q.RetentionSweepFailures(ctx, store.RetentionSweepFailuresParams(b))
	}},
	// Last, because erasure finds a deleted subscriber's other rows through it.
	{"audit_trail", func(q *store.Queries, ctx context.Context, b batch) (int64, error) {
		return q.RetentionSweepAudit(ctx, store.RetentionSweepAuditParams(b))
	}},
}

// Retention deletes old versions of repository data, audit entries and failed notifications.
type Retention struct {
	// Keep is how long they stay. 0 is for ever.
	Keep time.Duration
	// Pause is the wait before the first sweep and after a failed one, and the least wait between two.
	Pause time.Duration
}

// Run sweeps until ctx ends. A sweep reads whole tables, so it is rare: a hundred in the time that a row is kept.
func (r Retention) Run(ctx context.Context, pool *pgxpool.Pool, log zerolog.Logger) {
	if r.Keep == 0 {
		return
	}
	for wait := r.Pause; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		wait = max(r.Pause, min(r.Keep/100, 24*time.Hour))
		if err := r.sweep(ctx, pool, log); err != nil && !errors.Is(err, errOtherNode) && ctx.Err() == nil {
			log.Warn().Err(err).Msg("cannot delete old history")
			wait = r.Pause
		}
	}
}

func (r Retention) sweep(ctx context.Context, pool *pgxpool.Pool, log zerolog.Logger) error {
	for _, sweep := range sweeps {
		var deleted int64
		for first, pages := int64(0), int64(1); first < pages; first += batchPages {
			err := exclusively(ctx, pool, func(ctx context.Context, q *store.Queries) (err error) {
				if pages, err = q.RetentionPages(ctx, sweep.table); err != nil {
					return err
				}
				rows, err := sweep.run(q, ctx, batch{First: page(first), Beyond: page(first + batchPages), Retention: r.Keep})
				deleted += rows
				return err
			})
			if err != nil {
				return fmt.Errorf("%s: %w", sweep.table, err)
			}
		}
		if deleted > 0 {
			log.Info().Str("table", sweep.table).Int64("rows", deleted).Msg("deleted old history")
		}
	}
	return nil
}

// exclusively runs work in a transaction, unless another node has one open for the same purpose.
func exclusively(ctx context.Context, pool *pgxpool.Pool, work func(context.Context, *store.Queries) error) error {
	ctx, cancel := context.WithTimeout(ctx, batchTimeout)
	defer cancel()
	kind := db.Kind{Options: pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, Long: true}
	return transaction.On(pool).Run(ctx, transaction.Sweeping, kind, func(q *store.Queries) error {
		if taken, err := q.RetentionTakeTurn(ctx); err != nil {
			return err
		} else if !taken {
			return errOtherNode
		}
		return work(ctx, q)
	})
}

func page(number int64) pgtype.TID { return pgtype.TID{BlockNumber: uint32(number), Valid: true} }
