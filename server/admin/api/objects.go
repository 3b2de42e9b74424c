package api

import (
	"context"
	"reflect"
	"strings"

	"pghss/server/admin/operations"
)

// Named is the input of a route for a subscriber or a service profile.
type Named struct {
	Name string `path:"name"`
	Conditional
}

// Hosted is the input of a route for a peer.
type Hosted struct {
	OriginHost string `path:"origin_host"`
	Conditional
}

func (n Named) target() (string, Conditional)  { return n.Name, n.Conditional }
func (h Hosted) target() (string, Conditional) { return h.OriginHost, h.Conditional }

type (
	targeted interface{ target() (string, Conditional) }

	namedPut struct {
		Named
		Payload
	}
	hostedPut struct {
		Hosted
		Payload
	}
)

func (r *routes) addObjects() {
	subscribers, profiles, peers := r.service.Subscribers(), r.service.ServiceProfiles(), r.service.Peers()
	addCollection[Named, namedPut](r, subscribers, "subscriber", "name")
	addCollection[Named, namedPut](r, profiles, "service profile", "name")
	addCollection[Hosted, hostedPut](r, peers, "peer", "origin_host")

	add(r, "subscribers", route{pattern: "DELETE /subscribers/{name}", id: "delete-subscriber", summary: "Delete a subscriber"},
		func(ctx context.Context, in *struct {
			Named
			Erase bool `query:"erase" doc:"Also erase its history, audit entries and failed notifications."`
		}) (*none, error) {
			if in.Erase {
				return nil, r.service.EraseSubscriber(ctx, in.change(ctx), in.Name)
			}
			return nil, subscribers.Delete(ctx, in.change(ctx), in.Name)
		})
	add(r, "service profiles", route{pattern: "DELETE /service-profiles/{name}", id: "delete-service-profile", summary: "Delete a service profile that is not in use"},
		func(ctx context.Context, in *Named) (*none, error) {
			return nil, profiles.Delete(ctx, in.change(ctx), in.Name)
		})
	add(r, "peers", route{pattern: "DELETE /peers/{origin_host}", id: "delete-peer", summary: "Delete a peer"},
		func(ctx context.Context, in *Hosted) (*none, error) {
			return nil, peers.Delete(ctx, in.change(ctx), in.OriginHost)
		})

	add(r, "subscribers", route{pattern: "GET /search", id: "search", summary: "Find subscribers by a name, identity, IMSI or MSISDN"},
		func(ctx context.Context, in *struct {
			Text string `query:"q" required:"true" maxLength:"2048"`
		}) (*reply[operations.Page[operations.Match]], error) {
			return replyWithAll(r.service.Search(ctx, in.Text))
		})
	add(r, "peers", route{pattern: "GET /connections", id: "list-connections", summary: "List the peers that are connected to this node"},
		func(context.Context, *none) (*reply[operations.Page[operations.Connection]], error) {
			return replyWithAll(r.service.Connections(), nil)
		})
}

// addCollection adds the routes to list, get and put. Get and Put are their inputs.
func addCollection[Get targeted, Put interface {
	targeted
	payload() []byte
}, T any](r *routes, c *operations.Collection[T], noun, key string) {
	tag, id := noun+"s", strings.ReplaceAll(noun, " ", "-")
	one := "/" + id + "s/{" + key + "}"

	add(r, tag, route{pattern: "GET /" + id + "s", id: "list-" + id + "s", summary: "List " + tag},
		func(ctx context.Context, in *Paged) (*reply[operations.Page[T]], error) {
			return replyWith(c.List(ctx, in.paging()))
		})
	add(r, tag, route{pattern: "GET " + one, id: "get-" + id, summary: "Get a " + noun},
		func(ctx context.Context, in *Get) (*taggedReply[T], error) {
			name, conditional := (*in).target()
			found, err := c.Get(ctx, name)
			return replyIf(conditional, found, err)
		})
	add(r, tag, route{pattern: "PUT " + one, id: "put-" + id, summary: "Create or replace a " + noun, body: reflect.TypeFor[T](), key: key, creates: true},
		func(ctx context.Context, in *Put) (*taggedReply[T], error) {
			name, conditional := (*in).target()
			return replyTagged(c.Put(ctx, conditional.change(ctx), name, (*in).payload()))
		})
}
