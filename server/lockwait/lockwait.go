// Package lockwait lets a request wait for locked data outside the database, holding no connection and no lock.
package lockwait

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"pghss/db"
	"pghss/server/diameter"
)

// Retry repeats attempt while another transaction is in its way, for limit after the first time. Then the request is
// refused with busy. After the second, attempts are spare: under load they may be left out, but never the last.
func Retry(ctx context.Context, req *diameter.Request, limit time.Duration, busy diameter.Result, attempt func(spare bool) error) error {
	err := attempt(false)
	deadline := time.Now().Add(limit)
	for pause := time.Millisecond; db.Contended(err); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) && !errors.Is(err, errLeftOut) {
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
		err = attempt(pause > time.Millisecond && time.Now().Before(deadline))
	}
	return err
}
