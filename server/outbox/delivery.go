package outbox

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/transaction"
)

// delivery is one message.
type delivery struct {
	application *application.Application // nil if this node has none by the name in the row
	priority    int                      // of the lane whose window it counts against
	rows        []store.OutboxLeaseRow
	endToEnd    uint32
	resend      bool
	// failedOver says that the message went out a second time under one lease.
	failedOver bool
	// err is nil, the peer's *diameter.Error, or why there was no answer.
	err error
	// settleAt is when to try again to settle it, after a lock was in the way.
	settleAt time.Time
}

// start sends a delivery that is leased until at least that time. Whatever becomes of it, it comes back in answered.
func (s *sender) start(d *delivery, leasedUntil time.Time) {
	s.inFlight++
	s.lanes[d.priority].inFlight++
	// Building takes a deep stack, which this goroutine has and each new one would have to grow.
	var request *diameter.Message
	err := transaction.Recover(func() (err error) {
		if d.application == nil {
			return fmt.Errorf("it has no application %q", d.rows[0].Application)
		}
		config := &s.outbox.config
		request, err = d.application.Notifier.Request(application.Route{
			OriginHost: config.OriginHost, OriginRealm: config.OriginRealm, DestinationHost: s.host, DestinationRealm: s.route.Load().OriginRealm,
		}, d.rows)
		if err == nil {
			request.Header.EndToEndID = d.endToEnd
		}
		return err
	})
	if err != nil {
		s.cannotSend(d, d.rows[0].Identity, err)
		s.answered <- d
		return
	}
	go s.send(d, request, leasedUntil)
}

// cannotSend refuses a delivery in the peer's place, so that it is given up like any other.
func (s *sender) cannotSend(d *delivery, identity string, cause error) {
	s.log.Error().Err(cause).Str("identity", identity).Msg("cannot send a notification")
	firstLine, _, _ := strings.Cut(cause.Error(), "\n") // The log has the rest, which is a stack.
	d.err = diameter.Errorf(diameter.UnableToComply, "the HSS cannot send it: %s", firstLine)
}

func (s *sender) send(d *delivery, request *diameter.Message, leasedUntil time.Time) {
	defer func() { s.answered <- d }()
	config, counts, route := &s.outbox.config, &s.outbox.counts, s.route.Load()

	// If the lease's commit was slow to return, another node may have sent this row and later ones by now.
	ctx, cancel := context.WithTimeout(context.Background(), min(config.Timeout, time.Until(leasedUntil)))
	defer cancel()
	d.err = diameter.ErrClosed
	conns := s.outbox.connections(route)
	// Each attempt starts one way further on, in case the best one swallows messages.
	for i := range conns {
		conn := conns[(i+int(d.rows[0].Attempts)-1)%len(conns)]
		if d.failedOver = i > 0; d.resend || d.failedOver {
			request.Header.CommandFlags |= diam.RetransmittedFlag
			counts.Retried.Add(1)
		}
		counts.Sent.Add(1)
		var answer *diameter.Message
		if answer, d.err = conn.Request(ctx, request); d.err == nil {
			if d.err = answer.Err(); d.err == nil {
				counts.Delivered.Add(1)
				s.outbox.recent.add(s.host, d.rows)
			}
			// RFC 6733 7.1.3: a protocol error is for one hop, so another may do better.
			if answer.Result().Code/1000 != 3 {
				return
			}
		}
		if ctx.Err() != nil {
			return
		}
	}
	if errors.Is(d.err, diameter.ErrTooLong) {
		s.cannotSend(d, d.rows[0].Identity, d.err)
	}
}

// refusal returns the peer's answer if it says that trying again is no use.
func (d *delivery) refusal() *diameter.Error {
	if answer, ok := errors.AsType[*diameter.Error](d.err); ok && answer.Code/1000 == 5 {
		return answer
	}
	return nil
}

// final reports whether the rows are given up. A refusal doesn't say which part of a combined message is at fault.
func (d *delivery) final() bool {
	refusal := d.refusal()
	return refusal != nil && (len(d.rows) == 1 || refusal.Result == application.UserUnknown)
}

// reason says why a delivery failed, in text that PostgreSQL can store whatever the peer put in it.
func (d *delivery) reason() string {
	text := d.err.Error()
	if answer, ok := errors.AsType[*diameter.Error](d.err); ok {
		name := application.ResultName
		if d.application != nil {
			name = d.application.ResultName
		}
		text = strings.TrimSuffix(fmt.Sprintf("%d %s: %s", answer.Code, name(answer.Result), answer.Message), ": ")
	} else if errors.Is(d.err, context.DeadlineExceeded) {
		text = "no answer in time"
	}
	return strings.ToValidUTF8(strings.ReplaceAll(text[:min(len(text), 500)], "\x00", ""), "")
}
