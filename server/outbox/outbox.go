// Package outbox delivers the rows of notification_outbox, for every application: at least once, and in order within
// each stream, which is the rows for one peer and identity.
//
// Each peer that this node can reach gets a sender of its own, so a slow or absent one delays no other. A sender leases
// the first rows of each stream in a short transaction, sends them, and settles them in a later one.
package outbox

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/transaction"
)

// Config describes the node and the operator's choices.
type Config struct {
	OriginHost, OriginRealm string
	// Applications say what the rows mean. A row of any other is given up.
	Applications []application.Application
	// Deprecated: use Applications.
	Protocols []Protocol
	// Timeout is how long a peer has to answer.
	Timeout time.Duration
	// Retention is how long a notification may stay undelivered.
	Retention     time.Duration
	SweepInterval time.Duration
	Log           zerolog.Logger
}

const (
	// pollInterval is how often the table is looked at in case a wake-up was lost, or a lease or a back-off has ended.
	pollInterval = 200 * time.Millisecond
	// databaseTimeout bounds one transaction.
	databaseTimeout = 10 * time.Second
	// effortRatio limits looking for work: after a look that took t, the next is at least effortRatio × t later. Looks
	// are slow when a long transaction keeps deleted rows in the indexes, or many rows are backing off.
	effortRatio = 10
)

// Outbox starts and wakes the senders.
type Outbox struct {
	config Config
	pool   *pgxpool.Pool
	server *diameter.Server
	runner transaction.Runner
	// applications are by name.
	applications map[string]*application.Application
	counts       Counts
	recent       recent

	mu      sync.Mutex
	senders map[string]*sender
	// unserved are hosts that have new rows but no sender here.
	unserved map[string]bool
	// connected are peers that have connected since the last poll.
	connected []diameter.Peer
	pollNow   chan struct{}
}

// New returns an Outbox that does nothing until Run.
func New(config Config, pool *pgxpool.Pool) *Outbox {
	o := &Outbox{
		config: config, pool: pool, runner: transaction.On(pool), applications: map[string]*application.Application{},
		senders: map[string]*sender{}, unserved: map[string]bool{}, pollNow: make(chan struct{}, 1),
	}
	for _, a := range append(applicationsOf(config.Protocols), config.Applications...) {
		o.applications[a.Name] = &a
	}
	return o
}

// Run delivers through server until ctx ends. Then it waits for the answers that are due, as long as the connections
// last, and gives back its leases.
func (o *Outbox) Run(ctx context.Context, server *diameter.Server) {
	o.server = server
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() { o.listen(ctx) })
	tasks.Go(func() { o.everySweep(ctx, "sweep expired subscriptions", o.sweep) })
	tasks.Go(func() { o.everySweep(ctx, "look for notifications with old ids", o.checkWatermarks) })

	trouble := troubleLog{log: o.config.Log, doing: "look for notifications"}
	for {
		began := time.Now()
		err := o.poll(ctx, &tasks)
		// The next primary may lack the newest ids, and give them out again. A poll that was only slow needs the watermarks.
		if err != nil && !errors.Is(err, context.DeadlineExceeded) && !db.Contended(err) {
			o.restart(o.lowestWatermarks().OriginHosts)
		}
		trouble.note(ctx, err)
		transaction.Sleep(ctx, min(effortRatio*time.Since(began), time.Second))
		select {
		case <-ctx.Done():
			return
		case <-o.pollNow:
		case <-time.After(pollInterval):
		}
	}
}

// Queued says that this node has committed notifications for these hosts.
func (o *Outbox) Queued(hosts []string) {
	for _, host := range hosts {
		if !o.wake(host) {
			o.mu.Lock()
			o.unserved[host] = true
			o.mu.Unlock()
			signal(o.pollNow)
		}
	}
}

// Connected says that a peer has connected, which ends the back-off of whatever can go through it.
func (o *Outbox) Connected(peer diameter.Peer) {
	o.mu.Lock()
	o.connected = append(o.connected, peer)
	o.mu.Unlock()
	signal(o.pollNow)
}

// wake reports whether host has a sender.
func (o *Outbox) wake(host string) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	s := o.senders[host]
	if s != nil {
		signal(s.woken)
	}
	return s != nil
}

// poll gives each reachable peer a sender, wakes those that have rows, and tells other nodes of rows for the rest.
func (o *Outbox) poll(ctx context.Context, tasks *sync.WaitGroup) error {
	call, cancel := context.WithTimeout(ctx, databaseTimeout)
	defer cancel()
	var routes []store.NotificationRoute
	err := o.runner.Query(call, transaction.Watching, func(q *store.Queries) (err error) {
		routes, err = q.NotificationRouteList(call)
		return err
	})
	if err != nil {
		return err
	}
	var reachable, elsewhere []string
	routes = slices.DeleteFunc(routes, func(route store.NotificationRoute) bool { return len(o.connections(&route)) == 0 })

	o.mu.Lock()
	for _, route := range routes {
		s := o.senders[route.OriginHost]
		fresh := s == nil
		if fresh {
			s = newSender(o, route.OriginHost)
			o.senders[route.OriginHost] = s
		}
		s.route.Store(&route)
		if fresh || slices.ContainsFunc(o.connected, func(p diameter.Peer) bool { return p.Host == s.host || p.Agent && route.Agent != nil }) {
			s.restart()
		}
		if fresh {
			tasks.Go(func() { s.run(ctx) })
		}
		reachable = append(reachable, route.OriginHost)
	}
	for host := range o.unserved {
		if !slices.Contains(reachable, host) {
			elsewhere = append(elsewhere, host)
		}
	}
	clear(o.unserved)
	o.connected = nil
	o.mu.Unlock()

	if len(elsewhere) > 0 {
		err := o.runner.Query(call, transaction.Watching, func(q *store.Queries) error { return q.OutboxAnnounce(call, elsewhere) })
		if err != nil {
			return err
		}
	}
	if len(reachable) == 0 {
		return nil
	}
	var waiting []string
	err = o.runner.Run(call, transaction.Watching, db.Snapshot, func(tx *store.Queries) (err error) { // for its plan settings
		waiting, err = tx.OutboxHostsWithRows(call, o.lowestWatermarks())
		return err
	})
	for _, host := range waiting {
		o.wake(host)
	}
	return err
}

// connections returns the ways to a peer, best first: its own connections, or if it subscribed through an agent, that
// agent and then the others.
func (o *Outbox) connections(route *store.NotificationRoute) []*diameter.Conn {
	if direct := o.server.Conns(route.OriginHost); len(direct) > 0 || route.Agent == nil {
		return direct
	}
	agents := o.server.Agents()
	if i := slices.IndexFunc(agents, func(c *diameter.Conn) bool { return c.Peer().Host == *route.Agent }); i > 0 {
		agents[0], agents[i] = agents[i], agents[0]
	}
	return agents
}

// transact runs one of the outbox's transactions. It has a context of its own, so that a stopping node can still settle.
func (o *Outbox) transact(kind db.Kind, work func(context.Context, *store.Queries) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), databaseTimeout)
	defer cancel()
	return o.runner.Run(ctx, transaction.Delivering, kind, func(tx *store.Queries) error {
		return transaction.Recover(func() error { return work(ctx, tx) })
	})
}

// writing is the kind of a sender's transactions.
var writing = db.Writing("outbox")

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// troubleLog logs the start and the end of a run of failures, not each one.
type troubleLog struct {
	log     zerolog.Logger
	doing   string
	failing bool
}

func (t *troubleLog) note(ctx context.Context, err error) {
	switch {
	case ctx.Err() != nil || db.Contended(err):
	case err != nil && !t.failing:
		t.failing = true
		t.log.Warn().Err(err).Msg("cannot " + t.doing + "; trying again")
	case err == nil && t.failing:
		t.failing = false
		t.log.Info().Msg("can " + t.doing + " again")
	}
}
