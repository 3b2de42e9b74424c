package transaction

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// holders ask for connections, and keep them until the test ends.
type holders struct {
	budget *Budget
	held   [shares]atomic.Int32
	done   chan struct{}
}

func newHolders(t *testing.T, size int) *holders {
	h := &holders{budget: NewBudget(size), done: make(chan struct{})}
	t.Cleanup(func() { close(h.done) })
	return h
}

// ask returns how many connections a share holds once it has asked for more than there are.
func (h *holders) ask(share Share) int {
	for range 100 {
		go h.budget.Hold(context.Background(), share, func() error { //nolint:errcheck // The context never ends.
			h.held[share].Add(1)
			defer h.held[share].Add(-1)
			<-h.done
			return nil
		})
	}
	synctest.Wait()
	return int(h.held[share].Load())
}

func TestNoShareCanStarveAnotherOrExceedThePool(t *testing.T) {
	for _, size := range []int{8, 9, 16, 40} {
		for greedy := range shares {
			synctest.Test(t, func(t *testing.T) {
				h := newHolders(t, size)
				total := h.ask(greedy)
				for _, other := range []Share{Reading, Writing, LockWaiting, Delivering, Operating, Watching} {
					if other == greedy {
						continue
					}
					got := h.ask(other)
					if total += got; got == 0 {
						t.Errorf("of %d connections, share %d left none for share %d", size, greedy, other)
					}
				}
				if total != size {
					t.Errorf("%d of %d connections are in use after share %d asked first", total, size, greedy)
				}
			})
		}
	}
}

func TestWhatOneShareCanHold(t *testing.T) {
	for _, c := range []struct {
		size  int
		share Share
		want  int
	}{
		{16, Reading, 9}, {16, LockWaiting, 8}, {16, Delivering, 4}, {16, Operating, 4}, {16, Sweeping, 2}, {16, Retrying, 1},
		{2, Reading, 2}, {2, Operating, 1}, {1, Sweeping, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			if got := newHolders(t, c.size).ask(c.share); got != c.want {
				t.Errorf("share %d holds %d of %d connections, want %d", c.share, got, c.size, c.want)
			}
		})
	}
}

func TestBudgetKeepsToTheConnectionsThatThereAreForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHolders(t, 16)
		h.budget.shrink(2)
		if got := h.ask(Reading); got != 2 {
			t.Errorf("%d connections are held, want 2", got)
		}
		time.Sleep(shrinkTime)
		if got := h.ask(Delivering); got != 4 {
			t.Errorf("afterwards another share holds %d, want 4", got)
		}
	})
}

func TestWaiterThatGivesUpLosesItsPlaceAndNoConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBudget(1)
		var order []string
		hold := func(ctx context.Context, name string, share Share) error {
			return b.Hold(ctx, share, func() error {
				order = append(order, name)
				time.Sleep(time.Second)
				return nil
			})
		}
		results := make(chan error, 4)
		impatient, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		for _, w := range []struct {
			ctx   context.Context
			name  string
			share Share
		}{{t.Context(), "first", Reading}, {impatient, "impatient", Reading}, {t.Context(), "second", Sweeping}, {t.Context(), "third", Reading}} {
			go func() { results <- hold(w.ctx, w.name, w.share) }()
			synctest.Wait()
		}
		if err := <-results; !errors.Is(err, ErrNoConnection) || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("the impatient one got %v", err)
		}
		if err := errors.Join(<-results, <-results, <-results); err != nil || len(order) != 3 || order[1] != "second" {
			t.Errorf("they ran in the order %q, with %v", order, err)
		}
	})
}
