package lockwait

import (
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"pghss/db"
)

func TestRequestsWithOneSubjectTakeOneTurn(t *testing.T) {
	for name, c := range map[string]struct {
		outcome  error
		attempts int32
	}{
		"and all run when the data is free": {nil, 10},
		"and all run after a refusal":       {errors.New("refused"), 10},
		"and share the news of a lock":      {db.ErrContended, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			turns, release := NewTurns(2), make(chan struct{})
			var attempts atomic.Int32
			var requests sync.WaitGroup
			for range 10 {
				requests.Go(func() {
					err := turns.RunFor(t.Context(), "alice", func() error {
						attempts.Add(1)
						<-release
						return c.outcome
					})
					if !errors.Is(err, c.outcome) {
						t.Errorf("%s: got %v", name, err)
					}
				})
			}
			synctest.Wait()
			if err := turns.RunFor(t.Context(), "bob", func() error { return nil }); err != nil || attempts.Load() != 1 {
				t.Errorf("%s: another user got %v beside %d attempts", name, err, attempts.Load())
			}
			close(release)
			requests.Wait()
			if attempts.Load() != c.attempts || len(turns.lines) != 0 {
				t.Errorf("%s: %d attempts, want %d; %d lines are left", name, attempts.Load(), c.attempts, len(turns.lines))
			}
		})
	}
}
