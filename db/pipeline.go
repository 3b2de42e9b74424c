package db

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"pghss/db/store"
)

// pipeline is a connection whose statements all run in a transaction of one Kind. BEGIN and the settings travel with
// the first of them, which saves two round trips.
type pipeline struct {
	conn *pgx.Conn
	kind Kind
}

// idle reports whether there certainly is no open transaction: none has begun, or it has ended.
func (p pipeline) idle() bool {
	conn := p.conn.PgConn()
	return !conn.IsClosed() && !conn.IsBusy() && conn.TxStatus() == 'I'
}

func (p pipeline) commit(ctx context.Context) error {
	if p.idle() {
		return nil
	}
	tag, err := p.conn.Exec(ctx, "COMMIT")
	if err == nil && tag.String() == "ROLLBACK" {
		return pgx.ErrTxCommitRollback
	}
	return err
}

func (p pipeline) rollback(ctx context.Context) {
	if p.conn.PgConn().TxStatus() != 'T' {
		delete(p.conn.PgConn().CustomData(), seenKey) // pgx forgets the statements of a trip that failed.
	}
	if !p.idle() {
		_, _ = p.conn.Exec(ctx, "ROLLBACK") // The pool closes a connection that is still in a transaction.
	}
}

func (p pipeline) SendBatch(ctx context.Context, batch *pgx.Batch) pgx.BatchResults {
	if !p.idle() {
		return p.conn.SendBatch(ctx, batch)
	}
	whole := &pgx.Batch{}
	whole.BeginTx(p.kind.Options)
	// Queue refuses only a step that hides its error.
	_ = store.Queue(whole, func(q *store.Queries) error { return p.kind.prepare(ctx, q) })
	if !p.seen(batch) {
		if err := p.conn.SendBatch(ctx, whole).Close(); err != nil {
			return failedBatch{err}
		}
		return p.conn.SendBatch(ctx, batch)
	}
	opening := whole.Len()
	whole.QueuedQueries = append(whole.QueuedQueries, batch.QueuedQueries...)
	results := p.conn.SendBatch(ctx, whole)
	for range opening {
		_, _ = results.Exec() // Every later result repeats an error.
	}
	return results
}

const seenKey = "pghss.seen"

// seen reports whether the connection has begun a transaction with these statements since its last failure. If not,
// pgx may have to prepare them. It does that before it runs any, so it would wait for a locked table without LockTimeout.
func (p pipeline) seen(batch *pgx.Batch) bool {
	data := p.conn.PgConn().CustomData()
	statements, _ := data[seenKey].(map[string]bool)
	if statements == nil {
		statements = map[string]bool{}
		data[seenKey] = statements
	}
	all := true
	for _, query := range batch.QueuedQueries {
		if !statements[query.SQL] {
			statements[query.SQL], all = true, false
		}
	}
	return all
}

func (p pipeline) sendFirst(ctx context.Context, sql string, args []any) pgx.BatchResults {
	batch := &pgx.Batch{}
	batch.Queue(sql, args...)
	return p.SendBatch(ctx, batch)
}

func (p pipeline) Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	if !p.idle() {
		return p.conn.Exec(ctx, sql, args...)
	}
	results := p.sendFirst(ctx, sql, args)
	tag, err := results.Exec()
	return tag, cmp.Or(err, results.Close())
}

func (p pipeline) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	if !p.idle() {
		return p.conn.Query(ctx, sql, args...)
	}
	results := p.sendFirst(ctx, sql, args)
	rows, err := results.Query()
	if err != nil {
		_ = results.Close() // It repeats err.
		return rows, err
	}
	return &firstRows{Rows: rows, results: results}, nil
}

func (p pipeline) QueryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	if !p.idle() {
		return p.conn.QueryRow(ctx, sql, args...)
	}
	return firstRow{p.sendFirst(ctx, sql, args)}
}

func (p pipeline) CopyFrom(ctx context.Context, table pgx.Identifier, columns []string, rows pgx.CopyFromSource) (int64, error) {
	if err := p.SendBatch(ctx, &pgx.Batch{}).Close(); err != nil {
		return 0, err
	}
	return p.conn.CopyFrom(ctx, table, columns, rows)
}

// firstRows ends the trip that brought them when they end.
type firstRows struct {
	pgx.Rows
	results pgx.BatchResults
	err     error
}

func (r *firstRows) Next() bool {
	if r.Rows.Next() {
		return true
	}
	r.Close()
	return false
}

func (r *firstRows) Close() {
	if r.results != nil {
		r.Rows.Close()
		r.results, r.err = nil, r.results.Close()
	}
}

func (r *firstRows) Err() error { return cmp.Or(r.Rows.Err(), r.err) }

type firstRow struct{ results pgx.BatchResults }

func (r firstRow) Scan(into ...any) error {
	err := r.results.QueryRow().Scan(into...)
	return cmp.Or(r.results.Close(), err)
}

// failedBatch is the results of a batch that was not sent.
type failedBatch struct{ err error }

func (f failedBatch) Exec() (pgconn.CommandTag, error) { return pgconn.CommandTag{}, f.err }
func (f failedBatch) Query() (pgx.Rows, error)         { return nil, f.err }
func (f failedBatch) QueryRow() pgx.Row                { return f }
func (f failedBatch) Scan(...any) error                { return f.err }
func (f failedBatch) Close() error                     { return f.err }
func (failedBatch) Tx() pgx.Tx                         { return nil }
