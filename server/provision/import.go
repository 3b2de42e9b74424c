package provision

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Triggers need each statement to see the newest Sh subscriptions, whatever the database's default level is.
var readCommitted = pgx.TxOptions{IsoLevel: pgx.ReadCommitted}

// Import applies the documents of all sources in one transaction. If they are at fault, its error is Errors.
func Import(ctx context.Context, pool *pgxpool.Pool, actor string, sources ...Source) (summary Summary, err error) {
	err = pgx.BeginTxFunc(ctx, pool, readCommitted, func(tx pgx.Tx) error {
		summary, err = importInto(ctx, tx, actor, sources...)
		return err
	})
	return summary, err
}

func importInto(ctx context.Context, tx pgx.Tx, actor string, sources ...Source) (Summary, error) {
	applier, err := NewApplier(ctx, tx, "import", actor)
	if err != nil {
		return Summary{}, err
	}
	// The reader is not waited for: it may be blocked on a terminal or a pipe. It ends at its next batch.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches := make(chan []*Object)
	go readAhead(ctx, sources, batches)

	for {
		select {
		case <-ctx.Done():
			return Summary{}, ctx.Err()
		case objects, more := <-batches:
			if !more {
				return applier.Finish(ctx)
			}
			for _, o := range objects {
				if err := applier.Add(ctx, o); err != nil {
					return Summary{}, err
				}
			}
		}
	}
}

// readAhead reads and checks the next batch while the database works. It closes batches only after the last object.
func readAhead(ctx context.Context, sources []Source, batches chan<- []*Object) {
	var next batch
	send := func() bool {
		select {
		case batches <- next.take():
			return true
		case <-ctx.Done():
			return false
		}
	}
	for _, source := range sources {
		for o := range Read(source) {
			o.Check()
			if next.add(o); next.holds(1) && !send() {
				return
			}
		}
	}
	if send() {
		close(batches)
	}
}
