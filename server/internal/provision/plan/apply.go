// Package plan maps provisioning objects to the database's rows. It fetches what is stored, works out which rows must
// change for the given objects, and writes those, or reports them in a dry run.
package plan

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
	"pghss/server/keyring"
)

const (
	// BatchObjects is how many subscribers are written at once.
	BatchObjects = 1000
	batchBytes   = 4 << 20
	// waitingBatches bounds the subscribers that wait to trade identities with later ones.
	waitingBatches = 10
)

// Counts says what became of the objects of one kind.
type Counts struct{ Created, Changed, Unchanged int }

func (c *Counts) count(existed, changed bool) {
	switch {
	case !existed:
		c.Created++
	case changed:
		c.Changed++
	default:
		c.Unchanged++
	}
}

// Summary is the result of applying documents.
type Summary struct{ Peers, ServiceProfiles, Subscribers, HSSLocations Counts }

type batch struct {
	objects []*document.Object
	bytes   int
}

func (b *batch) add(o *document.Object) { b.objects, b.bytes = append(b.objects, o), b.bytes+o.Size() }

func (b *batch) holds(batches int) bool {
	return len(b.objects) >= batches*BatchObjects || b.bytes >= batches*batchBytes
}

func (b *batch) take() []*document.Object {
	objects := b.objects
	*b = batch{}
	return objects
}

// Applier applies checked objects within one transaction, which must be rolled back after any error.
type Applier struct {
	q       *store.Queries
	summary Summary
	errors  document.Errors
	domain  string  // For the identities that rows of CSV get by default.
	dry     *dryRun // Nil unless nothing is to be written.
	warn    func(*document.Error)

	keys        keyring.Ring
	keysChecked bool

	pending, waiting batch
	locations        locations

	profiles    map[string]int64
	undefined   map[string]*document.Error // Profiles that are used and not yet defined.
	badProfiles map[string]bool

	// seen has the place of every object so far. It holds hashes and no pointers, to stay small for millions.
	seen  map[[12]byte]struct{ file, line uint32 }
	files []string
}

// NewApplier prepares a READ COMMITTED transaction. History records source ("import" or "api") and actor; with no
// actor, it records the database user. Secrets are sealed with keys.
func NewApplier(ctx context.Context, tx pgx.Tx, source, actor string, keys keyring.Ring) (*Applier, error) {
	a := &Applier{
		q:           store.New(tx),
		keys:        keys,
		profiles:    map[string]int64{},
		undefined:   map[string]*document.Error{},
		badProfiles: map[string]bool{},
		seen:        map[[12]byte]struct{ file, line uint32 }{},
	}
	return a, a.q.ProvisionBegin(ctx, store.ProvisionBeginParams{Source: source, Actor: actor})
}

// WarnWith has warn called for each value that is not stored as it was given.
func (a *Applier) WarnWith(warn func(*document.Error)) { a.warn = warn }

// Add takes an object on which check.Object was called. Faults in objects are kept for Finish, and good objects are still
// applied, to find their faults too. Add returns Errors only once there are MaxErrors.
func (a *Applier) Add(ctx context.Context, o *document.Object) error {
	if err := a.add(ctx, o); err != nil {
		return explain(err)
	}
	if len(a.errors) >= document.MaxErrors {
		return a.sortedErrors()
	}
	return nil
}

func (a *Applier) add(ctx context.Context, o *document.Object) error {
	if len(o.Errors) == 0 && o.HSSLocation == nil {
		a.refuseRepeat(o)
	}
	switch {
	case len(o.Errors) > 0:
		a.errors = append(a.errors, o.Errors...)
		if o.ServiceProfile != nil { // Its users are not at fault.
			a.badProfiles[o.ServiceProfile.Name] = true
			delete(a.undefined, o.ServiceProfile.Name)
		}
		return nil
	case o.Peer != nil:
		return a.applyPeer(ctx, o.Peer)
	case o.ServiceProfile != nil:
		return a.applyProfile(ctx, o.ServiceProfile)
	case o.HSSLocation != nil:
		return a.applyLocation(ctx, o)
	}

	if err := a.resolveProfiles(ctx, o); err != nil {
		return err
	}
	if a.pending.add(o); a.pending.holds(1) {
		if err := a.applySubscribers(ctx, a.pending.take(), false); err != nil {
			return err
		}
	}
	if a.waiting.holds(waitingBatches) {
		return a.applySubscribers(ctx, a.waiting.take(), true)
	}
	return nil
}

func (a *Applier) refuseRepeat(o *document.Object) {
	var kind, key, name string
	switch {
	case o.Peer != nil:
		kind, key, name = "peer", "origin_host", o.Peer.OriginHost
	case o.ServiceProfile != nil:
		kind, key, name = "service profile", "name", o.ServiceProfile.Name
	default:
		kind, key, name = "subscriber", "name", o.Subscriber.Name
	}
	sum := sha256.Sum256([]byte(kind + " " + name))
	hash := [12]byte(sum[:])
	if first, ok := a.seen[hash]; ok {
		o.Root().Key(key).Fail("the %s %q is given twice, first at %s", kind, name, document.Position{File: a.files[first.file], Line: int(first.line)})
		return
	}
	if len(a.files) == 0 || a.files[len(a.files)-1] != o.File {
		a.files = append(a.files, o.File)
	}
	a.seen[hash] = struct{ file, line uint32 }{uint32(len(a.files) - 1), uint32(o.Line)}
}

// Finish applies what is left. If any object was at fault, its error is Errors.
func (a *Applier) Finish(ctx context.Context) (Summary, error) {
	if rest := append(a.waiting.take(), a.pending.take()...); len(rest) > 0 {
		if err := a.applySubscribers(ctx, rest, true); err != nil {
			return Summary{}, explain(err)
		}
	}
	if err := a.finishLocations(ctx); err != nil {
		return Summary{}, explain(err)
	}
	if a.errors = slices.AppendSeq(a.errors, maps.Values(a.undefined)); len(a.errors) > 0 {
		return Summary{}, a.sortedErrors()
	}
	return a.summary, nil
}

func (a *Applier) sortedErrors() document.Errors {
	slices.SortStableFunc(a.errors, func(x, y *document.Error) int {
		return cmp.Or(cmp.Compare(x.File, y.File), cmp.Compare(x.Line, y.Line))
	})
	return a.errors[:min(len(a.errors), document.MaxErrors)]
}

// ErrConcurrentChange means that another writer got in the way, and that trying again may work.
var ErrConcurrentChange = errors.New("another writer changed the same data at the same time; try again")

// explain names the cause of the database errors that no check can rule out beforehand.
func explain(err error) error {
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch failure.Code {
		case "23505", "23503", "40P01": // unique_violation, foreign_key_violation, deadlock_detected
			return fmt.Errorf("%w (%w)", ErrConcurrentChange, err)
		case "2201B": // invalid_regular_expression
			return fmt.Errorf("PostgreSQL cannot use the expression of a wildcarded identity: %w", err)
		}
	}
	return err
}
