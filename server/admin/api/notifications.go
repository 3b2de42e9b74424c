package api

import (
	"context"
	"net/http"

	"pghss/server/admin/operations"
)

// Numbered is in the input of a route for an item of a list.
type Numbered struct {
	ID int64 `path:"id"`
}

type filtered struct {
	Subscriber string `query:"subscriber" doc:"Only those of the subscriber with this name."`
	OriginHost string `query:"origin_host" doc:"Only those of this AS."`
	Paged
}

// listing makes the handler of a filtered list.
func listing[T any](list func(context.Context, operations.Filter, operations.Paging) (operations.Page[T], error),
) func(context.Context, *filtered) (*reply[operations.Page[T]], error) {
	return func(ctx context.Context, in *filtered) (*reply[operations.Page[T]], error) {
		return replyWith(list(ctx, operations.Filter{Subscriber: in.Subscriber, OriginHost: in.OriginHost}, in.paging()))
	}
}

// acting makes the handler that does something to an item.
func acting(act func(ctx context.Context, actor string, id int64) error) func(context.Context, *Numbered) (*none, error) {
	return func(ctx context.Context, in *Numbered) (*none, error) { return nil, act(ctx, actor(ctx), in.ID) }
}

func (r *routes) addNotifications() {
	const tag = "notifications"
	add(r, tag, route{pattern: "GET /sh-subscriptions", id: "list-sh-subscriptions", summary: "List Sh subscriptions"},
		listing(r.service.Subscriptions))
	add(r, tag, route{pattern: "DELETE /sh-subscriptions/{id}", id: "delete-sh-subscription", summary: "End an Sh subscription"},
		acting(r.service.DeleteSubscription))

	add(r, tag, route{pattern: "GET /notifications/pending", id: "list-pending-notifications", summary: "List notifications that are still to be delivered"},
		listing(r.service.PendingNotifications))
	add(r, tag, route{pattern: "GET /notifications/delivered", id: "list-delivered-notifications", summary: "List notifications that this node delivered lately, newest first"},
		listing(r.service.DeliveredNotifications))
	add(r, tag, route{pattern: "GET /notifications/backlog", id: "list-backlogs", summary: "Count the pending notifications of each AS"},
		func(ctx context.Context, _ *none) (*reply[operations.Page[operations.Backlog]], error) {
			return replyWithAll(r.service.Backlogs(ctx))
		})
	add(r, tag, route{
		pattern: "POST /notifications/backlog/{origin_host}/retry", id: "retry-backlog", summary: "Send an AS's pending notifications now",
		status: http.StatusAccepted,
	}, func(ctx context.Context, in *struct {
		OriginHost string `path:"origin_host"`
	}) (*none, error) {
		return nil, r.service.RetryBacklog(ctx, actor(ctx), in.OriginHost)
	})

	add(r, tag, route{pattern: "GET /notifications/failed", id: "list-failed-notifications", summary: "List notifications that were given up, newest first"},
		listing(r.service.FailedNotifications))
	add(r, tag, route{
		pattern: "POST /notifications/failed/{id}/retry", id: "retry-failed-notification", summary: "Queue the present state in place of a failed notification",
		status: http.StatusAccepted,
	}, acting(r.service.RetryFailure))
	add(r, tag, route{pattern: "DELETE /notifications/failed/{id}", id: "discard-failed-notification", summary: "Discard a failed notification"},
		acting(r.service.DiscardFailure))
}
