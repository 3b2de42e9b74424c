package lockwait

import (
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"pghss/db"
	"pghss/server/diameter"
)

// The clock is synctest's, so the times are exact.
func TestRequestsForLockedDataLeaveTurnsForOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		turns := NewTurns(5)
		request := func(lockedFor time.Duration) (time.Duration, error) {
			began := time.Now()
			err := Retry(t.Context(), &diameter.Request{}, time.Second, diameter.UnableToComply, func(spare bool) error {
				return turns.Write(t.Context(), db.Writing("test"), spare, func(kind db.Kind) error {
					timeout, _ := time.ParseDuration(kind.LockTimeout)
					if left := lockedFor - time.Since(began); left <= timeout {
						time.Sleep(left)
						return nil
					}
					time.Sleep(timeout)
					return &pgconn.PgError{Code: "55P03"}
				})
			})
			return time.Since(began), err
		}

		var requests sync.WaitGroup
		for range 600 {
			requests.Go(func() {
				took, err := request(time.Hour)
				if _, refused := errors.AsType[*diameter.Error](err); !refused || took < time.Second || took > 1300*time.Millisecond {
					t.Errorf("a request for locked data got %v after %s", err, took)
				}
			})
			requests.Go(func() {
				if took, err := request(0); err != nil || took > 60*time.Millisecond {
					t.Errorf("a request for other data got %v after %s", err, took)
				}
			})
			requests.Go(func() {
				if _, err := request(900 * time.Millisecond); err != nil {
					t.Errorf("a request whose lock went in time got %v", err)
				}
			})
			time.Sleep(10 * time.Millisecond)
		}
		requests.Wait()

		time.Sleep(time.Second)
		if took, err := request(30 * time.Millisecond); err != nil || took != 30*time.Millisecond {
			t.Errorf("afterwards, a short wait ended with %v after %s", err, took)
		}
	})
}
