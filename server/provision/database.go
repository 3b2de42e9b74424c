package provision

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/server/internal/provision/document"
	"pghss/server/internal/provision/export"
	"pghss/server/internal/provision/plan"
	"pghss/server/keyring"
)

type (
	// Importer applies documents in one transaction, with its method Import.
	Importer = plan.Importer
	// Summary is the result of applying documents.
	Summary = plan.Summary
	// Counts says what became of the objects of one kind.
	Counts = plan.Counts
	// Change is what an import would do to one object. It names fields and identities, and holds no other value.
	Change = plan.Change
)

var (
	// ErrNotAnalyzed comes with the summary of an import that was committed.
	ErrNotAnalyzed = plan.ErrNotAnalyzed
	// ErrConcurrentChange means that another writer got in the way, and that trying again may work.
	ErrConcurrentChange = plan.ErrConcurrentChange
)

// Import is Importer.Import with no other setting than the actor.
func Import(ctx context.Context, pool *pgxpool.Pool, actor string, sources ...Source) (Summary, error) {
	return Importer{Actor: actor}.Import(ctx, pool, sources...)
}

// LoadExample imports the example network if the database has never had a peer or a subscriber. Of several nodes that
// call it at once, one does.
func LoadExample(ctx context.Context, pool *pgxpool.Pool, keys keyring.Ring) (loaded bool, err error) {
	return plan.LoadExample(ctx, pool, keys)
}

// Applier applies checked objects within one transaction, which must be rolled back after any error.
type Applier plan.Applier

// NewApplier prepares a READ COMMITTED transaction. History records source ("import" or "api") and actor; with no
// actor, it records the database user. Secrets are sealed with keys.
func NewApplier(ctx context.Context, tx pgx.Tx, source, actor string, keys keyring.Ring) (*Applier, error) {
	a, err := plan.NewApplier(ctx, tx, source, actor, keys)
	return (*Applier)(a), err
}

// WarnWith has warn called for each value that is not stored as it was given.
func (a *Applier) WarnWith(warn func(*Error)) { (*plan.Applier)(a).WarnWith(warn) }

// Add takes an object on which Check was called. Faults in objects are kept for Finish, and good objects are still
// applied, to find their faults too. Add returns Errors only once there are MaxErrors.
func (a *Applier) Add(ctx context.Context, o *Object) error {
	return (*plan.Applier)(a).Add(ctx, (*document.Object)(o))
}

// Finish applies what is left. If any object was at fault, its error is Errors.
func (a *Applier) Finish(ctx context.Context) (Summary, error) { return (*plan.Applier)(a).Finish(ctx) }

// Selection says which stored objects to fetch. They come in the order of their keys' bytes, without the fields that
// have their defaults, and applying them changes nothing.
type Selection = plan.Selection

// FetchSubscribers reads several tables in turn, so tx should be REPEATABLE READ or hold the subscribers' locks.
func FetchSubscribers(ctx context.Context, tx pgx.Tx, selection Selection) ([]Subscriber, error) {
	return plan.FetchSubscribers(ctx, tx, selection)
}

// FetchServiceProfiles returns stored service profiles.
func FetchServiceProfiles(ctx context.Context, tx pgx.Tx, selection Selection) ([]ServiceProfile, error) {
	return plan.FetchServiceProfiles(ctx, tx, selection)
}

// FetchPeers returns stored peers.
func FetchPeers(ctx context.Context, tx pgx.Tx, selection Selection) ([]Peer, error) {
	return plan.FetchPeers(ctx, tx, selection)
}

// Exporter writes the database in a format that Import reads, with its method Export.
type Exporter = export.Exporter
