package diameter

import (
	"errors"
	"math/rand/v2"
	"sync"
	"time"
)

var errWatchdog = errors.New("the peer stayed silent through the watchdog")

// watchdog is the algorithm of RFC 3539 appendix A for one connection, from
// "INITIAL, Connection up" to DOWN. There is no REOPEN: each connection starts
// afresh, since throwing messages away for three watchdog rounds would lose the
// requests that a returning peer sends right behind its CER.
type watchdog struct {
	twinit   time.Duration
	send     func() // SendWatchdog()
	failover func() // Failover()
	close    func() // CloseConnection()

	mu       sync.Mutex
	timer    *time.Timer
	deadline time.Time
	status   watchdogStatus
	pending  bool
}

type watchdogStatus int

const (
	statusInitial watchdogStatus = iota
	statusOkay
	statusSuspect
	statusDown
)

// start is the row "INITIAL, Connection up".
func (w *watchdog) start() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.status == statusInitial {
		w.status = statusOkay
		w.timer = time.AfterFunc(w.twinit, w.expire)
		w.set()
	}
}

// stop is the rows "OKAY, Connection down" and "SUSPECT, Connection down".
func (w *watchdog) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.status = statusDown
	if w.timer != nil {
		w.timer.Stop()
	}
}

func (w *watchdog) receive(isDWA bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if isDWA { // OKAY or SUSPECT, Receive DWA
		w.pending = false
	}
	switch w.status {
	case statusOkay: // OKAY, Receive DWA or non-DWA
		w.set()
	case statusSuspect: // SUSPECT, Receive DWA or non-DWA: Failback()
		w.status = statusOkay
		w.set()
	case statusInitial, statusDown:
	}
}

// expire acts outside the lock, because sending may wait for the writer.
func (w *watchdog) expire() {
	action := func() {}
	w.mu.Lock()
	switch {
	case w.status == statusDown || time.Now().Before(w.deadline):
		// The timer was stopped or set again just as it fired.
	case w.status == statusSuspect: // SUSPECT, Timer expires
		w.status, action = statusDown, w.close
	case w.pending: // OKAY, Timer expires & Pending
		w.status, action = statusSuspect, w.failover
		w.set()
	default: // OKAY, Timer expires & !Pending
		w.pending, action = true, w.send
		w.set()
	}
	w.mu.Unlock()
	action()
}

func (w *watchdog) isSuspect() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.status == statusSuspect
}

// set is SetWatchdog().
func (w *watchdog) set() {
	tw := jittered(w.twinit)
	w.deadline = time.Now().Add(tw)
	w.timer.Reset(tw)
}

// jittered adds up to 2 s either way, or less in proportion when twinit is
// below the RFC's minimum of 6 s.
func jittered(twinit time.Duration) time.Duration {
	jitter := min(2*time.Second, twinit/3)
	return twinit - jitter + rand.N(2*jitter+1)
}
