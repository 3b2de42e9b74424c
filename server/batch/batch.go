// Package batch lets requests that are waiting at the same moment share a trip to the database.
package batch

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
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
	// KeepDeadlines makes Do return within Patience of the end of its context, even if the item's batch is running. The item then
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
	// watched says that the end of ctx will release it.
	watched bool
}

// release lets the waiter's Do return. Only the first call counts.
func (w waiter[T]) release(err error) {
	select {
	case w.done <- err:
	default:
	}
}

// watch has the end of each waiter's context release it. That is begun only after Patience: most never wait as long,
// and watching them all would cost a fiftieth of a read.
func watch[T any](waiters []waiter[T]) {
	for i, w := range waiters {
		if !w.watched {
			waiters[i].watched = true
			context.AfterFunc(w.ctx, func() { w.release(w.ctx.Err()) })
		}
	}
}

// Do returns when item has been run, or has been left out because ctx ended before its turn.
func (g *Group[T]) Do(ctx context.Context, item T) error {
	g.mu.Lock()
	if g.busy > 0 {
		done := make(chan error, 1)
		if g.waiting = append(g.waiting, waiter[T]{item: item, ctx: ctx, done: done}); len(g.waiting) == 1 {
			g.startTimer()
		}
		if len(g.waiting) >= g.Spill {
			g.openLane()
		}
		g.mu.Unlock()
		return <-done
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

func (g *Group[T]) startTimer() {
	if g.impatience != nil {
		g.impatience.Reset(g.Patience)
		return
	}
	g.impatience = time.AfterFunc(g.Patience, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.KeepDeadlines {
			watch(g.waiting)
		}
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
				w.release(err)
				continue
			}
			items, live = append(items, w.item), append(live, w)
		}
		if len(items) == 0 {
			continue
		}
		err := g.runFor(live, items)
		for i := range live {
			live[i].release(err)
		}
	}
}

// runFor runs the items of these waiters, and watches them if that takes long.
func (g *Group[T]) runFor(waiters []waiter[T], items []T) error {
	if g.KeepDeadlines {
		defer time.AfterFunc(g.Patience, func() { watch(slices.Clone(waiters)) }).Stop()
	}
	return g.run(items)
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
