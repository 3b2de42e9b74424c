// Package slf is the Subscription Locator Function: a redirect agent that tells an AS (Dh, TS 29.328 6.5) or a CSCF
// (Dx, TS 29.228 6.4) which HSS holds a user.
package slf

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/peers"
	"pghss/server/sh"
	"pghss/server/shproto"
)

// Values of Redirect-Host-Usage (RFC 6733 6.13). The others would send every user to one HSS, or need a session.
const (
	dontCache = 0
	allUser   = 6
)

// Config holds the operator's settings.
type Config struct {
	// CacheTime is how long a peer may remember where a user is. Zero forbids that.
	CacheTime time.Duration
}

type locator struct {
	config  Config
	queries *store.Queries
	peers   *peers.Directory
}

// Applications returns Dh and Dx.
func Applications(config Config, pool *pgxpool.Pool, directory *peers.Directory) []diameter.Application {
	l := &locator{config, store.New(pool), directory}
	return []diameter.Application{serveAll(shproto.ServerApplication(), l.dh), serveAll(cxproto.ServerApplication(), l.dx)}
}

func serveAll(application diameter.Application, handler diameter.Handler) diameter.Application {
	application.Handlers = map[uint32]diameter.Handler{}
	for _, command := range application.Commands {
		application.Handlers[command.Code] = handler
	}
	return application
}

// dh leaves the permission list to the HSS, which has its own.
func (l *locator) dh(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
	peer, err := l.peers.Find(ctx, req.Origin, peers.MaxAge)
	if err != nil {
		return nil, err
	}
	if peer.Role == "" {
		return nil, diameter.Errorf(diameter.AuthorizationRejected, "%s is not a peer of this SLF; its operator must add it to peers", req.Origin)
	}
	user, err := sh.ReadNamedUser(req.AVPs)
	if err != nil {
		return nil, err
	}
	return nil, l.redirect(ctx, req, user)
}

// dx goes by the first Public-Identity. A SAR may have only a User-Name (TS 29.228 table 6.1.2.1).
func (l *locator) dx(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
	peer, err := l.peers.Find(ctx, req.Origin, peers.MaxAge)
	if err != nil {
		return nil, err
	}
	if peer.Role != "cscf" {
		return nil, diameter.Errorf(diameter.AuthorizationRejected, "%s may not use Dx; that needs the role cscf in peers", req.Origin)
	}
	var user sh.NamedUser
	if a := req.Find(cxproto.PublicIdentity); a != nil {
		if user.Public, err = cxproto.ReadPublicIdentity(a); err != nil {
			return nil, err
		}
	} else if req.String(diameter.UserName) == "" {
		return nil, diameter.Missing(cxproto.PublicIdentity)
	}
	if user.Wildcard, err = cxproto.ReadWildcard(req.AVPs); err != nil {
		return nil, err
	}
	return nil, l.redirect(ctx, req, user)
}

// redirect returns the answer, which is never a success.
func (l *locator) redirect(ctx context.Context, req *diameter.Request, user sh.NamedUser) error {
	hosts, err := l.locate(ctx, keysOf(user, strings.TrimSpace(req.String(diameter.UserName))))
	if err != nil {
		return err
	}
	if hosts == nil {
		return diameter.Errorf(shproto.UserUnknown, "this SLF knows of no HSS that holds the user; see hss_locations")
	}

	answer := diameter.Errorf(diameter.RedirectIndication, "send the request to the user's HSS, which Redirect-Host names")
	for _, host := range hosts {
		answer.AVPs = append(answer.AVPs, diameter.RedirectHost.String(host))
	}
	if seconds := uint32(l.config.CacheTime / time.Second); seconds > 0 {
		answer.AVPs = append(answer.AVPs, diameter.RedirectHostUsage.Uint32(allUser), diameter.RedirectMaxCacheTime.Uint32(seconds))
	} else {
		answer.AVPs = append(answer.AVPs, diameter.RedirectHostUsage.Uint32(dontCache))
	}
	return answer
}

// locate returns the hosts for the first key that has any, or nil.
func (l *locator) locate(ctx context.Context, ks keys) ([]string, error) {
	var params store.LocationFindParams
	for n, k := range ks {
		params.Ns = append(params.Ns, int32(n))
		params.Kinds, params.Identities = append(params.Kinds, k.kind), append(params.Identities, k.text)
	}
	rows, err := l.queries.LocationFind(ctx, params)
	if err != nil {
		return nil, fmt.Errorf("locate the user: %w", err)
	}
	for _, row := range rows {
		if ks[row.N].accepts(row.Identity) {
			return row.Hosts, nil
		}
	}
	return nil, nil
}
