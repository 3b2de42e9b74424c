// Package db connects to PostgreSQL and keeps its schema up to date.
package db

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// OldestMajor is the oldest major version of PostgreSQL that the schema runs on.
const OldestMajor = 15

const (
	connectTimeout = 5 * time.Second // for each host

	lockNotAvailable       = "55P03"
	undefinedTable         = "42P01"
	readOnlySQLTransaction = "25006"
)

// Options adjust the pool.
type Options struct {
	// MaxConns is the most connections that the pool opens. Zero leaves it to the URL's pool_max_conns or to pgx.
	MaxConns int32
}

// Open returns a pool on the database at url, having checked that pghss can run on it. Its errors never hold the
// password. The pool sets no session state, so it works through PgBouncer in transaction mode.
func Open(ctx context.Context, url string, options Options) (*pgxpool.Pool, error) {
	u, config, err := parseConfig(url)
	if err != nil {
		return nil, err
	}
	if options.MaxConns > 0 {
		config.MaxConns = options.MaxConns
	}

	conn := config.ConnConfig
	conn.RuntimeParams["client_encoding"] = "UTF8"
	if conn.RuntimeParams["application_name"] == "" {
		conn.RuntimeParams["application_name"] = "pghss"
	}
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTimeout
	}
	if needsWritableHost(u, config) {
		conn.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	// A host that refuses a write is no longer the primary. Closing the connection makes the pool look again.
	keepOpen := conn.OnPgError
	conn.OnPgError = func(c *pgconn.PgConn, err *pgconn.PgError) bool {
		return err.Code != readOnlySQLTransaction && keepOpen(c, err)
	}

	server, err := probe(ctx, conn)
	if err != nil {
		return nil, err
	}
	if err := server.check(); err != nil {
		return nil, err
	}
	// Named prepared statements save planning, but a pooler may run the next query in a session that lacks them.
	if server.behindPooler && !u.has("default_query_exec_mode") {
		conn.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	outlastSilence(config)
	return pgxpool.NewWithConfig(ctx, config)
}

func parseConfig(url string) (databaseURL, *pgxpool.Config, error) {
	u, err := parseURL(url)
	if err != nil {
		return u, nil, err
	}
	config, err := pgxpool.ParseConfig(u.withoutPassword())
	if err != nil {
		// The URL that pgx would quote can still hold an sslpassword.
		if parseErr, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
			parseErr.ConnString = ""
		}
		return u, nil, fmt.Errorf("bad database URL: %s", strings.TrimPrefix(err.Error(), "cannot parse ``: "))
	}
	if u.password != "" {
		config.ConnConfig.Password = u.password
	}
	return u, config, nil
}

// needsWritableHost reports whether there are several hosts and no word on which to take.
func needsWritableHost(u databaseURL, config *pgxpool.Config) bool {
	conn := config.ConnConfig
	return severalHosts(&conn.Config) && conn.ValidateConnect == nil && !u.has("target_session_attrs")
}

func severalHosts(conn *pgconn.Config) bool {
	return slices.ContainsFunc(conn.Fallbacks, func(f *pgconn.FallbackConfig) bool {
		return f.Host != conn.Host || f.Port != conn.Port
	})
}

type serverFacts struct {
	major        int
	encoding     string
	behindPooler bool
}

func probe(ctx context.Context, config *pgx.ConnConfig) (serverFacts, error) {
	var server serverFacts
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return server, err
	}
	defer conn.Close(ctx)

	var pid uint32
	err = conn.QueryRow(ctx,
		"SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'), pg_backend_pid()",
		pgx.QueryExecModeExec,
	).Scan(&server.major, &server.encoding, &pid)
	if err != nil {
		return server, fmt.Errorf("ask PostgreSQL for its version: %w", err)
	}
	// A pooler makes up the process id that it announces at start-up.
	server.behindPooler = pid != conn.PgConn().PID()
	return server, nil
}

func (s serverFacts) check() error {
	if s.major < OldestMajor {
		return fmt.Errorf("the database runs PostgreSQL %d, and pghss needs %d or later", s.major, OldestMajor)
	}
	if s.encoding != "UTF8" {
		return fmt.Errorf("the database's encoding is %s, and pghss needs UTF8: create it with ENCODING 'UTF8' TEMPLATE template0", s.encoding)
	}
	return nil
}
