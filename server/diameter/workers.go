package diameter

import (
	"sync"
	"sync/atomic"
)

const (
	// maxIdleWorkers bounds the goroutines that a quiet connection keeps.
	maxIdleWorkers = 32
	// frameOverhead is charged besides a frame's body, so that empty ones count.
	frameOverhead = 128
)

// workers runs one connection's requests, Limits.InFlight at a time and started
// in the order of arrival. Goroutines are reused, the latest first, because its
// stack is already grown and still in cache.
type workers struct {
	limits *Limits
	serve  func(*frame)
	busy   atomic.Int64 // changed under mu

	mu      sync.Mutex
	changed sync.Cond // a request was answered, or refusal was set
	idle    []chan frame
	backlog []frame
	held    int    // bytes of the requests not yet answered
	refusal *Error // the answer to new requests, once stopped
}

func newWorkers(limits *Limits, serve func(*frame)) *workers {
	w := &workers{limits: limits, serve: serve}
	w.changed.L = &w.mu
	return w
}

// submit has f served, or returns why not. Blocking at Limits.ReceiveBytes is
// the back-pressure: the caller is the connection's reader.
func (w *workers) submit(f frame) *Error {
	size := f.cost()
	w.mu.Lock()
	defer w.mu.Unlock()
	for w.refusal == nil && w.held > 0 && w.held+size > w.limits.ReceiveBytes {
		w.changed.Wait()
	}
	if w.refusal != nil {
		return w.refusal
	}
	w.held += size
	if int(w.busy.Load()) == w.limits.InFlight {
		w.backlog = append(w.backlog, f)
		return nil
	}
	w.busy.Add(1)
	if last := len(w.idle) - 1; last >= 0 {
		w.idle[last] <- f
		w.idle = w.idle[:last]
	} else {
		go w.work(f)
	}
	return nil
}

func (f *frame) cost() int { return len(f.body) + frameOverhead }

func (w *workers) work(f frame) {
	inbox := make(chan frame, 1)
	for ok := true; ok; {
		w.serve(&f)
		size := f.cost()
		f = frame{} // an idle worker must not pin its last request
		w.finish(size, inbox)
		f, ok = <-inbox
	}
}

// finish accounts for an answered request, and gives its worker the next one,
// a place among the idle, or leave to exit.
func (w *workers) finish(size int, inbox chan frame) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.held -= size
	w.changed.Broadcast()
	if len(w.backlog) > 0 {
		inbox <- w.backlog[0]
		w.backlog[0] = frame{}
		w.backlog = w.backlog[1:]
		return
	}
	w.busy.Add(-1)
	if w.refusal != nil || len(w.idle) == maxIdleWorkers {
		close(inbox)
		return
	}
	w.idle = append(w.idle, inbox)
}

// crowded reports whether more than one request is being served.
func (w *workers) crowded() bool { return w.busy.Load() > 1 }

// stop has new requests refused. Those already submitted are still served.
func (w *workers) stop(refusal *Error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.refusal == nil {
		w.refusal = refusal
	}
	for _, inbox := range w.idle {
		close(inbox)
	}
	w.idle = nil
	w.changed.Broadcast()
}

// discard drops the requests that have not started, when nobody is left to
// take their answers.
func (w *workers) discard() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for i := range w.backlog {
		w.held -= w.backlog[i].cost()
	}
	w.backlog = nil
}

// wait returns when no request is being served.
func (w *workers) wait() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for w.busy.Load() > 0 {
		w.changed.Wait()
	}
}
