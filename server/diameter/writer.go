package diameter

import (
	"context"
	"fmt"
	"net"
	"runtime"
	"sync"
	"time"
)

// maxIdleBuffer keeps one burst from pinning memory for a connection's life.
const maxIdleBuffer = 128 << 10

// writer serialises messages into one buffer. A sender that finds nobody
// writing becomes responsible for the write, and whatever is queued meanwhile
// shares the next one. It never waits to fill a batch.
type writer struct {
	socket  net.Conn
	limit   int
	timeout time.Duration
	fail    func(error)

	mu       sync.Mutex
	queued   []byte
	spare    []byte
	writing  bool
	closed   bool
	progress chan struct{} // closed when the fields above change; nil if nobody waits
}

// write sends m from the calling goroutine, if nobody else is writing. crowded
// says that other messages may be about to follow.
func (w *writer) write(m *Message, crowded bool) error {
	mustFlush, err := w.queue(context.Background(), m, w.limit)
	if mustFlush && w.flushOnce(crowded) {
		go w.flush(false)
	}
	return err
}

// post is write for a caller that must not be held by the socket beyond ctx.
func (w *writer) post(ctx context.Context, m *Message, crowded bool) error {
	mustFlush, err := w.queue(ctx, m, w.limit)
	if mustFlush {
		go w.flush(crowded)
	}
	return err
}

// postUrgent is for what the connection itself has to say, such as a DWA. It
// has room of its own, so that the reader isn't stopped by a queue full of
// answers. It returns no error: a failure closes the connection.
func (w *writer) postUrgent(m *Message) {
	if mustFlush, _ := w.queue(context.Background(), m, 2*w.limit); mustFlush {
		go w.flush(false)
	}
}

// queue appends m once fewer than limit bytes are waiting. If it returns true,
// nothing more is written until the caller flushes.
func (w *writer) queue(ctx context.Context, m *Message, limit int) (mustFlush bool, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for len(w.queued) >= limit && !w.closed {
		if err := w.await(ctx); err != nil {
			return false, err
		}
	}
	if w.closed {
		return false, ErrClosed
	}
	if w.queued, err = appendMessage(w.queued, m); err != nil {
		return false, err
	}
	mustFlush, w.writing = !w.writing, true
	return mustFlush, nil
}

// flush writes until nothing is queued.
func (w *writer) flush(crowded bool) {
	for w.flushOnce(crowded) {
		crowded = true
	}
}

// flushOnce makes one write, and reports whether the caller owes another.
func (w *writer) flushOnce(crowded bool) (more bool) {
	if crowded {
		// Goroutines that can run right now get to add their messages, which
		// saves a system call each. With none runnable this returns at once.
		runtime.Gosched()
	}
	w.mu.Lock()
	batch := w.queued
	w.queued, w.spare = w.spare, nil
	w.signal()
	w.mu.Unlock()

	err := w.socket.SetWriteDeadline(time.Now().Add(w.timeout))
	if err == nil {
		_, err = w.socket.Write(batch)
	}
	if err != nil {
		w.fail(fmt.Errorf("the peer does not take what we send: %w", err))
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	if cap(batch) <= maxIdleBuffer {
		w.spare = batch[:0]
	}
	w.writing = len(w.queued) > 0
	w.signal()
	return w.writing
}

// drain refuses further messages, and waits until those queued are written or
// the connection has failed.
func (w *writer) drain() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
	w.signal()
	for w.writing {
		_ = w.await(context.Background()) // fails only when its context ends
	}
}

// discard refuses further messages and drops those queued.
func (w *writer) discard() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed, w.queued = true, nil
	w.signal()
}

// await is sync.Cond's Wait with a context.
func (w *writer) await(ctx context.Context) error {
	if w.progress == nil {
		w.progress = make(chan struct{})
	}
	progress := w.progress
	w.mu.Unlock()
	defer w.mu.Lock()
	select {
	case <-progress:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *writer) signal() {
	if w.progress != nil {
		close(w.progress)
		w.progress = nil
	}
}
