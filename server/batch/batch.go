// Package batch lets requests that are waiting at the same moment share a trip to the database.
package batch

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"time"
)

// Group runs items in batches. It never waits to fill one: an item that finds the group idle runs at once, in its
// caller's goroutine, and those that come meanwhile make up the next batch.
//
// A trip costs much more than an item, so a further lane opens only when it pays: when Spill items are waiting, or
// the batch ahead has kept them for Patience.
type Group[T any] struct {
	// Run serves a batch. Its error goes to every item.
	Run func(ctx context.Context, items []T) error
	// Lanes is how many batches may run at once, and Size how many items each may hold.
	Lanes, Size int
	Spill       int
	Patience    time.Duration
	// Timeout bounds one call of Run. No single item's context does, since the others depend on it too.
	Timeout time.Duration
	// KeepDeadlines makes Do return as soon as its context ends, even if the item's batch is running. The item then
	// belongs to that batch, and the caller must not touch it again.
	KeepDeadlines bool

	mu      sync.Mutex
	busy    int
	waiting []waiter[T]
	// impatience runs while items are waiting.
	impatience *time.Timer
}

type waiter[T any] struct {
	item T
	ctx  context.Context
	done chan error
}

// Do returns when item has been run, or has been left out because ctx ended before its turn.
func (g *Group[T]) Do(ctx context.Context, item T) error {
	g.mu.Lock()
	if g.busy > 0 {
		done := make(chan error, 1)
		if g.waiting = append(g.waiting, waiter[T]{item, ctx, done}); len(g.waiting) == 1 {
			g.startTimer()
		}
		if len(g.waiting) >= g.Spill {
			g.openLane()
		}
		g.mu.Unlock()
		return g.await(ctx, done)
	}
	g.busy++
	g.mu.Unlock()

	var err error
	if g.KeepDeadlines {
		err = g.runUnder(ctx, []T{item})
	} else {
		err = g.run([]T{item})
	}
	if next := g.next(); next != nil {
		go g.drain(next)
	}
	return err
}

func (g *Group[T]) await(ctx context.Context, done <-chan error) error {
	if !g.KeepDeadlines {
		return <-done
	}
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (g *Group[T]) startTimer() {
	if g.impatience != nil {
		g.impatience.Reset(g.Patience)
		return
	}
	g.impatience = time.AfterFunc(g.Patience, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.openLane(); len(g.waiting) > 0 {
			g.startTimer()
		}
	})
}

func (g *Group[T]) openLane() {
	if g.busy < g.Lanes && len(g.waiting) > 0 {
		g.busy++
		go g.drain(g.take())
	}
}

func (g *Group[T]) take() []waiter[T] {
	n := min(len(g.waiting), g.Size)
	next := g.waiting[:n:n]
	if g.waiting = g.waiting[n:]; len(g.waiting) == 0 {
		g.waiting = nil
		g.impatience.Stop()
	}
	return next
}

// next returns the batch that the caller's lane goes on with, or frees the lane and returns nil.
func (g *Group[T]) next() []waiter[T] {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.waiting) == 0 || g.busy > 1 && len(g.waiting) < g.Spill {
		g.busy--
		return nil
	}
	return g.take()
}

func (g *Group[T]) drain(next []waiter[T]) {
	for ; next != nil; next = g.next() {
		items, live := make([]T, 0, len(next)), next[:0]
		for _, w := range next {
			if err := w.ctx.Err(); err != nil {
				w.done <- err
				continue
			}
			items, live = append(items, w.item), append(live, w)
		}
		if len(items) == 0 {
			continue
		}
		err := g.run(items)
		for _, w := range live {
			w.done <- err
		}
	}
}

func (g *Group[T]) run(items []T) error {
	ctx, cancel := context.WithTimeout(context.Background(), g.Timeout)
	defer cancel()
	return g.runUnder(ctx, items)
}

// runUnder turns a panic into an error, which would otherwise lose the lane or end the process.
func (g *Group[T]) runUnder(ctx context.Context, items []T) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return g.Run(ctx, items)
}
