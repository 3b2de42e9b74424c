// Package server assembles one pghss node.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db/store"
	"pghss/server/admin"
	"pghss/server/admin/api"
	"pghss/server/admin/console"
	"pghss/server/admin/operations"
	"pghss/server/cx"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
	"pghss/server/internal/transaction"
	"pghss/server/metrics"
	"pghss/server/outbox"
	"pghss/server/peers"
	"pghss/server/records"
	"pghss/server/sh"
	"pghss/server/slf"
	"pghss/server/trace"
)

// Config is everything that an operator can set.
type Config struct {
	Network         Network
	HTTPListen      string
	ShutdownTimeout time.Duration
	Version         string

	// Diameter needs no Applications, Admit, OnConnect, Observe, Reports or Logger, and Outbox no names, Applications or Log.
	Diameter diameter.Config
	Sh       sh.Config
	Cx       cx.Config
	Outbox   outbox.Config

	// SLF, if set, makes the node redirect requests in place of serving them.
	SLF *slf.Config

	Retention records.Retention

	API api.Config
	// APIConnections is the API's share of the pool. 0 is a quarter.
	APIConnections int
	// HTTPTLS, if set, makes HTTPListen serve HTTPS.
	HTTPTLS *tls.Config
}

type node struct {
	config    Config
	log       zerolog.Logger
	pool      *pgxpool.Pool
	directory *peers.Directory
	outbox    *outbox.Outbox
	diameter  *diameter.Server
	metrics   *metrics.Metrics
	// pull answers a UDR as a peer's would be answered.
	pull diameter.Handler
	// applications are those that it serves or redirects.
	applications []application.Application
}

// Run serves until ctx ends, and then drains.
func Run(ctx context.Context, config Config, pool *pgxpool.Pool, log zerolog.Logger) error {
	n, err := newNode(config, pool, log)
	if err != nil {
		return err
	}
	diameterSockets, err := n.listen(ctx)
	if err != nil {
		return err
	}
	defer diameterSockets.close()
	var sockets net.ListenConfig
	httpSocket, err := sockets.Listen(ctx, "tcp", config.HTTPListen)
	if err != nil {
		return fmt.Errorf("listen for HTTP (--http-listen): %w", err)
	}
	if config.HTTPTLS != nil {
		httpSocket = tls.NewListener(httpSocket, config.HTTPTLS)
	}
	if err := n.connect(); err != nil {
		_ = httpSocket.Close() // It was never served.
		return err
	}
	n.warnOfUnusableWildcards(ctx)
	return n.serve(ctx, diameterSockets, httpSocket)
}

func (n *node) warnOfUnusableWildcards(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, n.config.Diameter.RequestTimeout)
	defer cancel()
	err := transaction.On(n.pool).Query(ctx, transaction.Sweeping, func(tx *store.Queries) error {
		unusable, err := subscriber.UnusableWildcards(ctx, tx)
		for wildcard, reason := range unusable {
			n.log.Warn().Str("wildcard", wildcard).Err(reason).
				Msg("a stored wildcard matches no identity until it is corrected; SELECT * FROM unusable_values() lists such values")
		}
		return err
	})
	if err != nil {
		n.log.Warn().Err(err).Msg("cannot check the stored wildcards")
	}
}

func newNode(config Config, pool *pgxpool.Pool, log zerolog.Logger) (_ *node, err error) {
	n := &node{config: config, log: log, pool: pool, directory: peers.NewDirectory(pool)}

	queued := func(hosts []string) { n.outbox.Queued(hosts) }
	config.Cx.Timeout = config.Diameter.RequestTimeout
	n.applications = []application.Application{
		sh.New(config.Sh, pool, n.directory, queued).Register(),
		cx.New(config.Cx, pool, n.directory, queued).Register(),
	}

	config.Outbox.OriginHost, config.Outbox.OriginRealm = config.Diameter.OriginHost, config.Diameter.OriginRealm
	config.Outbox.Log, config.Outbox.Applications = log, n.applications
	n.outbox = outbox.New(config.Outbox, pool)

	config.Diameter.Admit, config.Diameter.Logger, config.Diameter.Applications = n.directory.Admit, log, nil
	if config.SLF != nil {
		config.Diameter.Applications = slf.Redirecting(*config.SLF, pool, n.directory, n.applications...)
	} else {
		for _, a := range n.applications {
			config.Diameter.Applications = append(config.Diameter.Applications, a.Served(n.directory))
		}
		config.Diameter.OnConnect = n.outbox.Connected
	}
	n.pull = sh.PullHandler(config.Diameter.Applications)
	n.metrics = metrics.New(config.Diameter.Applications)
	config.Diameter.Observe, config.Diameter.Reports = n.metrics.Observe, true
	n.diameter, err = diameter.NewServer(config.Diameter)
	return n, err
}

func (n *node) serve(ctx context.Context, diameterSockets listeners, httpSocket net.Listener) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	operator := operations.New(n.pool, n.config.APIConnections, n.config.Sh, n.config.Cx.Keys, operations.Node{
		Peers: n.diameter.Peers, Delivered: n.outbox.Recent, Pull: n.pull,
	})
	web := &http.Server{
		Handler: admin.Handler(admin.Config{
			Ready:   func(request context.Context) error { return n.ready(request, ctx) },
			Metrics: n.metrics.Handler(metrics.Sources{Diameter: n.diameter, Pool: n.pool, Notifications: n.outbox.Counts(), Version: n.config.Version}),
			API:     api.Handler(n.config.API, operator, n.log),
			Console: console.Handler(n.config.API, operator, console.Node{OriginHost: n.config.Diameter.OriginHost, Recent: n.metrics.Recent}, n.log),
		}),
		ErrorLog:          stdlog.New(n.log.With().Str(zerolog.LevelFieldName, "warn").Logger(), "", 0),
		MaxHeaderBytes:    64 << 10,
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
	}

	failed := make(chan error, len(diameterSockets)+1)
	for _, socket := range diameterSockets {
		go func() { failed <- n.diameter.Serve(socket) }()
	}
	go func() { failed <- web.Serve(httpSocket) }()
	var background sync.WaitGroup
	if n.config.SLF == nil {
		background.Go(func() { n.outbox.Run(ctx, n.diameter) })
	}
	background.Go(func() { n.followPeers(ctx) })
	background.Go(func() { n.metrics.Record(ctx) })
	background.Go(func() { trace.Run(ctx, n.pool, n.diameter, n.applications, n.log) })
	background.Go(func() { n.config.Retention.Run(ctx, n.pool, n.log) })
	n.log.Info().Stringer("diameter", diameterSockets).Stringer("http", httpSocket.Addr()).
		Str("origin_host", n.config.Diameter.OriginHost).Msg("serving")

	var err error
	select {
	case <-ctx.Done():
	case err = <-failed:
		stop(err)
	}

	// From here /readyz fails and no more notifications are leased. HTTP goes last, so that the drain can be seen.
	n.log.Info().Msg("draining")
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), n.config.ShutdownTimeout)
	defer cancel()
	if err := n.diameter.Shutdown(drain); err != nil {
		n.log.Warn().Err(err).Msg("cut the drain short")
	}
	n.awaitBackground(drain, &background)
	if web.Shutdown(drain) != nil {
		_ = web.Close() // The time is up.
	}
	n.log.Info().Msg("stopped")
	return err
}

// awaitBackground gives the outbox a little longer than the drain, whose end may be what frees its leases.
func (n *node) awaitBackground(drain context.Context, background *sync.WaitGroup) {
	const grace = 3 * time.Second
	ended := make(chan struct{})
	go func() {
		background.Wait()
		close(ended)
	}()
	deadline, _ := drain.Deadline()
	select {
	case <-ended:
	case <-time.After(time.Until(deadline) + grace):
		n.log.Warn().Msg("the database does not answer; leaving the leases on notifications to run out")
	}
}

// ready gives its reasons to anyone who asks, so they hold no detail.
func (n *node) ready(request, serving context.Context) error {
	if serving.Err() != nil {
		return errors.New("shutting down")
	}
	var writable bool
	err := transaction.On(n.pool).Query(request, transaction.Watching, func(q *store.Queries) (err error) {
		writable, err = q.DatabaseWritable(request)
		return err
	})
	if err != nil {
		return errors.New("the database does not answer")
	} else if !writable {
		return errors.New("the database is read-only")
	}
	return nil
}

// followPeers keeps the permissions fresh, and disconnects peers that are no longer admitted.
func (n *node) followPeers(ctx context.Context) {
	tick := time.NewTicker(peers.MaxAge / 2)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		call, cancel := context.WithTimeout(ctx, n.config.Diameter.RequestTimeout)
		// While the database is away, requests fail and say so.
		if n.directory.Refresh(call) == nil {
			_ = n.diameter.Recheck(call)
		}
		cancel()
	}
}
