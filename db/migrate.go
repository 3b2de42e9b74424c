package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/database"

	"pghss/db/store"
	"pghss/migrations"
)

const (
	migrationLockKey   = 0x70_67_68_73_73 // "pghss"
	migrationLockRetry = 50 * time.Millisecond
)

// Migration is one step of the schema.
type Migration struct {
	Name    string
	Applied bool
}

// Migrate applies the pending migrations and returns their names. Any number of processes may call it at once.
func Migrate(ctx context.Context, pool *pgxpool.Pool) ([]string, error) {
	return withSchema(ctx, pool, func(s *schema) ([]string, error) {
		if s.version >= s.latest() {
			return nil, nil
		}
		unlock, err := s.lock(ctx)
		if err != nil {
			return nil, err
		}
		defer unlock()

		if s.version >= s.latest() {
			return nil, nil
		}
		results, err := s.goose.Up(ctx)
		if err != nil {
			return nil, fmt.Errorf("migrate the database: %w", err)
		}
		var applied []string
		for _, result := range results {
			applied = append(applied, result.Source.Path)
		}
		return applied, nil
	})
}

// MigrateDown undoes the last applied migration and returns its name.
func MigrateDown(ctx context.Context, pool *pgxpool.Pool) (string, error) {
	return withSchema(ctx, pool, func(s *schema) (string, error) {
		unlock, err := s.lock(ctx)
		if err != nil {
			return "", err
		}
		defer unlock()

		if s.version == 0 {
			return "", errors.New("the database has no migration to undo")
		}
		if s.version > s.latest() {
			return "", s.newer("only a pghss that has that migration can undo it")
		}
		result, err := s.goose.Down(ctx)
		if err != nil {
			return "", fmt.Errorf("undo a migration: %w", err)
		}
		return result.Source.Path, nil
	})
}

// MigrationStatus lists this binary's migrations, oldest first. It writes nothing.
func MigrationStatus(ctx context.Context, pool *pgxpool.Pool) ([]Migration, error) {
	return withSchema(ctx, pool, func(s *schema) ([]Migration, error) {
		var list []Migration
		for _, source := range s.goose.ListSources() {
			list = append(list, Migration{Name: source.Path, Applied: source.Version <= s.version})
		}
		return list, nil
	})
}

// CheckSchema fails unless the database has this binary's schema, or a newer one that it can serve. It writes nothing.
func CheckSchema(ctx context.Context, pool *pgxpool.Pool) error {
	list, err := MigrationStatus(ctx, pool)
	if err != nil {
		return err
	}
	for _, migration := range list {
		if !migration.Applied {
			return fmt.Errorf("the database lacks migration %s: run `pghss migrate up`", migration.Name)
		}
	}
	return nil
}

type schema struct {
	db       *sql.DB
	queries  *store.Queries
	goose    *goose.Provider
	versions database.Store
	version  int64 // the database's; 0 before the first migration
}

// withSchema reads the schema's version and calls use, unless the schema is too new for the binary.
func withSchema[T any](ctx context.Context, pool *pgxpool.Pool, use func(*schema) (T, error)) (result T, err error) {
	// Migrating takes two connections, which a small pool may not have to give.
	s := &schema{db: stdlib.OpenDB(*pool.Config().ConnConfig), queries: store.New(pool)}
	defer s.db.Close()

	if s.versions, err = database.NewStore(database.DialectPostgres, goose.DefaultTablename); err != nil {
		return result, err
	}
	if s.goose, err = goose.NewProvider(goose.DialectCustom, s.db, migrations.Files, goose.WithStore(s.versions)); err != nil {
		return result, err
	}
	if err := s.readVersion(ctx); err != nil {
		return result, err
	}
	return use(s)
}

func (s *schema) latest() int64 {
	sources := s.goose.ListSources()
	return sources[len(sources)-1].Version
}

// readVersion goes to the store because the provider's own methods create the version table.
func (s *schema) readVersion(ctx context.Context) error {
	version, err := s.versions.GetLatestVersion(ctx, s.db)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == undefinedTable {
		version, err = 0, nil
	}
	if err != nil {
		return fmt.Errorf("read the schema version: %w", err)
	}
	if s.version = version; version > s.latest() {
		oldest, err := s.queries.SchemaOldestBinary(ctx, version)
		if err != nil {
			return fmt.Errorf("read which binaries can serve schema version %d: %w", version, err)
		}
		if oldest > s.latest() {
			return s.newer(fmt.Sprintf("upgrade pghss to one with migration %d or later", oldest))
		}
	}
	return nil
}

func (s *schema) newer(advice string) error {
	return fmt.Errorf("the database's schema (version %d) is newer than this pghss (version %d): %s", s.version, s.latest(), advice)
}

// lock waits until no other process is migrating, and reads the version again.
//
// The lock belongs to a transaction kept open beside goose's, so it ends with the process and is never left on a
// pooler's connection. Waiters poll: if they blocked, they could fill a pooler and starve the holder.
func (s *schema) lock(ctx context.Context) (unlock func(), err error) {
	for {
		tx, err := s.db.BeginTx(ctx, nil)
		if err != nil {
			return nil, fmt.Errorf("take the migration lock: %w", err)
		}
		unlock = func() { _ = tx.Rollback() } // A rollback that fails has lost the connection, and so the lock.

		var locked bool
		err = tx.QueryRowContext(ctx,
			"SELECT pg_try_advisory_xact_lock($1) FROM set_config('idle_in_transaction_session_timeout', '0', true)",
			migrationLockKey,
		).Scan(&locked)
		if err == nil && locked {
			break
		}
		unlock()
		if err != nil {
			return nil, fmt.Errorf("take the migration lock: %w", err)
		}
		time.Sleep(migrationLockRetry)
	}
	if err := s.readVersion(ctx); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}
