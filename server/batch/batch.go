// Package batch lets requests that are waiting at the same moment share a trip to the database.
package batch

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"time"
)

// Group runs items in batches. It never waits to fill one: an item that finds a lane free runs at once, in its
// caller's goroutine, and those that come meanwhile make up the next batch.
type Group[T any] struct {
	// Run serves a batch. Its error goes to every item.
	Run func(ctx context.Context, items []T) error
	// Lanes is how many batches may run at once, and Size how many items each may hold.
	Lanes, Size int
	// Timeout bounds one call of Run. No single item's context does, since the others depend on it too.
	Timeout time.Duration

	mu      sync.Mutex
	busy    int
	waiting []waiter[T]
}

type waiter[T any] struct {
	item T
	ctx  context.Context
	done chan error
}

// Do returns when item has been run, or has been left out because ctx ended before its turn.
func (g *Group[T]) Do(ctx context.Context, item T) error {
	g.mu.Lock()
	if g.busy == g.Lanes {
		done := make(chan error, 1)
		g.waiting = append(g.waiting, waiter[T]{item, ctx, done})
		g.mu.Unlock()
		return <-done
	}
	g.busy++
	g.mu.Unlock()

	err := g.run([]T{item})
	if next := g.take(); next != nil {
		go g.drain(next)
	}
	return err
}

// take returns the next batch, or frees the caller's lane and returns nil.
func (g *Group[T]) take() []waiter[T] {
	g.mu.Lock()
	defer g.mu.Unlock()
	n := min(len(g.waiting), g.Size)
	if n == 0 {
		g.busy--
		g.waiting = nil
		return nil
	}
	next := g.waiting[:n:n]
	g.waiting = g.waiting[n:]
	return next
}

func (g *Group[T]) drain(next []waiter[T]) {
	for ; next != nil; next = g.take() {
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

// run turns a panic into an error, which would otherwise lose the lane or end the process.
func (g *Group[T]) run(items []T) (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), g.Timeout)
	defer cancel()
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return g.Run(ctx, items)
}
