package outbox

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
)

const (
	// sweepBatch bounds the rows that one transaction of the sweeper locks.
	sweepBatch = 20000
	// A sweep reads the whole outbox, with the deleted rows that a long transaction keeps. One that takes n times
	// quickSweep is followed by n intervals, up to slowestSweeping.
	quickSweep      = 250 * time.Millisecond
	slowestSweeping = 20
	// sweepTimeout bounds one step.
	sweepTimeout = 5 * time.Minute
)

// everySweep repeats a task that may read the whole outbox.
func (o *Outbox) everySweep(ctx context.Context, doing string, task func(context.Context) error) {
	trouble := troubleLog{log: o.config.Log, doing: doing}
	for intervals := 1; ; {
		pause(ctx, time.Duration(intervals)*o.config.SweepInterval)
		if ctx.Err() != nil {
			return
		}
		began := time.Now()
		trouble.note(ctx, task(ctx))
		intervals = min(max(1, int(time.Since(began)/quickSweep)), slowestSweeping)
	}
}

// sweep removes what has ended. Nothing depends on it being on time: the sender checks expiry and permissions itself.
// It runs each step until it removes less than a full batch, unless another node is at it.
func (o *Outbox) sweep(ctx context.Context) error {
	var tooOld int64 // counted once it is committed
	steps := []func(context.Context, *store.Queries) (int64, error){
		func(ctx context.Context, tx *store.Queries) (int64, error) {
			return tx.SubscriptionSweepExpired(ctx, sweepBatch)
		},
		func(ctx context.Context, tx *store.Queries) (int64, error) {
			return 0, tx.SubscriptionSweepForbidden(ctx)
		},
		func(ctx context.Context, tx *store.Queries) (int64, error) {
			return tx.OutboxSweepEnded(ctx, sweepBatch)
		},
		func(ctx context.Context, tx *store.Queries) (_ int64, err error) {
			tooOld, err = o.giveUpOldRows(ctx, tx)
			return tooOld, err
		},
		func(ctx context.Context, tx *store.Queries) (int64, error) {
			_, err := tx.AppliedUpdateSweep(ctx)
			return 0, err
		},
	}
	for _, step := range steps {
		for removed := int64(sweepBatch); removed == sweepBatch; {
			removed, tooOld = 0, 0
			call, cancel := context.WithTimeout(ctx, sweepTimeout)
			err := pgx.BeginTxFunc(call, o.pool, pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, func(tx pgx.Tx) error {
				queries := store.New(tx)
				taken, err := queries.SweepTakeTurn(call)
				if taken {
					removed, err = step(call, queries)
				}
				return err
			})
			cancel()
			if err != nil {
				return err
			}
			o.counts.TooOld.Add(uint64(tooOld))
		}
	}
	return nil
}

func (o *Outbox) giveUpOldRows(ctx context.Context, tx *store.Queries) (int64, error) {
	rows, err := tx.OutboxTooOld(ctx, store.OutboxTooOldParams{Retention: o.config.Retention, Most: sweepBatch})
	if err != nil || len(rows) == 0 {
		return 0, err
	}
	old := store.OutboxGiveUpParams{Reason: fmt.Sprintf("not delivered within the retention time of %s", o.config.Retention)}
	for _, row := range rows {
		old.Identities, old.OriginHosts, old.Ids = append(old.Identities, row.Identity), append(old.OriginHosts, row.OriginHost), append(old.Ids, row.ID)
	}
	o.config.Log.Warn().Int("count", len(rows)).Msg("giving up notifications that are past the retention time")
	return int64(len(rows)), tx.OutboxGiveUp(ctx, old)
}
