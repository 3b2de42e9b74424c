// Package application is what a Diameter application registers with a node, and the AVPs, features and results that
// 3GPP's applications have in common. The outbox, the SLF and traces know applications only through it.
package application

import (
	"context"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
	"pghss/server/peers"
)

// Application is one that an HSS serves.
type Application struct {
	// Name is its word in the database: notification_outbox.application, and the source of what it writes.
	Name string
	// Dictionary has its commands and AVPs.
	Dictionary diameter.Application
	ResultName func(diameter.Result) string
	// Role is the one in peers that may use it. Empty leaves the check to its handlers.
	Role string
	// Handlers serve its requests, by command code.
	Handlers map[uint32]diameter.Handler
	Notifier Notifier

	// LocatorName is what its interface to an SLF is called, such as Dh.
	LocatorName string
	// User reads whom a request is about, as its handlers do, for an SLF to route by. It may return the zero Name for a
	// request that has only User-Name.
	User func(diameter.AVPs) (subscriber.Name, error)
	// TraceKeys are the AVPs that name a user, beside User-Name. A grouped one is searched for the others.
	TraceKeys []TraceKey
}

// TraceKey is an AVP that holds an identity of this kind. An MSISDN is in TBCD, and no kind stands for a group.
type TraceKey struct {
	AVP  *diameter.Def
	Kind subscriber.Kinds
}

// Served returns the dictionary with its handlers, which only peers of the role reach.
func (a Application) Served(directory *peers.Directory) diameter.Application {
	served := a.Dictionary
	served.Handlers = map[uint32]diameter.Handler{}
	for code, handler := range a.Handlers {
		if served.Handlers[code] = handler; a.Role == "" {
			continue
		}
		served.Handlers[code] = func(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
			peer, err := directory.Find(ctx, req.Origin, peers.MaxAge)
			if err != nil {
				return nil, err
			}
			if err := a.CheckRole(req, peer, a.Dictionary.Name); err != nil {
				return nil, err
			}
			return handler(ctx, req)
		}
	}
	return served
}

// CheckRole refuses a peer that lacks the role. name is that of the interface, for the message.
func (a Application) CheckRole(req *diameter.Request, peer *peers.Peer, name string) error {
	if a.Role != "" && peer.Role != a.Role {
		return diameter.Errorf(diameter.AuthorizationRejected, "%s may not use %s; that needs the role %s in peers", req.Origin, name, a.Role)
	}
	return nil
}

// Notifier turns an application's rows of notification_outbox into requests. A stream is the rows for one host and
// identity.
type Notifier interface {
	// Obsolete returns the ids of those of a host's rows that must no longer be sent. The outbox itself drops the rows
	// of a subscription that has ended.
	Obsolete(ctx context.Context, tx *store.Queries, host string, rows []*store.OutboxHeadsRow) ([]int64, error)
	// Unrendered reports whether a row of this kind only says that something may have changed.
	Unrendered(kind string) bool
	// Render replaces such rows of some streams by the values that differ from the last ones. They are stored, so that a
	// resend is the same message. tx is a snapshot. It returns the streams that it got anywhere with.
	Render(ctx context.Context, tx *store.Queries, host string, streams []string) ([]string, error)
	// Combinable reports whether two rows can share a message.
	Combinable(a, b *store.OutboxHeadsRow) bool
	// Request builds the message for one row, or for several that are Combinable.
	Request(route Route, rows []store.OutboxLeaseRow) (*diameter.Message, error)
	// Refused does what follows when a row is given up for this result. If it meets a lock, it is called again later.
	Refused(ctx context.Context, tx *store.Queries, host string, row *store.OutboxLeaseRow, result diameter.Result) error
	// Sweep deletes at most so many rows that have ended. It is called again for as long as it deletes that many.
	Sweep(ctx context.Context, tx *store.Queries, most int32) (deleted int64, err error)
}

// RouteBack returns the row of notification_routes for the sender of a request. The outbox serves only hosts with one.
func RouteBack(req *diameter.Request) store.NotificationRouteSetParams {
	route := store.NotificationRouteSetParams{OriginHost: req.Origin, OriginRealm: req.OriginRealm}
	if req.Peer.Host != req.Origin {
		route.Agent = req.Peer.Host
	}
	return route
}
