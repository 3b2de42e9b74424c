package console

import (
	"context"

	"pghss/server/admin/operations"
)

// traffic is a notification's way, from the Sh subscription to its end.
type traffic struct {
	Filter        operations.Filter
	Subscriptions list[operations.Subscription]
	Pending       list[operations.PendingNotification]
	Failed        list[operations.FailedNotification]
	Delivered     list[operations.DeliveredNotification]
}

func filtered[T any](v *visit, parameter string, filter operations.Filter,
	read func(context.Context, operations.Filter, operations.Paging) (operations.Page[T], error),
) (list[T], error) {
	return paged(v, parameter, func(p operations.Paging) (operations.Page[T], error) { return read(v.ctx, filter, p) })
}

func (v *visit) readTraffic(filter operations.Filter) (t traffic, err error) {
	t.Filter = filter
	if t.Subscriptions, err = filtered(v, "subscriptions", filter, v.service.Subscriptions); err != nil {
		return t, err
	}
	if t.Pending, err = filtered(v, "pending", filter, v.service.PendingNotifications); err != nil {
		return t, err
	}
	if t.Failed, err = filtered(v, "failed", filter, v.service.FailedNotifications); err != nil {
		return t, err
	}
	t.Delivered, err = filtered(v, "delivered", filter, v.service.DeliveredNotifications)
	return t, err
}

func (v *visit) notifications() error {
	t, err := v.readTraffic(operations.Filter{Subscriber: v.field("subscriber"), OriginHost: v.field("origin_host")})
	return v.show("notifications", t, err)
}

func (v *visit) retryFailure() error   { return v.settleFailure(v.service.RetryFailure, "retried") }
func (v *visit) discardFailure() error { return v.settleFailure(v.service.DiscardFailure, "discarded") }

func (v *visit) settleFailure(act func(ctx context.Context, actor string, id int64) error, done string) error {
	id, err := v.id("id")
	if err != nil {
		return err
	}
	if err := act(v.ctx, v.Actor, id); err != nil {
		return err
	}
	return v.redirect(v.field("back"), "done", done)
}

func (v *visit) retryBacklog() error {
	if err := v.service.RetryBacklog(v.ctx, v.Actor, v.field("origin_host")); err != nil {
		return err
	}
	return v.redirect(v.field("back"), "done", "woken")
}
