package integration_test

import (
	"testing"
	"time"

	h "pghss/integration/harness"
)

// The table is unlocked once the time of every request is up. One that succeeds then was kept past its time-out.
func TestRequestTimeoutHoldsForRequestsThatArriveOneAfterAnother(t *testing.T) {
	db, _, as := serving(t, "--request-timeout", "1s", "--lock-wait", "1s")
	clock := db.StartNode("--request-timeout", "1300ms").Connect(tas)
	migration := db.Begin("LOCK TABLE public_identities")

	arrivals := time.NewTicker(30 * time.Millisecond) // Apart, so that they don't share one trip to the database.
	defer arrivals.Stop()
	var pending []*h.Pending
	for range 10 {
		for _, request := range eachProcedure(as, alice) {
			pending = append(pending, as.Send(request))
		}
		<-arrivals.C
	}
	as.Ping()

	// This request came later than the others, to an idle node that allows more time.
	clock.Pull(alice, mmtel).Expect(h.UnableToComply)
	migration.Rollback()
	for _, p := range pending {
		if answer := p.Wait(); answer.Result() != h.PriorUpdateInProgress || answer.Command == h.UserDataCommand {
			answer.Expect(h.UnableToComply)
		}
	}
}
