// Package operations is what an operator can do to a running HSS. It knows nothing of HTTP, and checks no tokens.
// Whatever a caller or an outage can cause is an *Error; any other error is a defect.
package operations

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/keyring"
	"pghss/server/outbox"
	"pghss/server/provision"
	"pghss/server/sh"
)

// source is how history and the audit trail name these writes.
const source = "api"

// Node is what only the running node knows.
type Node struct {
	// Peers returns its open connections.
	Peers func() []diameter.Peer
	// Delivered is its outbox's Recent.
	Delivered func(most int, match func(*outbox.Delivered) bool) []outbox.Delivered
	// Pull answers its UDRs.
	Pull diameter.Handler
}

// Service runs the operations, each in one transaction.
type Service struct {
	pool   *pgxpool.Pool
	limits sh.Config
	keys   keyring.Ring
	node   Node
	// turns limits the transactions, so that they leave connections for Sh.
	turns chan struct{}
}

// New returns a Service that keeps to Sh's limits and lock wait, and uses at most so many of the pool's connections:
// a quarter if that is 0.
func New(pool *pgxpool.Pool, connections int, limits sh.Config, keys keyring.Ring, node Node) *Service {
	if connections == 0 {
		connections = max(1, int(pool.Config().MaxConns)/4)
	}
	return &Service{pool: pool, limits: limits, keys: keys, node: node, turns: make(chan struct{}, connections)}
}

// Change says who makes a change, and on what condition.
type Change struct {
	Actor string
	Condition
}

type transaction struct {
	*store.Queries
	tx     pgx.Tx
	actor  string
	writes bool
	keys   keyring.Ring
}

// read runs work in one snapshot.
func read[T any](ctx context.Context, s *Service, work func(*transaction) (T, error)) (T, error) {
	result, err := attempt(ctx, s, db.Snapshot, "", work)
	return result, classify(ctx, err)
}

// write runs work until no other writer is in its way, or the lock wait has passed. It holds nothing between attempts.
func write[T any](ctx context.Context, s *Service, actor string, work func(*transaction) (T, error)) (T, error) {
	var deadline time.Time
	for {
		result, err := attempt(ctx, s, db.Writing(source), actor, work)
		if !db.Contended(err) && !errors.Is(err, provision.ErrConcurrentChange) {
			return result, classify(ctx, err)
		}
		if deadline.IsZero() {
			deadline = time.Now().Add(s.limits.LockWait)
		}
		if ctx.Err() != nil || time.Now().After(deadline) {
			return result, failf(Busy, "another writer has locked this data; nothing was changed")
		}
		time.Sleep(rand.N(50 * time.Millisecond))
	}
}

// do is write for work that has no result.
func (s *Service) do(ctx context.Context, actor string, work func(*transaction) error) error {
	_, err := write(ctx, s, actor, func(t *transaction) (struct{}, error) { return struct{}{}, work(t) })
	return err
}

func attempt[T any](ctx context.Context, s *Service, kind db.Kind, actor string, work func(*transaction) (T, error)) (result T, err error) {
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
	case <-ctx.Done():
		return result, failf(Busy, "other requests kept all of the API's database connections; nothing was changed")
	}
	err = pgx.BeginTxFunc(ctx, s.pool, kind.Options, func(tx pgx.Tx) error {
		t := &transaction{store.New(tx), tx, actor, kind != db.Snapshot, s.keys}
		if err := t.TransactionPrepare(ctx, store.TransactionPrepareParams{Source: kind.Source, LockTimeout: kind.LockTimeout}); err != nil {
			return err
		}
		if t.writes {
			if err := t.TransactionNameActor(ctx, store.TransactionNameActorParams{Actor: actor}); err != nil {
				return err
			}
		}
		result, err = work(t)
		return err
	})
	return result, err
}

// apply writes a checked object as an import would, and reports whether that created it.
func (t *transaction) apply(ctx context.Context, o *provision.Object) (created bool, err error) {
	applier, err := provision.NewApplier(ctx, t.tx, source, t.actor, t.keys)
	if err != nil {
		return false, err
	}
	if err := applier.Add(ctx, o); err != nil {
		return false, err
	}
	summary, err := applier.Finish(ctx)
	return summary.Peers.Created+summary.ServiceProfiles.Created+summary.Subscribers.Created > 0, err
}

// lockSubscriber holds off every other writer of a subscriber's data, if there is such a subscriber.
func (t *transaction) lockSubscriber(ctx context.Context, name string) error {
	ids, err := t.AdminSubscriberLock(ctx, name)
	if err != nil || len(ids) == 0 {
		return err
	}
	return t.AdminSubscriberLockParts(ctx, ids[0])
}
