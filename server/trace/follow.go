package trace

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/transaction"
)

const (
	pollInterval = 500 * time.Millisecond
	pollTimeout  = 5 * time.Second
)

// Run keeps server's tap in step with the table until ctx ends. While there is no trace there is no tap. If the
// database is away, the last traces that it gave go on until they expire.
func Run(ctx context.Context, pool *pgxpool.Pool, server *diameter.Server, applications []application.Application, log zerolog.Logger) {
	runner := transaction.On(pool)
	follow(ctx, server, applications, log, func(ctx context.Context) (traces []Trace, err error) {
		err = runner.Query(ctx, transaction.Watching, func(q *store.Queries) (err error) {
			traces, err = list(ctx, q)
			return err
		})
		return traces, err
	})
}

func follow(ctx context.Context, server *diameter.Server, applications []application.Application, log zerolog.Logger, read func(context.Context) ([]Trace, error)) {
	// Whoever starts a trace wants it, whatever level the node was started with.
	log = log.Level(zerolog.InfoLevel)
	tick := time.NewTicker(pollInterval)
	defer tick.Stop()
	var traces []Trace
	for failing := false; ctx.Err() == nil; {
		call, cancel := context.WithTimeout(ctx, pollTimeout)
		current, err := read(call)
		cancel()
		if err == nil {
			server.SetTap(newTap(current, applications, log))
			announce(log, current, traces, "trace started")
			announce(log, traces, current, "trace ended")
			traces = current
		} else if !failing && ctx.Err() == nil {
			log.Warn().Err(err).Msg("cannot read the traces; trying again")
		}
		failing = err != nil
		select {
		case <-ctx.Done():
		case <-tick.C:
		}
	}
}

// announce logs the traces that are in one list and not in the other.
func announce(log zerolog.Logger, in, notIn []Trace, message string) {
	skipped := map[string]bool{}
	for _, trace := range notIn {
		skipped[trace.Target] = true
	}
	for _, trace := range in {
		if !skipped[trace.Target] {
			log.Info().Str("trace", trace.Target).Msg(message)
		}
	}
}
