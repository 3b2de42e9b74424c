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
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
	"pghss/server/internal/transaction"
	"pghss/server/peers"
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
	config Config
	runner transaction.Runner
	peers  *peers.Directory
}

// Redirecting returns the dictionaries of applications, with handlers that redirect every request.
func Redirecting(config Config, pool *pgxpool.Pool, directory *peers.Directory, applications ...application.Application) (served []diameter.Application) {
	l := &locator{config, transaction.On(pool), directory}
	for _, a := range applications {
		dictionary := a.Dictionary
		dictionary.Handlers = map[uint32]diameter.Handler{}
		for _, command := range dictionary.Commands {
			dictionary.Handlers[command.Code] = func(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
				return nil, l.serve(ctx, &a, req)
			}
		}
		served = append(served, dictionary)
	}
	return served
}

// serve checks the peer's role. It leaves Sh's permission list to the HSS, which has its own.
func (l *locator) serve(ctx context.Context, a *application.Application, req *diameter.Request) error {
	peer, err := l.peers.Find(ctx, req.Origin, peers.MaxAge)
	if err != nil {
		return err
	}
	if err := a.CheckRole(req, peer, a.LocatorName); err != nil {
		return err
	}
	if peer.Role == "" {
		return diameter.Errorf(diameter.AuthorizationRejected, "%s is not a peer of this SLF; its operator must add it to peers", req.Origin)
	}
	user, err := a.User(req.AVPs)
	if err != nil {
		return err
	}
	return l.redirect(ctx, req, user)
}

// redirect returns the answer, which is never a success.
func (l *locator) redirect(ctx context.Context, req *diameter.Request, user subscriber.Name) error {
	hosts, err := l.locate(ctx, keysOf(user, strings.TrimSpace(req.String(diameter.UserName))))
	if err != nil {
		return err
	}
	if hosts == nil {
		return diameter.Errorf(application.UserUnknown, "this SLF knows of no HSS that holds the user; see hss_locations")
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
	var rows []store.LocationFindRow
	err := l.runner.Query(ctx, transaction.Reading, func(q *store.Queries) (err error) {
		rows, err = q.LocationFind(ctx, params)
		return err
	})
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
