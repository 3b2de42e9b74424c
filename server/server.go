// Package server assembles one pghss node.
package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db/store"
	"pghss/server/admin"
	"pghss/server/diameter"
	"pghss/server/outbox"
	"pghss/server/peers"
	"pghss/server/sh"
)

// Config is everything that an operator can set.
type Config struct {
	Listen, HTTPListen string
	ShutdownTimeout    time.Duration

	// Diameter needs no Applications, Admit, OnConnect or Logger, and Outbox no names or Log.
	Diameter diameter.Config
	Sh       sh.Config
	Outbox   outbox.Config
}

type node struct {
	config    Config
	log       zerolog.Logger
	pool      *pgxpool.Pool
	directory *peers.Directory
	outbox    *outbox.Outbox
	diameter  *diameter.Server
}

// Run serves until ctx ends, and then drains.
func Run(ctx context.Context, config Config, pool *pgxpool.Pool, log zerolog.Logger) error {
	n, err := newNode(config, pool, log)
	if err != nil {
		return err
	}
	var sockets net.ListenConfig
	diameterSocket, err := sockets.Listen(ctx, "tcp", config.Listen)
	if err != nil {
		return fmt.Errorf("listen for Diameter (--listen): %w", err)
	}
	defer diameterSocket.Close()
	httpSocket, err := sockets.Listen(ctx, "tcp", config.HTTPListen)
	if err != nil {
		return fmt.Errorf("listen for HTTP (--http-listen): %w", err)
	}
	return n.serve(ctx, diameterSocket, httpSocket)
}

func newNode(config Config, pool *pgxpool.Pool, log zerolog.Logger) (_ *node, err error) {
	n := &node{config: config, log: log, pool: pool, directory: peers.NewDirectory(pool)}

	config.Outbox.OriginHost, config.Outbox.OriginRealm = config.Diameter.OriginHost, config.Diameter.OriginRealm
	config.Outbox.Log = log
	n.outbox = outbox.New(config.Outbox, pool)

	config.Diameter.Applications = []diameter.Application{sh.New(config.Sh, pool, n.directory, n.outbox.Queued).Application()}
	config.Diameter.Admit, config.Diameter.OnConnect, config.Diameter.Logger = n.directory.Admit, n.outbox.Connected, log
	n.diameter, err = diameter.NewServer(config.Diameter)
	return n, err
}

func (n *node) serve(ctx context.Context, diameterSocket, httpSocket net.Listener) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	web := &http.Server{
		Handler:           admin.Handler(admin.Config{Ready: func(request context.Context) error { return n.ready(request, ctx) }}),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
	}

	failed := make(chan error, 2)
	go func() { failed <- n.diameter.Serve(diameterSocket) }()
	go func() { failed <- web.Serve(httpSocket) }()
	var background sync.WaitGroup
	background.Go(func() { n.outbox.Run(ctx, n.diameter) })
	background.Go(func() { n.followPeers(ctx) })
	n.log.Info().Stringer("diameter", diameterSocket.Addr()).Stringer("http", httpSocket.Addr()).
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
	background.Wait()
	if web.Shutdown(drain) != nil {
		_ = web.Close() // The time is up.
	}
	n.log.Info().Msg("stopped")
	return err
}

// ready gives its reasons to anyone who asks, so they hold no detail.
func (n *node) ready(request, serving context.Context) error {
	if serving.Err() != nil {
		return errors.New("shutting down")
	}
	if writable, err := store.New(n.pool).DatabaseWritable(request); err != nil {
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
