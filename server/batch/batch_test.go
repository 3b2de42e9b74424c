package batch

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// gated returns a one-lane Group whose batches are reported, and end when the test says how.
func gated(size int) (g *Group[int], started chan []int, finish chan error) {
	started, finish = make(chan []int, 10), make(chan error)
	return &Group[int]{Lanes: 1, Size: size, Spill: 1, Patience: time.Second, Timeout: time.Minute, Run: func(_ context.Context, items []int) error {
		started <- slices.Clone(items)
		return <-finish
	}}, started, finish
}

func submit(ctx context.Context, g *Group[int], item int) chan error {
	result := make(chan error, 1)
	go func() { result <- g.Do(ctx, item) }()
	synctest.Wait()
	return result
}

func TestItemsThatWaitShareTheNextBatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, started, finish := gated(2)
		began := time.Now()
		var results []chan error
		for item := range 4 {
			results = append(results, submit(t.Context(), g, item))
		}
		failure := errors.New("second batch")
		for i, want := range [][]int{{0}, {1, 2}, {3}} {
			if got := <-started; !slices.Equal(got, want) {
				t.Errorf("batch %d is %v, want %v", i, got, want)
			}
			finish <- []error{nil, failure, nil}[i]
		}
		for item, want := range []error{nil, failure, failure, nil} {
			if got := <-results[item]; !errors.Is(got, want) {
				t.Errorf("item %d got %v, want %v", item, got, want)
			}
		}
		if waited := time.Since(began); waited != 0 {
			t.Errorf("waited %s on the bubble's clock to fill a batch", waited)
		}
	})
}

func TestAnItemThatGaveUpIsNotRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, started, finish := gated(10)
		ctx, cancel := context.WithCancel(t.Context())
		submit(t.Context(), g, 0)
		abandoned, kept := submit(ctx, g, 1), submit(t.Context(), g, 2)
		cancel()
		<-started
		finish <- nil
		if got := <-started; !slices.Equal(got, []int{2}) {
			t.Errorf("ran %v, want [2]", got)
		}
		finish <- nil
		if err := <-abandoned; !errors.Is(err, context.Canceled) {
			t.Errorf("the abandoned item got %v", err)
		}
		if err := <-kept; err != nil {
			t.Errorf("its neighbour got %v", err)
		}
	})
}

func TestAPanicKeepsTheLane(t *testing.T) {
	g := &Group[int]{Lanes: 1, Size: 1, Timeout: time.Minute, Run: func(_ context.Context, items []int) error {
		if items[0] == 0 {
			panic("broken")
		}
		return nil
	}}
	if err := g.Do(t.Context(), 0); err == nil || !strings.Contains(err.Error(), "broken") {
		t.Errorf("got %v, want the panic", err)
	}
	if err := g.Do(t.Context(), 1); err != nil {
		t.Errorf("after the panic: %v", err)
	}
}

func TestAnotherLaneOpensForACrowdOrAfterAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, started, finish := gated(10)
		g.Lanes, g.Spill = 3, 2
		began := time.Now()
		for item := range 4 {
			submit(t.Context(), g, item)
		}
		for i, want := range []struct {
			items []int
			after time.Duration
		}{{[]int{0}, 0}, {[]int{1, 2}, 0}, {[]int{3}, g.Patience}} {
			if got := <-started; !slices.Equal(got, want.items) || time.Since(began) != want.after {
				t.Errorf("batch %d is %v after %s, want %v after %s", i, got, time.Since(began), want.items, want.after)
			}
		}
		close(finish)
	})
}

func TestAnItemKeepsItsDeadlineWhileItWaitsOrRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, started, finish := gated(10)
		g.KeepDeadlines = true
		within := func(d time.Duration) context.Context {
			ctx, cancel := context.WithTimeout(t.Context(), d)
			t.Cleanup(cancel)
			return ctx
		}
		began := time.Now()
		submit(t.Context(), g, 0)
		waiting, running, patient := submit(within(time.Second), g, 1), submit(within(2*time.Second), g, 2), submit(t.Context(), g, 3)
		if err := <-waiting; !errors.Is(err, context.DeadlineExceeded) || time.Since(began) != time.Second {
			t.Errorf("the waiting item got %v after %s", err, time.Since(began))
		}
		<-started
		finish <- nil
		if batch := <-started; !slices.Equal(batch, []int{2, 3}) {
			t.Errorf("the second batch is %v", batch)
		}
		if err := <-running; !errors.Is(err, context.DeadlineExceeded) || time.Since(began) != 2*time.Second {
			t.Errorf("the running item got %v after %s", err, time.Since(began))
		}
		finish <- nil
		if err := <-patient; err != nil {
			t.Errorf("its neighbour got %v", err)
		}
	})
}
