package db

import (
	"context"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/rawio"
)

const (
	// pingTimeout is for the check of a connection that has been idle.
	pingTimeout = 2 * time.Second
	// farewellTimeout is how long a connection that is being closed may take to cancel its statement and say goodbye.
	farewellTimeout = time.Second

	hangUpKey = "pghss.hangUp"
)

// outlastSilence prepares a pool for a server that falls silent, as one does that loses power or its network. Left to
// itself, pgx spends a request's whole time on the ping of each dead connection, keeps that connection's place in the
// pool for 15 s more, and waits for the silent host again for each new one.
func outlastSilence(config *pgxpool.Config) {
	if config.PingTimeout == 0 {
		config.PingTimeout = pingTimeout
	}
	var lastGood atomic.Pointer[net.TCPAddr]
	config.BeforeConnect = func(ctx context.Context, conn *pgx.ConnConfig) error {
		if address := lastGood.Load(); address != nil && severalHosts(&conn.Config) {
			startWith(ctx, &conn.Config, address)
		}
		allowHangUp(&conn.Config)
		return nil
	}
	config.AfterConnect = func(_ context.Context, conn *pgx.Conn) error {
		address, _ := conn.PgConn().Conn().RemoteAddr().(*net.TCPAddr)
		lastGood.Store(address)
		return nil
	}
	config.BeforeClose = func(conn *pgx.Conn) {
		time.AfterFunc(farewellTimeout, conn.PgConn().CustomData()[hangUpKey].(context.CancelFunc))
	}
}

// startWith moves the host that has this address to the front of the list.
func startWith(ctx context.Context, config *pgconn.Config, address *net.TCPAddr) {
	ctx, cancel := context.WithTimeout(ctx, config.ConnectTimeout)
	defer cancel()
	var first, rest []*pgconn.FallbackConfig
	for _, host := range append([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks...) {
		ips, _ := config.LookupFunc(ctx, host.Host) // Connecting will report a failure.
		if int(host.Port) == address.Port && slices.Contains(ips, address.IP.String()) {
			first = append(first, host)
		} else {
			rest = append(rest, host)
		}
	}
	hosts := slices.Concat(first, rest)
	config.Host, config.Port, config.TLSConfig, config.Fallbacks = hosts[0].Host, hosts[0].Port, hosts[0].TLSConfig, hosts[1:]
}

// allowHangUp gives one connection a function that closes its sockets: its own, and that of a cancel request.
func allowHangUp(config *pgconn.Config) {
	wanted, hangUp := context.WithCancel(context.Background())
	dial := config.DialFunc
	config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(wanted, cancel)()
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(wanted, func() { _ = conn.Close() }) // Most often it is closed already.
		return rawio.Direct(conn), nil
	}
	config.AfterConnect = func(_ context.Context, conn *pgconn.PgConn) error {
		conn.CustomData()[hangUpKey] = hangUp
		return nil
	}
}

// Close closes a pool, for a process that is about to exit. It doesn't wait long for connections that are in use.
func Close(pool *pgxpool.Pool) {
	closed := make(chan struct{})
	go func() {
		pool.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(farewellTimeout):
	}
}
