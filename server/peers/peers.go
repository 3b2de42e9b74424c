// Package peers is a node's copy of the peers table and the AS permission list (TS 29.328 6.2).
package peers

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/transaction"
)

// MaxAge is how old the copy that a request is judged by may be.
const MaxAge = time.Second

// Peer is a row of peers with its permissions. The zero Peer is an unknown host, which may do nothing.
type Peer = store.PeerDirectoryRow

// Directory finds peers by host name.
type Directory struct {
	runner  transaction.Runner
	loading chan struct{} // held by the one goroutine that reloads
	current atomic.Pointer[listing]
}

type listing struct {
	at    time.Time // before the query was sent
	hosts map[string]*Peer
}

// NewDirectory returns a Directory that reads from pool when it is first used.
func NewDirectory(pool *pgxpool.Pool) *Directory {
	d := &Directory{runner: transaction.On(pool), loading: make(chan struct{}, 1)}
	d.current.Store(&listing{})
	return d
}

// Find returns the row for a lower-case host name as it was at most maxAge ago: its own, or else that of the closest
// pool. It must not be modified.
func (d *Directory) Find(ctx context.Context, host string, maxAge time.Duration) (*Peer, error) {
	l, err := d.since(ctx, time.Now().Add(-maxAge))
	if err != nil {
		return nil, err
	}
	if peer, ok := l.hosts[host]; ok {
		return peer, nil
	}
	for _, domain, more := strings.Cut(host, "."); more; _, domain, more = strings.Cut(domain, ".") {
		if peer, ok := l.hosts["*."+domain]; ok {
			return peer, nil
		}
	}
	return &Peer{}, nil
}

// Refresh reads the tables now. Called more often than MaxAge, it keeps that read out of the path of requests.
func (d *Directory) Refresh(ctx context.Context) error {
	_, err := d.since(ctx, time.Now())
	return err
}

func (d *Directory) since(ctx context.Context, oldest time.Time) (*listing, error) {
	if l := d.current.Load(); l.at.After(oldest) {
		return l, nil
	}
	select {
	case d.loading <- struct{}{}:
		defer func() { <-d.loading }()
	case <-ctx.Done():
		return nil, fmt.Errorf("read the peers: %w", ctx.Err())
	}
	if l := d.current.Load(); l.at.After(oldest) {
		return l, nil
	}
	l := &listing{at: time.Now(), hosts: map[string]*Peer{}}
	var rows []Peer
	err := d.runner.Query(ctx, transaction.Watching, func(q *store.Queries) (err error) {
		rows, err = q.PeerDirectory(ctx)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("read the peers: %w", err)
	}
	for i := range rows {
		l.hosts[rows[i].OriginHost] = &rows[i]
	}
	d.current.Store(l)
	return l, nil
}

// Admit is a diameter.Config.Admit. Before it refuses a host it reads the table again, so that a peer can connect as
// soon as it has been provisioned.
func (d *Directory) Admit(ctx context.Context, host string, addr netip.Addr) (admission diameter.Admission, err error) {
	for _, maxAge := range []time.Duration{MaxAge, 0} {
		var peer *Peer
		if peer, err = d.Find(ctx, host, maxAge); err != nil {
			return admission, err
		}
		switch {
		case peer.Role == "":
			err = diameter.Errorf(diameter.UnknownPeer, "%s is not a peer of this HSS; its operator must add it to peers", host)
		case !allowsAddress(peer, addr):
			err = diameter.Errorf(diameter.UnknownPeer, "%s may not connect from %s; see its addresses in peers", host, addr)
		default:
			return diameter.Admission{Agent: peer.Role == "agent"}, nil
		}
	}
	return admission, err
}

func allowsAddress(peer *Peer, addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	return len(peer.Addresses) == 0 || slices.ContainsFunc(peer.Addresses, func(p netip.Prefix) bool { return p.Contains(addr) })
}
