package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
)

// Pipeline is a DBTX that can send several statements in one round trip.
type Pipeline interface {
	DBTX
	SendBatch(context.Context, *pgx.Batch) pgx.BatchResults
}

// Together sends reads in one round trip, which sqlc can do only for copies of one query. q must be on a Pipeline.
//
// Each read must call one query that returns many rows, and do nothing if that fails. It is called twice: once to learn
// the statement, and once with the result.
func (q *Queries) Together(ctx context.Context, reads ...func(*Queries) error) error {
	pipeline, ok := q.db.(Pipeline)
	if !ok {
		return errors.New("this connection cannot send statements together")
	}
	if len(reads) == 0 {
		return nil
	}
	statements := &recorder{}
	for _, read := range reads {
		if err := read(New(statements)); !errors.Is(err, errRecorded) {
			return errors.Join(errors.New("a read must return its query's error"), err)
		}
	}
	results := pipeline.SendBatch(ctx, &statements.batch)
	for _, read := range reads {
		if err := read(New(replayer{results: results})); err != nil {
			_ = results.Close() // It repeats err.
			return err
		}
	}
	return results.Close()
}

var errRecorded = errors.New("the statement is recorded")

type recorder struct {
	DBTX
	batch pgx.Batch
}

func (r *recorder) Query(_ context.Context, sql string, args ...any) (pgx.Rows, error) {
	r.batch.Queue(sql, args...)
	return nil, errRecorded
}

type replayer struct {
	DBTX
	results pgx.BatchResults
}

func (r replayer) Query(context.Context, string, ...any) (pgx.Rows, error) { return r.results.Query() }
