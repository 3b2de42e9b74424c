package diameter

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/fiorix/go-diameter/v4/diam"
)

// Request sends m and returns the answer, whatever its result: see Message.Err.
// It fails when ctx ends, with ErrClosed as soon as no answer can come, and with
// ErrSuspect. m is not modified, and is no longer needed once Request returns.
//
// The R flag and a Hop-by-Hop Identifier are set, and an End-to-End Identifier
// if m has none. To resend with the T flag, choose one with NewEndToEndID.
func (c *Conn) Request(ctx context.Context, m *Message) (*Message, error) {
	if err := c.Err(); err != nil {
		return nil, err
	}
	request := *m
	request.Header.CommandFlags |= diam.RequestFlag
	if request.Header.EndToEndID == 0 {
		request.Header.EndToEndID = NewEndToEndID()
	}
	c.tapped(true, &request, &request, nil)
	answer, err := c.exchange(ctx, &request)
	c.tapped(err != nil, &request, cmp.Or(answer, &request), err)
	return answer, err
}

// exchange sends a request that lacks only its Hop-by-Hop Identifier. It works
// on a closing connection too, for the DPR.
func (c *Conn) exchange(ctx context.Context, m *Message) (*Message, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	request := *m
	replies := make(chan reply, 1)
	id, crowded, err := c.pending.add(replies)
	if err != nil {
		return nil, err
	}
	request.Header.HopByHopID = id
	if err := c.writer.post(ctx, &request, crowded); err != nil {
		c.pending.remove(id)
		return nil, err
	}
	select {
	case r := <-replies:
		return r.answer, r.err
	case <-ctx.Done():
		c.pending.remove(id)
		return nil, ctx.Err()
	}
}

// deliver hands an answer to the request that waits for it, or drops it
// (RFC 6733 clause 6.2.1). No grammar is checked, but an answer that can't be
// read to its end is an error, lest a success be taken for one with no data.
func (c *Conn) deliver(f *frame) {
	replies := c.pending.remove(f.header.HopByHopID)
	if replies == nil {
		return
	}
	avps, complete, fault := c.node.decode(f)
	if f.fault != nil {
		complete, fault = false, f.fault
	}
	if !complete {
		replies <- reply{err: fmt.Errorf("unreadable answer from %s: %s", c.Peer().Host, fault.Message)}
		return
	}
	replies <- reply{answer: &Message{Header: f.header, AVPs: avps}}
}

type reply struct {
	answer *Message
	err    error
}

// pendingRequests holds our unanswered requests by Hop-by-Hop Identifier.
// Whoever removes one may send it a reply, so each gets at most one.
type pendingRequests struct {
	lastID atomic.Uint32

	mu      sync.Mutex
	waiting map[uint32]chan<- reply
	closed  error
}

func (p *pendingRequests) newHopByHopID() uint32 { return p.lastID.Add(1) }

// add also reports whether other requests are waiting.
func (p *pendingRequests) add(replies chan<- reply) (id uint32, crowded bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed != nil {
		return 0, false, p.closed
	}
	id = p.newHopByHopID()
	for p.waiting[id] != nil { // the counter has wrapped
		id = p.newHopByHopID()
	}
	p.waiting[id] = replies
	return id, len(p.waiting) > 1, nil
}

func (p *pendingRequests) remove(id uint32) chan<- reply {
	p.mu.Lock()
	defer p.mu.Unlock()
	replies := p.waiting[id]
	delete(p.waiting, id)
	return replies
}

func (p *pendingRequests) any() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.waiting) > 0
}

// fail fails the requests that are waiting.
func (p *pendingRequests) fail(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, replies := range p.waiting {
		replies <- reply{err: err}
	}
	clear(p.waiting)
}

// close fails later requests as well.
func (p *pendingRequests) close(err error) {
	p.mu.Lock()
	p.closed = err
	p.mu.Unlock()
	p.fail(err)
}
