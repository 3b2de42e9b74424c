// Package operations is what an operator can do to a running HSS. It knows nothing of HTTP, and checks no tokens.
// Whatever a caller or an outage can cause is an *Error; any other error is a defect.
package operations

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/transaction"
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
	runner transaction.Runner
	limits sh.Config
	keys   keyring.Ring
	node   Node
}

// New returns a Service that keeps to Sh's limits and lock wait, and uses at most so many of the pool's connections:
// a quarter if that is 0.
func New(pool *pgxpool.Pool, connections int, limits sh.Config, keys keyring.Ring, node Node) *Service {
	runner := transaction.On(pool)
	if connections > 0 {
		runner.Budget().Limit(transaction.Operating, connections)
	}
	return &Service{runner: runner, limits: limits, keys: keys, node: node}
}

// Change says who makes a change, and on what condition.
type Change struct {
	Actor string
	Condition
}

// session is the transaction of one operation.
type session struct {
	*store.Queries
	tx     pgx.Tx
	actor  string
	writes bool
	keys   keyring.Ring
	// warnings are those of what it has applied.
	warnings provision.Errors
}

// read runs work in one snapshot.
func read[T any](ctx context.Context, s *Service, work func(*session) (T, error)) (T, error) {
	result, err := attempt(ctx, s, db.Snapshot, "", work)
	return result, classify(ctx, err)
}

// write runs work until no other writer is in its way, or the lock wait has passed. It holds nothing between attempts.
func write[T any](ctx context.Context, s *Service, actor string, work func(*session) (T, error)) (result T, err error) {
	err = transaction.Retry(ctx, s.limits.LockWait, nil, func(bool) (err error) {
		if result, err = attempt(ctx, s, db.Writing(source), actor, work); errors.Is(err, provision.ErrConcurrentChange) {
			return db.ErrContended
		}
		return err
	})
	return result, classify(ctx, err)
}

// do is write for work that has no result.
func (s *Service) do(ctx context.Context, actor string, work func(*session) error) error {
	_, err := write(ctx, s, actor, func(t *session) (struct{}, error) { return struct{}{}, work(t) })
	return err
}

func attempt[T any](ctx context.Context, s *Service, kind db.Kind, actor string, work func(*session) (T, error)) (result T, err error) {
	err = s.runner.RunTx(ctx, transaction.Operating, kind, func(tx pgx.Tx) error {
		t := &session{store.New(tx), tx, actor, kind != db.Snapshot, s.keys, nil}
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
func (t *session) apply(ctx context.Context, o *provision.Object) (created bool, err error) {
	applier, err := provision.NewApplier(ctx, t.tx, source, t.actor, t.keys)
	if err != nil {
		return false, err
	}
	applier.WarnWith(func(warning *provision.Error) { t.warnings = append(t.warnings, warning) })
	if err := applier.Add(ctx, o); err != nil {
		return false, err
	}
	summary, err := applier.Finish(ctx)
	return summary.Peers.Created+summary.ServiceProfiles.Created+summary.Subscribers.Created > 0, err
}

// lockSubscriber holds off every other writer of a subscriber's data, if there is such a subscriber.
func (t *session) lockSubscriber(ctx context.Context, name string) error {
	ids, err := t.AdminSubscriberLock(ctx, name)
	if err != nil || len(ids) == 0 {
		return err
	}
	return t.AdminSubscriberLockParts(ctx, ids[0])
}
