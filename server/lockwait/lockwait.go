// Package lockwait lets a request wait for locked data outside the database, holding no connection and no lock.
package lockwait

import (
	"context"
	"math/rand/v2"
	"time"

	"pghss/db"
	"pghss/server/diameter"
)

// Retry repeats attempt while another transaction is in its way, for limit after the first time. Then the request is
// refused with busy. All but the first two attempts and the last are spare: under load they may be left out.
func Retry(ctx context.Context, req *diameter.Request, limit time.Duration, busy diameter.Result, attempt func(spare bool) error) error {
	err := attempt(false)
	deadline, last := time.Now().Add(limit), false
	for pause := time.Millisecond; db.Contended(err); pause = min(2*pause, 50*time.Millisecond) {
		if last {
			return diameter.Errorf(busy, "another writer has held this data for over %s; send the request again", limit)
		}
		// Neighbours' transactions are over by now, so this may be a long wait.
		if pause > 16*time.Millisecond && !req.StepAside() {
			return diameter.Errorf(busy, "another writer holds this data, and too many requests are waiting already; send the request again")
		}
		select {
		case <-time.After(pause/2 + rand.N(pause)):
		case <-ctx.Done():
			return diameter.Errorf(busy, "another writer holds this data; send the request again")
		}
		last = time.Now().After(deadline)
		err = attempt(pause > time.Millisecond && !last)
	}
	return err
}
