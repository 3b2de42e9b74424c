package api

import (
	"context"
	"reflect"

	"pghss/server/admin/operations"
	"pghss/server/provision"
)

// NodePath is in the input of a route for a serving node.
type NodePath struct {
	Identity string `path:"identity" doc:"A private identity or an IMSI."`
	Kind     string `path:"kind" doc:"vlr, sgsn, mme, amf, amf_non_3gpp or twan."`
}

func (p NodePath) key() operations.NodeKey { return operations.NodeKey(p) }

func (r *routes) addState() {
	const (
		tag          = "network state"
		registration = "/public-identities/{identity}/registration"
		node         = "/private-identities/{identity}/serving-nodes/{kind}"
	)
	add(r, tag, route{pattern: "GET " + registration, id: "get-registration", summary: "Get the registration state of an identity's implicit set"},
		func(ctx context.Context, in *struct {
			PublicPath
			Conditional
		}) (*taggedReply[operations.ImplicitSet], error) {
			found, err := r.service.Registration(ctx, in.Identity)
			return replyIf(in.Conditional, found, err)
		})
	add(r, tag, route{
		pattern: "PATCH " + registration, id: "change-registration", summary: "Set the registration state of an implicit set or one identity",
		body: reflect.TypeFor[provision.RegistrationChange](),
	}, func(ctx context.Context, in *struct {
		PublicPath
		Conditional
		Payload
	}) (*taggedReply[operations.ImplicitSet], error) {
		return replyTagged(r.service.ChangeRegistration(ctx, in.change(ctx), in.Identity, in.RawBody))
	})

	add(r, tag, route{pattern: "POST /subscribers/{name}/deregister", id: "deregister", summary: "Deregister a subscriber or one of its identities, and tell the S-CSCF"},
		func(ctx context.Context, in *struct {
			Subscriber string `path:"name"`
			Identity   string `query:"identity" doc:"Only this private identity or IMSI, or the implicit set of this public identity."`
			Reason     string `query:"reason" enum:"permanent_termination,server_change" doc:"With server_change, which takes no identity, devices register again."`
			Message    string `query:"message" doc:"For the user."`
		}) (*reply[operations.Deregistered], error) {
			return replyWith(r.service.Deregister(ctx, actor(ctx), operations.Deregistration(*in)))
		})

	type (
		servingNode = taggedReply[provision.ServingNode]
		target      struct {
			NodePath
			Conditional
		}
		update struct {
			NodePath
			Conditional
			Payload
		}
	)
	body := reflect.TypeFor[provision.ServingNode]()
	add(r, tag, route{pattern: "GET " + node, id: "get-serving-node", summary: "Get a serving node"},
		func(ctx context.Context, in *target) (*servingNode, error) {
			found, err := r.service.ServingNode(ctx, in.key())
			return replyIf(in.Conditional, found, err)
		})
	add(r, tag, route{pattern: "PUT " + node, id: "put-serving-node", summary: "Create or replace a serving node", body: body, creates: true},
		func(ctx context.Context, in *update) (*servingNode, error) {
			return replyTagged(r.service.PutServingNode(ctx, in.change(ctx), in.key(), in.RawBody))
		})
	add(r, tag, route{pattern: "PATCH " + node, id: "patch-serving-node", summary: "Change some keys of a serving node", body: body, creates: true},
		func(ctx context.Context, in *update) (*servingNode, error) {
			return replyTagged(r.service.PatchServingNode(ctx, in.change(ctx), in.key(), in.RawBody))
		})
	add(r, tag, route{pattern: "DELETE " + node, id: "delete-serving-node", summary: "Delete a serving node"},
		func(ctx context.Context, in *target) (*none, error) {
			return nil, r.service.DeleteServingNode(ctx, in.change(ctx), in.key())
		})
	add(r, tag, route{pattern: "POST " + node + "/reachable", id: "report-reachable", summary: "Report that the UE became reachable"},
		func(ctx context.Context, in *NodePath) (*none, error) {
			return nil, r.service.ReportReachable(ctx, actor(ctx), in.key())
		})
}
