package outbox

import (
	"context"
	"maps"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/shproto"
)

const (
	// window is how many messages may await one AS's answer.
	window = 256
	// leaseMargin is how long after the answer was due a lease ends.
	leaseMargin = 5 * time.Second
	// retryPause follows a round that left work which only another transaction was in the way of.
	retryPause = 20 * time.Millisecond
)

// sender delivers the rows of one AS. All but the atomics and channels belong to the goroutine of run.
type sender struct {
	outbox *Outbox
	host   string
	log    zerolog.Logger

	route       atomic.Pointer[store.NotificationRoute]
	reconnected atomic.Bool
	floor       atomic.Int64 // a copy of the scan's
	woken       chan struct{}
	answered    chan *delivery

	inFlight  int
	unsettled []*delivery
	// streams are identities whose first row may be ready, since the one before it has gone.
	streams []string
	scan    scan
	// yielded are rows that got no answer from here, and until when they are left to other nodes. This node's
	// connection may be dead, and it would otherwise win the row back again and again.
	yielded map[int64]time.Time
}

// delivery is one message.
type delivery struct {
	protocol Protocol
	rows     []store.OutboxLeaseRow
	endToEnd uint32
	resend   bool
	// err is nil, the AS's *diameter.Error, or why there was no answer.
	err error
}

func newSender(o *Outbox, host string) *sender {
	return &sender{
		outbox: o, host: host, log: o.config.Log.With().Str("as", host).Logger(),
		woken: make(chan struct{}, 1), answered: make(chan *delivery, window), yielded: map[int64]time.Time{},
	}
}

// restart ends every back-off, and has the next round read the rows from the very first.
func (s *sender) restart() {
	s.reconnected.Store(true)
	signal(s.woken)
}

// run ends when the AS is out of reach or the node is stopping, and all that was sent has been settled.
func (s *sender) run(ctx context.Context) {
	defer func() {
		s.outbox.mu.Lock()
		delete(s.outbox.senders, s.host)
		s.outbox.mu.Unlock()
		signal(s.outbox.pollNow) // The AS may have come back meanwhile.
	}()
	trouble := troubleLog{log: s.log, doing: "deliver notifications"}
	stopping := ctx.Done()
	for {
		sending := ctx.Err() == nil && len(s.outbox.connections(s.route.Load())) > 0
		if !sending && s.inFlight == 0 && len(s.unsettled) == 0 {
			return
		}
		again, err := s.round(sending)
		s.floor.Store(s.scan.floor.id)
		trouble.note(ctx, err)

		var retry <-chan time.Time
		switch {
		case err != nil && ctx.Err() != nil && !db.Contended(err):
			return // The leases will run out.
		case err != nil && !db.Contended(err):
			pause(ctx, pollInterval)
			again = true
		case err != nil || len(s.unsettled) > 0:
			if ctx.Err() != nil && s.inFlight == 0 && err == nil {
				return
			}
			retry = time.After(retryPause)
		case !sending && s.inFlight == 0:
			return
		}
		if !again {
			select {
			case d := <-s.answered:
				s.collect(d)
			case <-s.woken:
			case <-retry:
			case <-stopping:
				stopping = nil
			}
		}
		for len(s.answered) > 0 {
			s.collect(<-s.answered)
		}
	}
}

func (s *sender) collect(d *delivery) {
	s.inFlight--
	s.unsettled = append(s.unsettled, d)
}

// round settles what has been answered and sends what is ready. It reports whether more is ready at once.
func (s *sender) round(sending bool) (again bool, err error) {
	room := window - s.inFlight
	if !sending {
		room = 0
	}
	if room == 0 && len(s.unsettled) == 0 {
		return false, nil
	}
	reconnected := room > 0 && s.reconnected.Swap(false)
	scan := s.scan.next(reconnected)
	var settled settlement
	var claimed claim
	began := time.Now()

	err = s.outbox.transact(db.Writing("outbox"), func(ctx context.Context, tx *store.Queries) error {
		turn, err := tx.OutboxTakeTurn(ctx, s.host)
		if err != nil {
			return err
		}
		scan.floor.observe(turn.Xid, turn.OldestOpenXid)
		if settled, err = s.settle(ctx, tx); err != nil || room == 0 {
			return err
		}
		if reconnected {
			if err := tx.OutboxWake(ctx, s.host); err != nil {
				return err
			}
		}
		streams := append(settled.streams, s.streams...) //nolint:gocritic // settled.streams is not used again.
		claimed.left = streams[min(room, len(streams)):]
		streams = streams[:min(room, len(streams)):min(room, len(streams))]
		if len(streams) < room {
			found, err := scan.advance(ctx, tx, s.host, room-len(streams))
			if err != nil {
				return err
			}
			streams = append(streams, found...)
		}
		maps.DeleteFunc(s.yielded, func(_ int64, until time.Time) bool { return reconnected || time.Now().After(until) })
		claimed.floor = scan.floor.id
		return claimed.take(ctx, tx, s, streams, turn.Permitted)
	})
	if err != nil {
		s.reconnected.CompareAndSwap(false, reconnected)
		if !db.Contended(err) {
			s.scan = s.scan.reset() // The next round may be on another primary, which lacks the newest ids.
		}
		return false, err
	}

	s.unsettled = settled.pending
	settled.report(s.log)
	s.outbox.counts.Refused.Add(settled.givenUp)
	if room == 0 {
		return false, nil
	}
	if !scan.atEnd && len(claimed.deliveries) == 0 && len(claimed.changed) == 0 && len(settled.streams) == 0 {
		scan.effort += time.Since(began) - scan.lastQuery
	}
	s.scan, s.streams = scan, claimed.left
	for _, d := range claimed.deliveries {
		s.inFlight++
		// Building takes a deep stack, which this goroutine has and each new one would have to grow.
		if request := s.build(d); request != nil {
			go s.send(d, request, began.Add(s.outbox.config.Timeout+leaseMargin))
		} else {
			s.answered <- d
		}
	}
	if len(claimed.changed) > 0 {
		rendered, err := s.render(claimed.changed)
		if err != nil {
			return false, err
		}
		s.streams = append(s.streams, rendered...)
	}
	return s.inFlight < window && (len(s.streams) > 0 || !s.scan.atEnd), nil
}

// build returns the message of a delivery, or sets its error.
func (s *sender) build(d *delivery) *diameter.Message {
	config := &s.outbox.config
	request, err := d.protocol.Request(shproto.Route{
		OriginHost: config.OriginHost, OriginRealm: config.OriginRealm, DestinationHost: s.host, DestinationRealm: s.route.Load().OriginRealm,
	}, d.rows)
	if err != nil {
		d.err = diameter.Errorf(diameter.UnableToComply, "the HSS cannot build it: %v", err)
		return nil
	}
	request.Header.EndToEndID = d.endToEnd
	return request
}

// send needs a time before which the lease cannot end.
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
		if d.resend || i > 0 {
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
}
