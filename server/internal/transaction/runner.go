// Package transaction is the one way to reach the database.
//
// A Runner gives each transaction a connection out of the pool's Budget, and the settings of its db.Kind. Retry waits
// for locked data outside the database. Reads and Writes put the two together for Diameter requests, and add batches,
// deadlines, the replay of resent requests, and the wake-up of senders after a commit.
package transaction

import (
	"context"
	"runtime"
	"sync"
	"time"
	"weak"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
)

// Runner runs work on a pool. It makes one attempt.
type Runner struct {
	pool   *pgxpool.Pool
	budget *Budget
}

// budgets has the Budget of each pool that is in use. A budget is of use only if all work goes through it, so it
// belongs to the pool, and whoever is handed the pool gets it too.
var budgets sync.Map

// On returns a Runner that shares its Budget with every other on this pool.
func On(pool *pgxpool.Pool) Runner {
	key := weak.Make(pool)
	budget, known := budgets.LoadOrStore(key, NewBudget(int(pool.Config().MaxConns)))
	if !known {
		runtime.AddCleanup(pool, func(key weak.Pointer[pgxpool.Pool]) { budgets.Delete(key) }, key)
	}
	return Runner{pool, budget.(*Budget)}
}

// Budget returns that of the pool.
func (r Runner) Budget() *Budget { return r.budget }

// Run calls work in a transaction, and commits unless it fails.
func (r Runner) Run(ctx context.Context, share Share, kind db.Kind, work func(*store.Queries) error) error {
	return r.connect(ctx, share, func(conn *pgx.Conn) error { return kind.RunOn(ctx, conn, work) })
}

// RunTx is Run for work that needs a pgx.Tx.
func (r Runner) RunTx(ctx context.Context, share Share, kind db.Kind, work func(pgx.Tx) error) error {
	return r.connect(ctx, share, func(conn *pgx.Conn) error { return kind.RunTxOn(ctx, conn, work) })
}

// Query is for statements that each stand alone. It spares them BEGIN and COMMIT.
func (r Runner) Query(ctx context.Context, share Share, work func(*store.Queries) error) error {
	return r.connect(ctx, share, func(conn *pgx.Conn) error { return work(store.New(conn)) })
}

const (
	// If PostgreSQL refuses a connection while the pool has none, it is asked this often, with this pause.
	connectAttempts = 20
	connectPause    = 50 * time.Millisecond
)

// connect calls use with a connection. If PostgreSQL allows no more, it waits for one of those that the pool has.
func (r Runner) connect(ctx context.Context, share Share, use func(*pgx.Conn) error) error {
	for refusals := 0; ; {
		refused, open := false, 0
		err := r.budget.Hold(ctx, share, func() error {
			conn, err := r.pool.Acquire(ctx)
			if refused = tooManyConnections(err); refused {
				stat := r.pool.Stat()
				open = int(stat.AcquiredConns() + stat.IdleConns())
				r.budget.shrink(open)
			}
			if err != nil {
				return err
			}
			defer conn.Release()
			return use(conn.Conn())
		})
		if !refused {
			return err
		}
		if open == 0 {
			if refusals++; refusals == connectAttempts || !Sleep(ctx, connectPause) {
				return err
			}
		}
	}
}

// Try runs work inside a transaction of this kind, and undoes only that work if it fails. It waits for no lock, so
// locked data makes it fail as db.Contended.
func Try(ctx context.Context, tx *store.Queries, kind db.Kind, work func() error) error {
	err := tx.Together(ctx,
		func(tx *store.Queries) error { return tx.SavepointSet(ctx) },
		func(tx *store.Queries) error { return tx.TransactionSetLockTimeout(ctx, "1ms") })
	if err != nil {
		return err
	}
	failure := Recover(work)
	if failure != nil {
		if err := tx.SavepointRollBack(ctx); err != nil {
			return err
		}
	}
	err = tx.Together(ctx,
		func(tx *store.Queries) error { return tx.TransactionSetLockTimeout(ctx, kind.LockTimeout) },
		func(tx *store.Queries) error { return tx.SavepointRelease(ctx) })
	if err != nil {
		return err
	}
	return failure
}

// Sleep reports false if ctx ended first.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
