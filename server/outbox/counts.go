package outbox

import "sync/atomic"

// Counts say what this node has done with notifications since it started.
type Counts struct {
	// These count messages. Retried ones are among those Sent.
	Sent, Retried, Delivered atomic.Uint64
	// These count rows that were given up: for a 5xxx answer, and at the end of the retention time.
	Refused, TooOld atomic.Uint64
}

// Counts returns the live counters.
func (o *Outbox) Counts() *Counts { return &o.counts }
