package api

import (
	"context"
	"time"

	"pghss/server/admin/operations"
)

// TracePath is in the input of a route for one trace.
type TracePath struct {
	Target string `path:"target" doc:"A subscriber's name, or any identity."`
}

func (r *routes) addTraces() {
	const tag = "traces"
	add(r, tag, route{pattern: "GET /traces", id: "list-traces", summary: "List traces"},
		func(ctx context.Context, _ *none) (*reply[operations.Page[operations.Trace]], error) {
			return replyWithAll(r.service.Traces(ctx))
		})
	add(r, tag, route{pattern: "PUT /traces/{target}", id: "start-trace", summary: "Log a subscriber's Diameter messages for a while"},
		func(ctx context.Context, in *struct {
			TracePath
			Seconds int32 `query:"seconds" default:"3600"`
		}) (*reply[operations.Trace], error) {
			return replyWith(r.service.StartTrace(ctx, actor(ctx), in.Target, time.Duration(in.Seconds)*time.Second))
		})
	add(r, tag, route{pattern: "DELETE /traces/{target}", id: "stop-trace", summary: "Stop a trace"},
		func(ctx context.Context, in *TracePath) (*none, error) {
			return nil, r.service.StopTrace(ctx, actor(ctx), in.Target)
		})
}
