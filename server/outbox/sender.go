package outbox

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/transaction"
)

const (
	// leaseMargin is how long after the answer was due a lease ends.
	leaseMargin = 5 * time.Second
	// retryPause follows a round that left work which only another transaction was in the way of.
	retryPause = 20 * time.Millisecond
)

// sender delivers the rows of one peer. All but the atomics and channels belong to the goroutine of run.
type sender struct {
	outbox *Outbox
	host   string
	log    zerolog.Logger

	route       atomic.Pointer[store.NotificationRoute]
	reconnected atomic.Bool
	watermarks  [len(priorities)]atomic.Int64 // copies of the lanes'
	woken       chan struct{}
	answered    chan *delivery

	lanes     lanes
	inFlight  int // in all lanes
	unsettled []*delivery
	// yielded are rows that got no answer from here, and until when they are left to other nodes. This node's
	// connection may be dead, and it would otherwise win the row back again and again.
	yielded map[int64]time.Time
}

func newSender(o *Outbox, host string) *sender {
	s := &sender{
		outbox: o, host: host, log: o.config.Log.With().Str("as", host).Logger(),
		woken: make(chan struct{}, 1), yielded: map[int64]time.Time{},
	}
	windows := 0
	for i, p := range priorities {
		s.lanes[i].priority, windows = i, windows+p.window
	}
	s.answered = make(chan *delivery, windows)
	return s
}

// restart ends every back-off, and has the next round read the rows from the very first.
func (s *sender) restart() {
	s.reconnected.Store(true)
	signal(s.woken)
}

// run ends when the peer is out of reach or the node is stopping, and all that was sent has been settled.
func (s *sender) run(ctx context.Context) {
	defer func() {
		s.outbox.mu.Lock()
		delete(s.outbox.senders, s.host)
		s.outbox.mu.Unlock()
		signal(s.outbox.pollNow) // The peer may have come back meanwhile.
	}()
	trouble := troubleLog{log: s.log, doing: "deliver notifications"}
	stopping := ctx.Done()
	for {
		sending := ctx.Err() == nil && len(s.outbox.connections(s.route.Load())) > 0
		if !sending && s.inFlight == 0 && len(s.unsettled) == 0 {
			return
		}
		again, err := s.round(sending)
		for i := range s.lanes {
			s.watermarks[i].Store(s.lanes[i].scan.watermark.id)
		}
		trouble.note(ctx, err)

		var retry <-chan time.Time
		switch {
		case err != nil && ctx.Err() != nil && !db.Contended(err):
			return // The leases will run out.
		case err != nil && !db.Contended(err):
			transaction.Sleep(ctx, pollInterval)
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
	s.lanes[d.priority].inFlight--
	s.unsettled = append(s.unsettled, d)
}

// round settles what has been answered and sends what is ready. It reports whether more is ready at once.
func (s *sender) round(sending bool) (again bool, err error) {
	if !sending && len(s.unsettled) == 0 {
		return false, nil
	}
	reconnected := sending && s.reconnected.Swap(false)
	next := s.lanes
	for i := range next {
		next[i].scan, next[i].streams = next[i].scan.next(reconnected), slices.Clip(next[i].streams)
	}
	var settled settlement
	var claims []claim
	began := time.Now()

	err = s.outbox.transact(writing, func(ctx context.Context, tx *store.Queries) error {
		host, err := tx.OutboxLockHost(ctx, s.host)
		if err != nil {
			return err
		}
		next.observe(host)
		if settled, err = s.settle(ctx, tx, &next); err != nil || !sending {
			return err
		}
		if reconnected {
			if err := tx.OutboxWake(ctx, s.host); err != nil {
				return err
			}
		}
		maps.DeleteFunc(s.yielded, func(_ int64, until time.Time) bool { return reconnected || time.Now().After(until) })
		claims, err = s.claimAll(ctx, tx, &next)
		return err
	})
	if err != nil {
		s.reconnected.CompareAndSwap(false, reconnected)
		if !db.Contended(err) { // The next round may be on another primary, which lacks the newest ids.
			for i := range s.lanes {
				s.lanes[i].scan = s.lanes[i].scan.reset()
			}
		}
		return false, err
	}

	s.lanes, s.unsettled = next, settled.pending
	settled.report(s.log)
	s.outbox.counts.Refused.Add(settled.givenUp)
	for _, c := range claims {
		for _, d := range c.deliveries {
			s.start(d, began.Add(s.outbox.config.Timeout+leaseMargin))
		}
	}
	for _, c := range claims {
		if len(c.unrendered) == 0 {
			continue
		}
		rendered, err := s.render(c.unrendered)
		if err != nil {
			return false, err
		}
		for _, stream := range rendered {
			s.lanes.revisit(c.priority, stream)
		}
	}
	return sending && slices.ContainsFunc(s.lanes[:], func(l lane) bool { return l.ready() }), nil
}

// claimAll fills the window of each lane, the most urgent first.
func (s *sender) claimAll(ctx context.Context, tx *store.Queries, next *lanes) (claims []claim, err error) {
	for i := range next {
		l, began := &next[i], time.Now()
		if l.room() == 0 {
			continue
		}
		revisits := len(l.streams)
		streams, err := l.nextStreams(ctx, tx, s.host)
		if err != nil {
			return nil, err
		}
		c, err := s.claim(ctx, tx, i, streams, next.lowestWatermark())
		if err != nil {
			return nil, err
		}
		for _, stream := range c.dropped {
			next.revisit(i, stream)
		}
		if !l.scan.atEnd && len(c.deliveries)+len(c.unrendered)+revisits == 0 {
			l.scan.effort += time.Since(began) - l.scan.lastQuery
		}
		claims = append(claims, c)
	}
	return claims, nil
}
