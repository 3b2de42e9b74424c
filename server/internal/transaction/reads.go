package transaction

import (
	"context"
	"time"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/batch"
)

// Reads lets requests that only read, and are waiting at the same moment, share their statements.
type Reads[T any] struct{ group *batch.Group[T] }

// ReadFunc reads what each item of a batch needs. Its error goes to them all.
type ReadFunc[T any] func(ctx context.Context, tx *store.Queries, items []T) error

// NewReads runs each batch in one snapshot, for at most timeout.
func NewReads[T any](r Runner, timeout time.Duration, read ReadFunc[T]) Reads[T] {
	return Reads[T]{newGroup(timeout, func(ctx context.Context, items []T) error {
		return r.Run(ctx, Reading, db.Snapshot, func(tx *store.Queries) error { return read(ctx, tx, items) })
	})}
}

// NewStatementReads is NewReads for a batch that needs only one statement, which is a snapshot by itself.
func NewStatementReads[T any](r Runner, timeout time.Duration, read ReadFunc[T]) Reads[T] {
	return Reads[T]{newGroup(timeout, func(ctx context.Context, items []T) error {
		return r.Query(ctx, Reading, func(tx *store.Queries) error { return read(ctx, tx, items) })
	})}
}

// Do returns once item has been read, or ctx has ended. After an error the caller must not touch item, since its batch
// may still be running.
func (r Reads[T]) Do(ctx context.Context, item T) error { return r.group.Do(ctx, item) }

func newGroup[T any](timeout time.Duration, run func(context.Context, []T) error) *batch.Group[T] {
	return &batch.Group[T]{Run: run, Lanes: 4, Size: 128, Spill: 32, Patience: 10 * time.Millisecond, Timeout: timeout, KeepDeadlines: true}
}
