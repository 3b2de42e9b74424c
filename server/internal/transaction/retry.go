package transaction

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"pghss/db"
	"pghss/server/diameter"
)

// Busy is the error of work that gave up waiting for another writer. It has changed nothing.
type Busy string

func (b Busy) Error() string { return string(b) }

// Retry repeats attempt while another transaction is in its way, for limit after the first time. In between it holds no
// connection and no lock. From the third on, attempts are optional: under load they may be skipped, but never the last.
//
// Before a long wait it calls mayWait, unless that is nil, and gives up if the answer is no.
func Retry(ctx context.Context, limit time.Duration, mayWait func() bool, attempt func(optional bool) error) error {
	err := attempt(false)
	if !db.Contended(err) {
		return err
	}
	deadline := time.Now().Add(limit)
	for pause := time.Millisecond; db.Contended(err); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) && !errors.Is(err, errSkipped) {
			return Busy(fmt.Sprintf("another writer has held this data for over %s", limit))
		}
		// Neighbours' transactions are over by now, so the holder may be one that stays open.
		if pause > 16*time.Millisecond && mayWait != nil && !mayWait() {
			return Busy("another writer holds this data, and too many requests are waiting already")
		}
		if !Sleep(ctx, pause/2+rand.N(pause)) {
			return Busy("another writer holds this data")
		}
		err = attempt(pause > time.Millisecond && time.Now().Before(deadline))
	}
	return err
}

// RetryRequest is Retry for a Diameter request, which is refused with the result busy.
func RetryRequest(ctx context.Context, req *diameter.Request, limit time.Duration, busy diameter.Result, attempt func(optional bool) error) error {
	err := Retry(ctx, limit, req.StepAside, attempt)
	if reason, ok := errors.AsType[Busy](err); ok {
		return diameter.Errorf(busy, "%s; send the request again", reason)
	}
	return err
}

const (
	shortLockWait = "3ms"
	// shortLockWaitTime is how long after a failed wait for a lock the others stay short.
	shortLockWaitTime = time.Second
)

var errSkipped = fmt.Errorf("an optional attempt was skipped: %w", db.ErrContended)

// backpressure keeps requests for locked data from filling the share LockWaiting, and so from holding up requests for
// other data. Once a wait for a lock has failed, that share waits only briefly. The patient waits are left to the
// optional attempts, which have one connection between them.
type backpressure struct {
	retrySlot          atomic.Bool
	shortLockWaitUntil atomic.Pointer[time.Time]
}

// Attempt makes one of Retry's attempts at a transaction that may wait for a lock. It gives run the share to use, and a
// function to call once it has its connection, which returns the kind of transaction to run. An optional attempt that
// finds another one running is skipped, and counts as contended.
func (b *Budget) Attempt(kind db.Kind, optional bool, run func(Share, func() db.Kind) error) error {
	p, share := &b.backpressure, LockWaiting
	if optional {
		if !p.retrySlot.CompareAndSwap(false, true) {
			return errSkipped
		}
		defer p.retrySlot.Store(false)
		share = Retrying
	}
	err := run(share, func() db.Kind {
		if until := p.shortLockWaitUntil.Load(); !optional && until != nil && time.Now().Before(*until) {
			kind.LockTimeout = shortLockWait
		}
		return kind
	})
	if db.LockTimedOut(err) {
		p.shortLockWaitUntil.Store(new(time.Now().Add(shortLockWaitTime)))
	}
	return err
}
