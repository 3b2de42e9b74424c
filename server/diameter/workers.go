package diameter

import "sync"

// maxIdleWorkers bounds the goroutines that a quiet node keeps.
const maxIdleWorkers = 256

// workers are the goroutines that serve a node's requests. They are reused, the
// latest first, because its stack is already grown and still in cache.
type workers struct {
	mu      sync.Mutex
	idle    []chan job
	stopped bool
}

// run never waits: the scheduler has already bounded what runs.
func (w *workers) run(j *job) {
	w.mu.Lock()
	last := len(w.idle) - 1
	if last < 0 {
		w.mu.Unlock()
		go w.work(*j)
		return
	}
	inbox := w.idle[last]
	w.idle = w.idle[:last]
	w.mu.Unlock()
	inbox <- *j
}

func (w *workers) work(j job) {
	inbox := make(chan job, 1)
	for ok := true; ok; j, ok = <-inbox {
		j.conn.serve(&j)
		j = job{} // an idle worker must not pin its last request
		if !w.rest(inbox) {
			return
		}
	}
}

// rest reports whether the worker has a place among the idle.
func (w *workers) rest(inbox chan job) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.stopped || len(w.idle) == maxIdleWorkers {
		return false
	}
	w.idle = append(w.idle, inbox)
	return true
}

func (w *workers) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, inbox := range w.idle {
		close(inbox)
	}
	w.idle, w.stopped = nil, true
}
