package db

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/store"
)

// Kind is the settings of a transaction. Every kind commits durably.
type Kind struct {
	Options pgx.TxOptions
	// Source labels what it writes in history and the audit trail.
	Source string
	// LockTimeout is in PostgreSQL's notation, or empty for the database's own. Writers keep it short and try again, so
	// that a row that stays locked ties up no connection.
	LockTimeout string
	// Network and Maintains tell the triggers what they can leave to this writer; see migration 14.
	Network   bool
	Maintains string
	// Long is for work on whole tables, or at the pace of a file. It may sit idle, and the planner is free to choose.
	Long bool
}

// Snapshot reads several tables as of one moment.
var Snapshot = Kind{Options: pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, LockTimeout: "0"}

// Writing returns the kind of transaction that changes data on behalf of source.
func Writing(source string) Kind {
	return Kind{Options: pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, Source: source, LockTimeout: "50ms"}
}

// Run calls work in a transaction, and commits durably unless it fails.
func (k Kind) Run(ctx context.Context, pool *pgxpool.Pool, work func(*store.Queries) error) error {
	return pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error { return k.RunOn(ctx, conn.Conn(), work) })
}

// RunOn is Run on a connection that the caller holds.
func (k Kind) RunOn(ctx context.Context, conn *pgx.Conn, work func(*store.Queries) error) error {
	tx := pipeline{conn, k}
	if err := work(store.New(tx)); err != nil {
		tx.rollback(ctx)
		return err
	}
	return tx.commit(ctx)
}

// RunTxOn is RunOn for work that needs a pgx.Tx. It takes two more round trips.
func (k Kind) RunTxOn(ctx context.Context, conn *pgx.Conn, work func(pgx.Tx) error) error {
	return pgx.BeginTxFunc(ctx, conn, k.Options, func(tx pgx.Tx) error {
		if err := k.prepare(ctx, store.New(tx)); err != nil {
			return err
		}
		return work(tx)
	})
}

func (k Kind) prepare(ctx context.Context, tx *store.Queries) error {
	return tx.TransactionPrepare(ctx, store.TransactionPrepareParams{
		Source: k.Source, Network: k.Network, Maintains: k.Maintains, LockTimeout: k.LockTimeout, Long: k.Long,
	})
}

// ErrContended is for work to return when it finds that another transaction is in its way.
var ErrContended = errors.New("another transaction is changing the same data")

// Contended reports whether a transaction was rolled back because of another one, and may succeed if run again.
func Contended(err error) bool {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch pgErr.Code {
		case lockNotAvailable, "40001", "40P01": // serialization_failure, deadlock_detected
			return true
		case "23503": // foreign_key_violation: what it looked up has been deleted since
			return true
		}
	}
	return errors.Is(err, ErrContended)
}

// LockTimedOut reports whether a transaction waited for a lock as long as its Kind allows.
func LockTimedOut(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == lockNotAvailable
}

// RolledBack reports whether a transaction that failed with err certainly changed nothing. After a lost connection
// nobody knows.
func RolledBack(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.SeverityUnlocalized == "ERROR" || errors.Is(err, ErrContended)
}

// BehindPooler reports whether the pool's connections go through a pooler, and so have no session of their own.
func BehindPooler(pool *pgxpool.Pool) bool {
	return pool.Config().ConnConfig.DefaultQueryExecMode != pgx.QueryExecModeCacheStatement
}
