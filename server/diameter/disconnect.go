package diameter

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// linger is how long a peer has to close its half after we closed ours. Closing
// a socket with unread input resets it, and the peer could lose our last answers.
const linger = 500 * time.Millisecond

// Close answers the requests in flight, sends a DPR, and closes the connection.
// It takes bounded time, and fails only if it had to cut that work short.
func (c *Conn) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), c.node.disconnectBound())
	defer cancel()
	return c.disconnect(ctx, errors.New("we closed it"), func() {
		// Many peers stop reading at a DPR. With no new requests taken, the wait has an end.
		c.refuseRequests()
		c.intake.wait()
		c.sendDPR(ctx, causeDoNotWantToTalk)
	})
}

// disconnectBound is time enough for a DPA and then a last request.
func (n *node) disconnectBound() time.Duration {
	return n.Limits.DisconnectTimeout + n.RequestTimeout + 2*linger
}

// disconnect closes the connection through takeLeave, unless it is closing
// already, and abruptly when ctx ends.
func (c *Conn) disconnect(ctx context.Context, reason error, takeLeave func()) error {
	if c.markClosing(reason) {
		go takeLeave()
	}
	select {
	case <-c.done:
		return nil
	case <-ctx.Done():
		c.abort(reason)
		return fmt.Errorf("disconnecting from %s: %w", c.Peer().Host, ctx.Err())
	}
}

// sendDPR is the sender's side of RFC 6733 clause 5.4, for whoever marked the
// connection as closing. Requests that cross the DPR are still served.
func (c *Conn) sendDPR(ctx context.Context, disconnectCause uint32) {
	ctx, cancel := context.WithTimeout(ctx, c.node.Limits.DisconnectTimeout)
	defer cancel()
	dpr := c.node.baseRequest(commandDisconnectPeer, DisconnectCause.Uint32(disconnectCause))
	if _, err := c.exchange(ctx, dpr); err != nil {
		c.log.Debug().Err(err).Msg("Diameter peer sent no DPA")
	}
	c.finish(c.Err(), nil)
}

// markClosing ends new use of the connection, and reports whether it is the
// first to. The first reason is the one kept.
func (c *Conn) markClosing(reason error) bool {
	// The reason is not wrapped: a caller must not mistake it for a peer's
	// *Error, or for the end of its own context.
	cause := fmt.Errorf("%w: %s", ErrClosed, reason.Error())
	return c.cause.CompareAndSwap(nil, &cause)
}

// stopReading finishes a connection whose input is of no more use, and returns
// when it is closed. Only the reading goroutine calls it.
func (c *Conn) stopReading(reason error, farewell *Message) {
	c.watchdog.stop()
	c.finish(reason, farewell)
	c.pending.close(c.Err())
	c.reader.discard()
	close(c.readEnded)
	<-c.done
}

// finish starts an orderly close: the answers still owed, then farewell if
// there is one, then the end of the stream. It reports false if one is already
// under way.
func (c *Conn) finish(reason error, farewell *Message) bool {
	c.markClosing(reason)
	if !c.finishing.CompareAndSwap(false, true) {
		return false
	}
	c.refuseRequests()
	go func() {
		c.intake.wait()
		if farewell != nil {
			c.writer.postUrgent(farewell)
		}
		c.writer.drain()
		patience := linger
		// A peer that sent a DPR may still be working on our requests.
		awaitingAnswers := farewell != nil && c.pending.any()
		if awaitingAnswers {
			patience += c.node.RequestTimeout
		}
		if c.closeWrite(awaitingAnswers) {
			select {
			case <-c.readEnded:
			case <-c.done:
			case <-time.After(patience):
			}
		}
		c.abort(reason)
	}()
	return true
}

func (c *Conn) refuseRequests() {
	c.intake.stop(Errorf(TooBusy, "this connection is closing; send the request on another"))
}

// abort closes the connection now. Handlers that are running are left to
// finish, because cancelling them can cost resources that other peers share.
func (c *Conn) abort(reason error) {
	c.closeOnce.Do(func() {
		c.markClosing(reason)
		c.watchdog.stop()
		c.refuseRequests()
		c.intake.discard()
		c.writer.discard()
		c.closeSocket()
		c.pending.close(c.Err())
		close(c.done)
	})
}
