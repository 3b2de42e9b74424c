package transaction

import (
	"container/list"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// Share is a kind of work that needs connections.
type Share int

// The shares.
const (
	Reading     Share = iota // requests that only read
	Writing                  // batches of requests that write, which never wait for a row
	LockWaiting              // requests that write alone, and may wait for a lock
	Retrying                 // their optional attempts; see Retry
	Delivering               // the outbox's senders
	Operating                // the API and the console
	Importing                // imports, exports and other commands
	Watching                 // peers, traces, readiness and metrics
	Sweeping                 // deleting what is old

	shares
)

// shrinkTime is how long a Budget keeps to the connections that there are, before it asks PostgreSQL for more again.
const shrinkTime = 5 * time.Second

// Budget is a semaphore over the connections of a pool. Some are reserved for each share, so that none can be starved.
// The rest go to whoever asks first, except that the shares whose work can be slow have a limit.
type Budget struct {
	size int

	mu       sync.Mutex
	accounts [shares]account
	inUse    int
	arrivals uint64
	// While PostgreSQL refuses more connections, only shrunkTo are given out.
	shrunkTo    int
	shrunkUntil time.Time

	backpressure backpressure
}

type account struct {
	limit, inUse int
	waiting      list.List // of *waiter, oldest first
}

type waiter struct {
	arrival uint64
	granted chan struct{}
}

// NewBudget returns the Budget for a pool of this size.
func NewBudget(size int) *Budget {
	b := &Budget{size: size}
	for share := range shares {
		b.accounts[share].limit = size
	}
	b.Limit(LockWaiting, size/2)
	b.Limit(Retrying, 1)
	b.Limit(Delivering, size/4)
	b.Limit(Operating, size/4)
	b.Limit(Sweeping, size/8)
	return b
}

// Limit sets the most connections that a share may hold at once. It is never less than one.
func (b *Budget) Limit(share Share, most int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.accounts[share].limit = max(1, most)
	b.grant()
}

// reserved is how many of size connections are kept for a share: of 16, nine in all. A small pool has none to spare.
func reserved(share Share, size int) int {
	if size < 8 {
		return 0
	}
	switch share {
	case Reading, Writing, Delivering:
		return size / 8
	case LockWaiting, Operating, Watching:
		return 1
	}
	return 0
}

// ErrNoConnection is wrapped, with the context's error, by that of work that never began.
var ErrNoConnection = errors.New("no connection to the database came free")

// Hold calls work once its share can have a connection.
func (b *Budget) Hold(ctx context.Context, share Share, work func() error) error {
	if err := b.acquire(ctx, share); err != nil {
		return err
	}
	defer b.release(share)
	return work()
}

func (b *Budget) acquire(ctx context.Context, share Share) error {
	a := &b.accounts[share]
	b.mu.Lock()
	if a.waiting.Len() == 0 && b.admits(share) {
		a.inUse, b.inUse = a.inUse+1, b.inUse+1
		b.mu.Unlock()
		return nil
	}
	b.arrivals++
	w := &waiter{b.arrivals, make(chan struct{})}
	place := a.waiting.PushBack(w)
	b.mu.Unlock()

	select {
	case <-w.granted:
		return nil
	case <-ctx.Done():
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	select {
	case <-w.granted: // It came at the last moment, and goes to the next.
		a.inUse, b.inUse = a.inUse-1, b.inUse-1
		b.grant()
	default:
		a.waiting.Remove(place)
	}
	return fmt.Errorf("%w: %w", ErrNoConnection, ctx.Err())
}

func (b *Budget) release(share Share) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.accounts[share].inUse--
	b.inUse--
	b.grant()
}

// admits reports whether a share can have one more connection, and leave the others what is reserved for them.
func (b *Budget) admits(share Share) bool {
	size := b.size
	if b.shrunkTo > 0 && time.Now().Before(b.shrunkUntil) {
		size = b.shrunkTo
	} else {
		b.shrunkTo = 0
	}
	free := size - b.inUse
	for other := range shares {
		if other != share {
			free -= max(0, reserved(other, size)-b.accounts[other].inUse)
		}
	}
	return free > 0 && b.accounts[share].inUse < b.accounts[share].limit
}

// grant hands out what is free, to those who have waited longest.
func (b *Budget) grant() {
	for {
		var oldest *waiter
		var from *account
		for share := range shares {
			a := &b.accounts[share]
			if first := a.waiting.Front(); first != nil && b.admits(share) {
				if w := first.Value.(*waiter); oldest == nil || w.arrival < oldest.arrival {
					oldest, from = w, a
				}
			}
		}
		if oldest == nil {
			return
		}
		from.waiting.Remove(from.waiting.Front())
		from.inUse, b.inUse = from.inUse+1, b.inUse+1
		close(oldest.granted)
	}
}

func (b *Budget) shrink(connections int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.shrunkTo, b.shrunkUntil = max(1, connections), time.Now().Add(shrinkTime)
}
