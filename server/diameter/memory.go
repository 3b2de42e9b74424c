package diameter

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// arrivals bounds the memory of the messages that are too large for a read
// buffer and have not arrived in full. No peer may have more than half.
type arrivals struct {
	mu     sync.Mutex
	total  int
	byHost map[string]int
}

// reserve returns nil if there is no room for a message of this size. Otherwise
// the peer has Limits.WriteTimeout to send the rest.
func (c *Conn) reserve(size int) (release func()) {
	a, limits, host := &c.node.arrivals, &c.node.Limits, c.Peer().Host
	limit := max(limits.ArrivingBytes, 2*limits.MessageBytes)
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.total+size > limit || a.byHost[host]+size > limit/2 {
		return nil
	}
	a.total += size
	a.byHost[host] += size
	late := time.AfterFunc(limits.WriteTimeout, func() {
		c.abort(fmt.Errorf("a message of %d bytes was still not complete after %s", size, limits.WriteTimeout))
	})
	return func() {
		late.Stop()
		a.mu.Lock()
		defer a.mu.Unlock()
		a.total -= size
		if a.byHost[host] -= size; a.byHost[host] == 0 {
			delete(a.byHost, host)
		}
	}
}

var errUnsent = errors.New("the peer is too slow to take what we send, and the node needs the memory")

// departures bounds what all of a node's writers hold.
type departures struct {
	limit   int64
	total   atomic.Int64
	writers sync.Map // of *writer
	closing sync.Mutex
}

// enforce closes connections until the rest are within the limit, first the one
// that has held the most for the longest.
func (d *departures) enforce() {
	if d.total.Load() <= d.limit {
		return
	}
	d.closing.Lock()
	defer d.closing.Unlock()
	for d.total.Load() > d.limit {
		var worst *writer
		var most float64
		for key := range d.writers.Range {
			if w := key.(*writer); w.burden() > most {
				worst, most = w, w.burden()
			}
		}
		if worst == nil {
			return
		}
		worst.fail(errUnsent)
	}
}
