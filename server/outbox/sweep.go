package outbox

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/transaction"
)

const (
	// sweepBatch bounds the rows that one transaction of the sweeper locks.
	sweepBatch = 20000
	// A sweep reads the whole outbox, with the deleted rows that a long transaction keeps. So on a large outbox it runs
	// less often: it waits one interval for each quickSweep that it took, and at most slowestSweeping.
	quickSweep      = 250 * time.Millisecond
	slowestSweeping = 20
	// sweepTimeout bounds one step.
	sweepTimeout = 5 * time.Minute
)

// everySweep repeats a task that may read the whole outbox.
func (o *Outbox) everySweep(ctx context.Context, doing string, task func(context.Context) error) {
	trouble := troubleLog{log: o.config.Log, doing: doing}
	for intervals := 1; ; {
		transaction.Sleep(ctx, time.Duration(intervals)*o.config.SweepInterval)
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
	var steps []sweepStep
	for _, a := range o.applications {
		steps = append(steps, a.Notifier.Sweep)
	}
	steps = append(steps,
		func(ctx context.Context, tx *store.Queries, most int32) (int64, error) {
			return tx.OutboxSweepEnded(ctx, most)
		},
		func(ctx context.Context, tx *store.Queries, _ int32) (_ int64, err error) {
			tooOld, err = o.giveUpOldRows(ctx, tx)
			return tooOld, err
		},
		func(ctx context.Context, tx *store.Queries, _ int32) (int64, error) {
			_, err := tx.AppliedUpdateSweep(ctx)
			return 0, err
		})

	var failure error // One step's failure doesn't keep the others from running.
	for _, step := range steps {
		for removed := int64(sweepBatch); removed == sweepBatch; {
			var err error
			tooOld = 0
			if removed, err = o.sweepOnce(ctx, step); err != nil {
				failure = cmp.Or(failure, err)
				break
			}
			o.counts.TooOld.Add(uint64(tooOld))
		}
	}
	return failure
}

type sweepStep = func(ctx context.Context, tx *store.Queries, most int32) (removed int64, err error)

var sweeping = db.Kind{Options: writing.Options, Source: writing.Source, LockTimeout: "1s", Long: true}

func (o *Outbox) sweepOnce(ctx context.Context, step sweepStep) (removed int64, err error) {
	ctx, cancel := context.WithTimeout(ctx, sweepTimeout)
	defer cancel()
	err = o.runner.Run(ctx, transaction.Sweeping, sweeping, func(tx *store.Queries) error {
		taken, err := tx.SweepTakeTurn(ctx)
		if taken {
			err = transaction.Recover(func() (err error) {
				removed, err = step(ctx, tx, sweepBatch)
				return err
			})
		}
		return err
	})
	return removed, err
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
