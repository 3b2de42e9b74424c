package metrics

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/singleflight"

	"pghss/db/store"
	"pghss/server/internal/transaction"
)

const (
	// backlogTimeout is the longest that the database can hold up a scrape.
	backlogTimeout = 2 * time.Second
	// exactDepth is how many rows are counted before an estimate is taken.
	exactDepth = 10000
)

var (
	databaseUpDesc = describe("database_up", "Whether the database answered this scrape's query in time.")
	depthDesc      = describe("outbox_depth", "Notifications still to be delivered, by any node. An estimate from 10,000 on.")
	ageDesc        = describe("outbox_oldest_age_seconds", "Age of the oldest of them, or 0.")
)

// backlog reads the state of the outbox. Scrapes that overlap share one query.
type backlog struct {
	pool    *pgxpool.Pool
	reading singleflight.Group
}

func (b *backlog) collect(out sink) {
	read, err, _ := b.reading.Do("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.Background(), backlogTimeout)
		defer cancel()
		var row store.OutboxBacklogRow
		err := transaction.On(b.pool).Query(ctx, transaction.Watching, func(q *store.Queries) (err error) {
			row, err = q.OutboxBacklog(ctx, exactDepth)
			return err
		})
		return row, err
	})
	if err != nil {
		// An absent depth can't be mistaken for an empty outbox.
		out.gauge(databaseUpDesc, 0)
		return
	}
	row := read.(store.OutboxBacklogRow)
	out.gauge(databaseUpDesc, 1)
	out.gauge(depthDesc, float64(row.Depth))
	out.gauge(ageDesc, row.AgeSeconds)
}
