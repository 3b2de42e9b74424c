package plan

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
	"pghss/server/internal/provision/format"
	"pghss/server/internal/transaction"
	"pghss/server/keyring"
)

// Triggers need each statement to see the newest Sh subscriptions, whatever the database's default level is.
var importing = db.Kind{Options: pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, Source: "import", Long: true}

// analyzeAfter is how many written subscribers make it worth refreshing the planner's statistics at once.
const analyzeAfter = 1000

// Importer applies documents in one transaction.
type Importer struct {
	// Actor is recorded in the history.
	Actor string
	// Domain, unless empty, is that of the identities that new rows of CSV get by default.
	Domain string
	// DryRun, unless nil, is told of each change in place of making it.
	DryRun func(Change)
	// Warn, unless nil, is told of each value that is not stored as it was given.
	Warn func(*document.Error)
	// Keys encrypt the secrets.
	Keys keyring.Ring
}

// ErrNotAnalyzed comes with the summary of an import that was committed.
var ErrNotAnalyzed = errors.New("the import is committed, but ANALYZE failed")

// Import applies the documents of all sources. If they are at fault, its error is Errors.
func (i Importer) Import(ctx context.Context, pool *pgxpool.Pool, sources ...format.Source) (summary Summary, err error) {
	if i.Domain != "" {
		if i.Domain, err = check.DomainName(i.Domain); err != nil {
			return summary, fmt.Errorf("the IMS domain: %w", err)
		}
	}
	kind, runner := importing, transaction.On(pool)
	if i.DryRun != nil {
		kind.Options.AccessMode = pgx.ReadOnly
	}
	err = runner.RunTx(ctx, transaction.Importing, kind, func(tx pgx.Tx) error {
		summary, err = i.importInto(ctx, tx, sources...)
		return err
	})
	if err != nil || i.DryRun != nil || summary.Subscribers.Created+summary.Subscribers.Changed < analyzeAfter {
		return summary, err
	}
	if err := runner.Query(ctx, transaction.Importing, func(q *store.Queries) error { return q.ProvisionAnalyze(ctx) }); err != nil {
		return summary, fmt.Errorf("%w: %w", ErrNotAnalyzed, err)
	}
	return summary, nil
}

func (i Importer) importInto(ctx context.Context, tx pgx.Tx, sources ...format.Source) (Summary, error) {
	applier, err := NewApplier(ctx, tx, importing.Source, i.Actor, i.Keys)
	if err != nil {
		return Summary{}, err
	}
	applier.WarnWith(i.Warn)
	if applier.domain = i.Domain; i.DryRun != nil {
		applier.dry = newDryRun(i.DryRun)
	}
	// The reader is not waited for: it may be blocked on a terminal or a pipe. It ends at its next batch.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches := make(chan []*document.Object)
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
func readAhead(ctx context.Context, sources []format.Source, batches chan<- []*document.Object) {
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
		for o := range format.Read(source) {
			check.Object(o)
			if next.add(o); next.holds(1) && !send() {
				return
			}
		}
	}
	if send() {
		close(batches)
	}
}
