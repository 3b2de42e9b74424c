package lockwait

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"pghss/db"
)

const (
	// After a transaction has waited for a lock in vain, those that take turns wait only hastyLockTimeout for a while.
	// Otherwise requests for locked data would fill the turns, and hold up those for other data.
	hastyLockTimeout = "3ms"
	haste            = time.Second
)

var errLeftOut = fmt.Errorf("a spare attempt was left out: %w", db.ErrContended)

// Turns limits the transactions that run at once, so that they leave connections for others.
type Turns struct {
	running chan struct{}
	// spare is the one further turn that all spare attempts share.
	spare      chan struct{}
	hastyUntil atomic.Pointer[time.Time]
}

// NewTurns allows so many transactions at once, and at least one.
func NewTurns(most int32) *Turns {
	return &Turns{running: make(chan struct{}, max(1, most)), spare: make(chan struct{}, 1)}
}

// Run calls attempt in its turn.
func (t *Turns) Run(ctx context.Context, attempt func() error) error {
	select {
	case t.running <- struct{}{}:
		defer func() { <-t.running }()
		return attempt()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Write is Run for one of Retry's attempts, which must run the kind of transaction that it is given. A spare one never
// waits for its turn: it counts as contended.
func (t *Turns) Write(ctx context.Context, kind db.Kind, spare bool, attempt func(db.Kind) error) error {
	noted := func(kind db.Kind) error {
		err := attempt(kind)
		if db.LockTimedOut(err) {
			t.hastyUntil.Store(new(time.Now().Add(haste)))
		}
		return err
	}
	if !spare {
		return t.Run(ctx, func() error {
			if until := t.hastyUntil.Load(); until != nil && time.Now().Before(*until) {
				kind.LockTimeout = hastyLockTimeout
			}
			return noted(kind)
		})
	}
	select {
	case t.spare <- struct{}{}:
		defer func() { <-t.spare }()
		return noted(kind)
	default:
		return errLeftOut
	}
}
