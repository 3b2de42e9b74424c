package transaction

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/batch"
	"pghss/server/diameter"
)

// Write is a Diameter request that writes. A procedure embeds it in its own type.
type Write struct {
	Request *diameter.Request
	// Digest tells a resend from another request with the same End-to-End identifier. See DigestOf.
	Digest []byte
	// Alone gives it a transaction of its own, in which it may wait for locks.
	Alone bool
	// Result is set by the procedure: nil, a refusal, or an error that is db.Contended. In a batch, the procedure must
	// write nothing for a request that has one. Alone, it rolls the transaction back.
	Result error
}

func (w *Write) write() *Write { return w }

// Writer is a type that embeds Write.
type Writer interface{ write() *Write }

// WriteConfig is what the writes of one application have in common.
type WriteConfig struct {
	// Source and Maintains are as in db.Kind.
	Source, Maintains string
	// Timeout bounds the transaction of a batch.
	Timeout time.Duration
	// LockWait is how long a request waits for locked data, before it is refused with Busy.
	LockWait time.Duration
	Busy     diameter.Result
	// Queued is called after a commit that has queued notifications, with the hosts that they are for.
	Queued func(hosts []string)
}

// Tx is the transaction of one or more Writes.
type Tx struct {
	*store.Queries
	last []store.Step
}

// Last adds statements to the trip that ends the transaction. If one returns an error, nothing is committed.
func (tx *Tx) Last(steps ...store.Step) { tx.last = append(tx.last, steps...) }

// Writes runs the requests of one procedure.
type Writes[T Writer] struct {
	runner Runner
	config WriteConfig
	kind   db.Kind
	apply  func(context.Context, *Tx, []T) error
	group  *batch.Group[T]
}

// NewWrites takes a procedure that does its work for a batch, and sets the Result of each request that fails. An error
// of its own ends the transaction. It may be called several times for one request.
func NewWrites[T Writer](r Runner, config WriteConfig, apply func(ctx context.Context, tx *Tx, batch []T) error) *Writes[T] {
	ws := &Writes[T]{runner: r, config: config, kind: db.Writing(config.Source), apply: apply}
	ws.kind.Network, ws.kind.Maintains = true, config.Maintains
	ws.group = newGroup(config.Timeout, ws.runBatch)
	return ws
}

// Do returns nil once the request is committed. After an error that is no *diameter.Error, nobody knows whether it will
// be, and the caller must not touch item, since its batch may still be running.
func (ws *Writes[T]) Do(ctx context.Context, item T) error {
	w := item.write()
	return RetryRequest(ctx, w.Request, ws.config.LockWait, ws.config.Busy, func(optional bool) error {
		if !w.Alone {
			switch err := ws.group.Do(ctx, item); {
			case err == nil:
				return w.Result
			case !errors.Is(err, errLeaveBatch):
				return err
			}
			w.Alone = true
		}
		return ws.runner.budget.Attempt(ws.kind, optional, func(share Share, kind func() db.Kind) error {
			return ws.commit(ctx, share, kind, []T{item})
		})
	})
}

// errLeaveBatch is for requests whose shared transaction failed, perhaps because of a neighbour. Each runs again alone.
var errLeaveBatch = errors.New("the shared transaction was rolled back")

func (ws *Writes[T]) runBatch(ctx context.Context, items []T) error {
	err := ws.commit(ctx, Writing, func() db.Kind { return ws.kind }, items)
	if db.RolledBack(err) {
		return errLeaveBatch
	}
	return err
}

func (ws *Writes[T]) commit(ctx context.Context, share Share, kind func() db.Kind, items []T) error {
	var queuedFor string
	err := ws.runner.connect(ctx, share, func(conn *pgx.Conn) error {
		return kind().RunOn(ctx, conn, func(queries *store.Queries) error {
			for _, item := range items {
				item.write().Result = nil
			}
			tx := &Tx{Queries: queries}
			if err := ws.apply(ctx, tx, items); err != nil {
				return err
			}
			if w := items[0].write(); w.Alone && w.Result != nil {
				return w.Result
			}
			return tx.finish(ctx, applied(items), &queuedFor)
		})
	})
	if err == nil && queuedFor != "" {
		ws.config.Queued(strings.Fields(queuedFor))
	}
	return err
}

// finish sends the last statements, and records the requests that succeeded.
func (tx *Tx) finish(ctx context.Context, succeeded store.AppliedUpdateRecordParams, queuedFor *string) error {
	if len(succeeded.Digests) == 0 {
		return nil
	}
	record := func(tx *store.Queries) (err error) {
		*queuedFor, err = tx.AppliedUpdateRecord(ctx, succeeded)
		return err
	}
	if len(tx.last) == 0 {
		return tx.Finally(ctx, record)
	}
	return tx.Together(ctx, append(tx.last, record)...) // COMMIT must wait for what the steps make of their results.
}
