package operations

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/sh"
	"pghss/server/shdata"
)

// Filter narrows a list to a subscriber, an AS or both. The zero value lists all.
type Filter struct{ Subscriber, OriginHost string }

// subscriberID is 0 if the filter names none.
func (f Filter) subscriberID(ctx context.Context, t *session) (int64, error) {
	if f.Subscriber == "" {
		return 0, nil
	}
	id, err := t.AdminSubscriberID(ctx, strings.TrimSpace(f.Subscriber))
	return id, orNotFound(err, "subscriber", f.Subscriber)
}

// Topic is the data that an AS has asked to be told of, or the implicit set that an S-CSCF holds.
type Topic struct {
	OriginHost    string `json:"origin_host"`
	Subscriber    string `json:"subscriber,omitempty" doc:"Left out once the subscriber has been deleted."`
	Identity      string `json:"identity" doc:"For Cx, the default identity of the implicit set."`
	DataReference string `json:"data_reference,omitempty" doc:"Left out for Cx."`
	AccessKey     string `json:"access_key,omitempty" doc:"Which instance of the data, such as a service indication."`
}

var shName = sh.Registration().Name

// topicOf takes the columns of a row. Only for Sh do identity and access_key hold more than internal keys.
func topicOf(applicationName, host, subscriber, identity, requested string, reference int32, accessKey string) Topic {
	if applicationName != shName {
		return Topic{OriginHost: host, Subscriber: subscriber, Identity: requested}
	}
	return Topic{host, subscriber, identity, shdata.Reference(reference).String(), accessKey}
}

// Subscription is an Sh subscription that has not expired.
type Subscription struct {
	ID int64 `json:"id"`
	Topic
	RequestedIdentity string     `json:"requested_identity"`
	UserName          *string    `json:"user_name,omitempty"`
	CreatedAt         time.Time  `json:"created_at"`
	ExpiresAt         *time.Time `json:"expires_at,omitempty"`
	Permitted         bool       `json:"permitted" doc:"Whether the AS may still subscribe to this data."`
	Connected         bool       `json:"connected" doc:"Whether this node has a connection to the AS, or to an agent if it came through one."`
}

// Subscriptions lists Sh subscriptions, oldest first.
func (s *Service) Subscriptions(ctx context.Context, filter Filter, paging Paging) (Page[Subscription], error) {
	after, err := paging.afterID()
	if err != nil {
		return Page[Subscription]{}, err
	}
	return read(ctx, s, func(t *session) (Page[Subscription], error) {
		id, err := filter.subscriberID(ctx, t)
		if err != nil {
			return Page[Subscription]{}, err
		}
		rows, err := t.AdminSubscriptionPage(ctx, store.AdminSubscriptionPageParams{
			SubscriberID: id, OriginHost: canonicalHost(filter.OriginHost), After: after, Most: paging.most(),
		})
		peers := s.node.Peers()
		return pageOf(paging, rows, func(r store.AdminSubscriptionPageRow) (Subscription, string) {
			topic := topicOf(shName, r.OriginHost, r.Subscriber, r.Identity, r.RequestedIdentity, r.DataReference, r.AccessKey)
			connected := reaches(peers, r.OriginHost, r.Relayed)
			return Subscription{r.ID, topic, r.RequestedIdentity, r.UserName, r.CreatedAt, r.ExpiresAt, r.Permitted, connected}, idCursor(r.ID)
		}), err
	})
}

// DeleteSubscription ends an Sh subscription and drops what is queued for it. The AS is not told.
func (s *Service) DeleteSubscription(ctx context.Context, actor string, id int64) error {
	return s.do(ctx, actor, func(t *session) error {
		deleted, err := t.AdminSubscriptionDelete(ctx, id)
		if err == nil && deleted == 0 {
			return notFound("Sh subscription", id)
		}
		return err
	})
}

// reaches reports whether the outbox has a way to a host: its own connection, or any agent's if it came through one.
func reaches(peers []diameter.Peer, host string, relayed bool) bool {
	return slices.ContainsFunc(peers, func(p diameter.Peer) bool { return p.Host == host || relayed && p.Agent })
}

// Connection is an open Diameter connection of this node.
type Connection struct {
	OriginHost  string    `json:"origin_host"`
	OriginRealm string    `json:"origin_realm"`
	Address     string    `json:"address"`
	Agent       bool      `json:"agent"`
	Since       time.Time `json:"since"`
}

// Connections lists the connected peers by name. It needs no database.
func (s *Service) Connections() []Connection {
	connections := []Connection{}
	for _, p := range s.node.Peers() {
		connections = append(connections, Connection{p.Host, p.Realm, p.Address.String(), p.Agent, p.Since})
	}
	slices.SortStableFunc(connections, func(a, b Connection) int { return cmp.Compare(a.OriginHost, b.OriginHost) })
	return connections
}
