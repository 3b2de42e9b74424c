package dbtest

import (
	"context"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Socket returns the path of the Unix socket in one of this package's URLs.
func Socket(t testing.TB, url string) string {
	t.Helper()
	config := parse(t, url)
	_, path := pgconn.NetworkAddress(config.Host, config.Port)
	return path
}

func parse(t testing.TB, url string) *pgconn.Config {
	t.Helper()
	config, err := pgconn.ParseConfig(url)
	must(t, err)
	return config
}

// Exec runs statements on a connection of their own.
func Exec(t testing.TB, url, statements string) {
	t.Helper()
	ctx := context.Background() // t.Context has ended by the time that clean-ups run.
	conn, err := pgx.Connect(ctx, url)
	must(t, err)
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statements)
	must(t, err)
}

// Value returns the one value that query selects, on a connection of its own.
func Value[T any](t testing.TB, url, query string) (value T) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	must(t, err)
	defer conn.Close(t.Context())
	must(t, conn.QueryRow(t.Context(), query).Scan(&value))
	return value
}
