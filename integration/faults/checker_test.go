//go:build faults

package faults_test

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/anishathalye/porcupine"
)

// What the checker can find.
var (
	errNotLinearizable = errors.New("not linearizable")
	errLost            = errors.New("an acknowledged update is lost")
	errNotifications   = errors.New("notifications are missing or out of order")
)

const initialData = "<initial/>"

// revision is a version of a document. No two updates have the same data.
type revision struct {
	sequence int
	data     string
}

// documents are those of one user. An update leaves out one that it doesn't write.
type documents [len(indications)]revision

type key struct {
	identity string
	document int
}

// stored has every version of each document, oldest first, as the database has them after the run.
type stored map[key][]revision

func (s stored) has(user int, written documents) bool {
	for document, r := range written {
		versions := s[key{identity(user), document}]
		if r != (revision{}) && (r.sequence >= len(versions) || versions[r.sequence] != r) {
			return false
		}
	}
	return true
}

type outcome string

const (
	read          outcome = "read"
	acknowledged  outcome = "acknowledged"  // 2001
	outOfSync     outcome = "out of sync"   // 5105
	notApplied    outcome = "not applied"   // never sent, 3004 or 4101
	indeterminate outcome = "indeterminate" // 5012 or no answer
)

// operation is a read, or an update with all its resends.
type operation struct {
	user             int
	outcome          outcome
	documents        documents
	called, returned time.Duration
}

// model is one user's repository data by TS 29.328 6.1.2.1: an update succeeds, as a whole, if and only if each of its
// sequence numbers is the next.
var model = porcupine.Model{
	Init: func() any { return documents{{0, initialData}, {0, initialData}} },
	Step: func(before, input, _ any) (bool, any) {
		state, op := before.(documents), input.(operation)
		if op.outcome == read {
			return op.documents == state, state
		}
		for i, r := range op.documents {
			if r == (revision{}) {
				continue
			}
			if r.sequence != state[i].sequence+1 {
				return op.outcome == outOfSync, before
			}
			state[i] = r
		}
		return op.outcome != outOfSync, state
	},
}

// checkLinearizable gives Porcupine each user's history.
//
// An indeterminate update may take effect at any later time, or never. Trying both for each is exponential, so the
// database's own record makes that choice. A wrong choice can only make the check fail.
func checkLinearizable(operations []operation, final stored) error {
	var histories [users][]porcupine.Operation
	for _, op := range operations {
		entry := porcupine.Operation{Input: op, Call: int64(op.called), Return: int64(op.returned)}
		if op.outcome == indeterminate {
			entry.Return = math.MaxInt64
		}
		if op.outcome != notApplied && (op.outcome != indeterminate || final.has(op.user, op.documents)) {
			histories[op.user] = append(histories[op.user], entry)
		}
	}
	for user, history := range histories {
		switch porcupine.CheckOperationsTimeout(model, history, time.Minute) {
		case porcupine.Illegal:
			return fmt.Errorf("%w: the %d operations on %s", errNotLinearizable, len(history), identity(user))
		case porcupine.Unknown:
			return fmt.Errorf("no verdict in time on the %d operations on %s", len(history), identity(user))
		case porcupine.Ok:
		}
	}
	return nil
}

func checkNothingLost(operations []operation, final stored) error {
	for _, op := range operations {
		if op.outcome == acknowledged && !final.has(op.user, op.documents) {
			return fmt.Errorf("%w: %v of %s, at %s", errLost, op.documents, identity(op.user), op.returned)
		}
	}
	return nil
}

// stream is what one application server is told of one document.
type stream struct {
	host string
	key
}

// arrival is a version in a PNR. Arrivals on connections that are open at the same time differ in path.
type arrival struct {
	revision
	path int
}

// checkNotifications wants every version, in order. Only the latest may come again, except that a copy may have been
// held up on one connection while later versions took another. Nothing the HSS does can prevent that.
func checkNotifications(arrivals map[stream][]arrival, final stored) (versions, repeats, late int, err error) {
	for s, got := range arrivals {
		want, latest := final[s.key], 0
		var latestOn [2]int
		for _, a := range got {
			if a.sequence > latest+1 || a.sequence < max(1, latestOn[a.path]) || a.sequence >= len(want) || a.revision != want[a.sequence] {
				return 0, 0, 0, fmt.Errorf("%w: %v got %v after version %d, of %d", errNotifications, s, a, latest, len(want)-1)
			}
			switch latestOn[a.path] = a.sequence; {
			case a.sequence > latest:
				latest++
			case a.sequence == latest:
				repeats++
			default:
				late++
			}
		}
		if latest != len(want)-1 {
			return 0, 0, 0, fmt.Errorf("%w: %v got %d versions of %d", errNotifications, s, latest, len(want)-1)
		}
		versions += latest
	}
	return versions, repeats, late, nil
}
