package diameter

import (
	"context"
	"fmt"
	"math"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// maxPooledBuffer keeps one burst from pinning memory.
const maxPooledBuffer = 256 << 10

// buffers are shared, so that an idle connection holds none.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

// writer serialises messages into one buffer. A sender that finds nobody
// writing becomes responsible for the write, and whatever is queued meanwhile
// shares the next one. It never waits to fill a batch.
type writer struct {
	socket  net.Conn
	limit   int
	longest int // message that the transport can carry
	timeout time.Duration
	fail    func(error)
	resume  func() // called when congested ends
	all     *departures

	congested atomic.Bool // too much is queued to start more requests; changed under mu

	mu       sync.Mutex
	queued   []byte
	pooled   *[]byte   // where queued came from
	unsent   int       // bytes queued or being written
	since    time.Time // when the write in progress began
	writing  bool
	closed   bool
	progress chan struct{} // closed when the fields above change; nil if nobody waits
}

func newWriter(c *Conn) *writer {
	n := c.node
	w := &writer{
		socket: c.socket, limit: n.Limits.SendBytes, timeout: n.Limits.WriteTimeout,
		fail: c.abort, resume: n.scheduler.resume, all: &n.departures,
	}
	w.suit()
	w.all.writers.Store(w, nil)
	return w
}

// write sends m from the calling goroutine, if nobody else is writing. crowded
// says that other messages may be about to follow.
func (w *writer) write(m *Message, crowded bool) error {
	mustFlush, err := w.add(m)
	if mustFlush {
		w.flushFrom(crowded)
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
// never waits, and returns no error: a failure closes the connection.
func (w *writer) postUrgent(m *Message) {
	if mustFlush, _ := w.add(m); mustFlush {
		go w.flush(false)
	}
}

// add is queue without the wait, for answers. They are bounded at their cause:
// a congested connection has no more requests started, and in the end none read.
func (w *writer) add(m *Message) (mustFlush bool, err error) {
	return w.queue(context.Background(), m, math.MaxInt)
}

// awaitRoom returns when the writer is closed, or less than its limit is queued.
func (w *writer) awaitRoom() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for len(w.queued) >= w.limit {
		_ = w.await(context.Background()) // fails only when its context ends
	}
}

// queue appends m once fewer than limit bytes are waiting. If it returns true,
// nothing more is written until the caller flushes.
func (w *writer) queue(ctx context.Context, m *Message, limit int) (mustFlush bool, err error) {
	defer w.all.enforce()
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
	if w.pooled == nil {
		w.pooled = buffers.Get().(*[]byte)
		w.queued, *w.pooled = (*w.pooled)[:0], nil
	}
	before := len(w.queued)
	if w.queued, err = appendMessage(w.queued, m, w.longest); err != nil {
		return false, err
	}
	w.hold(len(w.queued) - before)
	// When memory is short, slow readers are slowed further before any is closed.
	if len(w.queued) >= w.limit || w.all.total.Load() > w.all.limit/2 {
		w.congested.Store(true)
	}
	mustFlush, w.writing = !w.writing, true
	return mustFlush, nil
}

func (w *writer) hold(bytes int) {
	w.unsent += bytes
	w.all.total.Add(int64(bytes))
}

// burden is the bytes held, times how long the present write has taken.
func (w *writer) burden() float64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	stalled := time.Millisecond
	if !w.since.IsZero() {
		stalled += time.Since(w.since)
	}
	return float64(w.unsent) * stalled.Seconds()
}

// flushFrom makes the first write in the calling goroutine, and any others in a new one.
func (w *writer) flushFrom(crowded bool) {
	if w.flushOnce(crowded) {
		go w.flush(false)
	}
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
	now := time.Now()
	w.mu.Lock()
	batch, pooled := w.queued, w.pooled
	w.queued, w.pooled, w.since = nil, nil, now
	wasCongested := w.congested.Swap(false)
	w.signal()
	w.mu.Unlock()
	if wasCongested {
		w.resume()
	}

	err := w.socket.SetWriteDeadline(now.Add(w.timeout))
	if err == nil {
		_, err = w.socket.Write(batch)
	}
	if err != nil {
		w.fail(fmt.Errorf("the peer does not take what we send: %w", err))
	}

	if pooled != nil && cap(batch) <= maxPooledBuffer {
		*pooled = batch
		buffers.Put(pooled)
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	w.hold(-min(len(batch), w.unsent)) // discard may have settled it
	w.writing, w.since = len(w.queued) > 0, time.Time{}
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
	w.closed, w.queued, w.pooled = true, nil, nil
	w.hold(-w.unsent)
	w.all.writers.Delete(w)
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
