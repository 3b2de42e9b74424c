package main

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/db/localpg"
)

// locationFlags say which database to use.
type locationFlags struct {
	DatabaseURL string `name:"database-url" placeholder:"URL" help:"PostgreSQL to use, as postgres://USER:PASSWORD@HOST/DATABASE. Without it, a private one runs in --data-dir."`
	DataDir     string `default:".pghss" placeholder:"DIR" help:"Folder of the private PostgreSQL (default: ${default})."`
}

// locate returns the database's URL, and a function to call when done with it.
func (f *locationFlags) locate(ctx context.Context, log zerolog.Logger) (string, func(), error) {
	if f.DatabaseURL != "" {
		return f.DatabaseURL, func() {}, nil
	}
	if f.DataDir == "" {
		return "", nil, errors.New("--data-dir is empty: name a folder, or give --database-url")
	}
	server, err := localpg.Start(ctx, f.DataDir, localpg.Options{Log: log})
	if err != nil {
		return "", nil, err
	}
	return server.URL(), func() {
		if err := server.Close(); err != nil {
			log.Warn().Err(err).Msg("the private PostgreSQL is still stopping")
		}
	}, nil
}

// connect opens a pool, whatever the state of the schema.
func (f *locationFlags) connect(ctx context.Context, log zerolog.Logger, options db.Options) (*pgxpool.Pool, func(), error) {
	url, release, err := f.locate(ctx, log)
	if err != nil {
		return nil, nil, err
	}
	pool, err := db.Open(ctx, url, options)
	if err != nil {
		release()
		return nil, nil, err
	}
	if f.DatabaseURL == "" {
		log.Info().Str("url", url).Msg("using the private PostgreSQL; `pghss psql` opens it")
	}
	return pool, func() { db.Close(pool); release() }, nil
}

// databaseFlags are embedded by the commands that need the current schema.
type databaseFlags struct {
	locationFlags

	NoMigrate           bool  `help:"Don't migrate the database; fail unless its schema is current."`
	DatabaseConnections int32 `default:"16" placeholder:"N" help:"Most connections to the database (default: ${default})."`
}

// open returns a pool on a database with the current schema, and a function that closes it.
func (f *databaseFlags) open(ctx context.Context, log zerolog.Logger) (*pgxpool.Pool, func(), error) {
	if f.DatabaseConnections < 1 {
		return nil, nil, errors.New("--database-connections must be at least 1")
	}
	pool, closePool, err := f.connect(ctx, log, db.Options{MaxConns: f.DatabaseConnections})
	if err != nil {
		return nil, nil, err
	}
	var applied []string
	if f.NoMigrate {
		err = db.CheckSchema(ctx, pool)
	} else {
		applied, err = db.Migrate(ctx, pool)
	}
	if err != nil {
		closePool()
		return nil, nil, err
	}
	if len(applied) > 0 {
		log.Info().Strs("migrations", applied).Msg("migrated the database")
	}
	return pool, closePool, nil
}
