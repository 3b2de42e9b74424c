package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Pipeline is a DBTX that can send several statements in one round trip.
type Pipeline interface {
	DBTX
	SendBatch(context.Context, *pgx.Batch) pgx.BatchResults
}

// Step calls one query, and if that fails returns its error and does nothing else. It is called twice: once to learn
// the statement, and once with the result. So its arguments cannot depend on an earlier step of the same trip.
type Step = func(*Queries) error

// Together runs steps in order, in one round trip, which sqlc can do only for copies of one query. q must be on a
// Pipeline. After a statement that fails, the rest are not run.
func (q *Queries) Together(ctx context.Context, steps ...Step) error {
	return q.send(ctx, steps, false)
}

// Finally is Together for the last steps of a transaction, and commits it in the same trip. It is committed unless a
// statement fails, whatever a step makes of its result.
func (q *Queries) Finally(ctx context.Context, steps ...Step) error {
	return q.send(ctx, steps, true)
}

func (q *Queries) send(ctx context.Context, steps []Step, commit bool) error {
	pipeline, ok := q.db.(Pipeline)
	if !ok {
		return errors.New("this connection cannot send statements together")
	}
	if len(steps) == 0 {
		return nil
	}
	batch := &pgx.Batch{}
	if err := Queue(batch, steps...); err != nil {
		return err
	}
	if commit {
		batch.Queue("COMMIT")
	}
	results := pipeline.SendBatch(ctx, batch)
	replay := New(replayer{results: results})
	for _, step := range steps {
		if err := step(replay); err != nil {
			_ = results.Close() // It repeats err.
			return err
		}
	}
	return results.Close()
}

// Queue adds the statements of steps to a batch.
func Queue(batch *pgx.Batch, steps ...Step) error {
	record := New(recorder{batch: batch})
	for _, step := range steps {
		if err := step(record); !errors.Is(err, errRecorded) {
			return errors.Join(errors.New("a step must return its query's error"), err)
		}
	}
	return nil
}

var errRecorded = errors.New("the statement is recorded")

type recorder struct {
	DBTX
	batch *pgx.Batch
}

func (r recorder) Exec(_ context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	r.batch.Queue(sql, args...)
	return pgconn.CommandTag{}, errRecorded
}

func (r recorder) Query(_ context.Context, sql string, args ...any) (pgx.Rows, error) {
	r.batch.Queue(sql, args...)
	return nil, errRecorded
}

func (r recorder) QueryRow(_ context.Context, sql string, args ...any) pgx.Row {
	r.batch.Queue(sql, args...)
	return r
}

func (recorder) Scan(...any) error { return errRecorded }

type replayer struct {
	DBTX
	results pgx.BatchResults
}

func (r replayer) Exec(context.Context, string, ...any) (pgconn.CommandTag, error) {
	return r.results.Exec()
}

func (r replayer) Query(context.Context, string, ...any) (pgx.Rows, error) { return r.results.Query() }

func (r replayer) QueryRow(context.Context, string, ...any) pgx.Row { return r.results.QueryRow() }
