// Package lockwait lets a request wait for locked data outside the database, holding no connection and no lock.
//
// Deprecated: a node's transactions go through its internal package transaction, which this is a face of.
package lockwait

import (
	"context"
	"time"

	"pghss/db"
	"pghss/server/diameter"
	"pghss/server/internal/transaction"
)

// Retry repeats attempt while another transaction is in its way, for limit after the first time. Then the request is
// refused with busy. After the second, attempts are spare: under load they may be left out, but never the last.
func Retry(ctx context.Context, req *diameter.Request, limit time.Duration, busy diameter.Result, attempt func(spare bool) error) error {
	return transaction.RetryRequest(ctx, req, limit, busy, attempt)
}

// Turns is a semaphore for transactions.
type Turns struct{ budget *transaction.Budget }

// NewTurns allows so many transactions at once, and at least one.
func NewTurns(most int32) *Turns {
	budget := transaction.NewBudget(8 * max(1, int(most))) // So large that what it reserves is never in the way.
	budget.Limit(transaction.LockWaiting, int(most))
	return &Turns{budget}
}

// Run calls attempt in its turn.
func (t *Turns) Run(ctx context.Context, attempt func() error) error {
	return t.budget.Hold(ctx, transaction.LockWaiting, attempt)
}

// Write is Run for one of Retry's attempts, which must run the kind of transaction that it is given. A spare one never
// waits for its turn: it counts as contended.
func (t *Turns) Write(ctx context.Context, kind db.Kind, spare bool, attempt func(db.Kind) error) error {
	return t.budget.Attempt(kind, spare, func(share transaction.Share, kind func() db.Kind) error {
		return t.budget.Hold(ctx, share, func() error { return attempt(kind()) })
	})
}
