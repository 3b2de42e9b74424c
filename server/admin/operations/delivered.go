package operations

import (
	"context"
	"time"

	"pghss/server/outbox"
)

// DeliveredNotification was acknowledged to this node.
type DeliveredNotification struct {
	Notification
	DeliveredAt time.Time `json:"delivered_at"`
}

// DeliveredNotifications lists those that this node still remembers, newest first.
func (s *Service) DeliveredNotifications(ctx context.Context, filter Filter, paging Paging) (Page[DeliveredNotification], error) {
	newest, err := paging.newestID()
	if err != nil {
		return Page[DeliveredNotification]{}, err
	}
	host := canonicalHost(filter.OriginHost)
	return read(ctx, s, func(t *session) (Page[DeliveredNotification], error) {
		id, err := filter.subscriberID(ctx, t)
		if err != nil {
			return Page[DeliveredNotification]{}, err
		}
		rows := s.node.Delivered(int(paging.most()), func(d *outbox.Delivered) bool {
			return d.Number <= newest && (id == 0 || d.SubscriberID == id) && (host == "" || d.OriginHost == host)
		})
		ids := make([]int64, len(rows))
		for i := range rows {
			ids[i] = rows[i].SubscriberID
		}
		subscribers, err := t.AdminSubscriberNames(ctx, ids)
		names := map[int64]string{}
		for _, subscriber := range subscribers {
			names[subscriber.ID] = subscriber.Name
		}
		return pageOf(paging, rows, func(r outbox.Delivered) (DeliveredNotification, string) {
			topic := topicOf(r.Application, r.OriginHost, names[r.SubscriberID], r.Identity, r.RequestedIdentity, r.DataReference, r.AccessKey)
			n := Notification{r.ID, topic, r.SubscriptionID, notificationKind(r.Kind, r.Empty), r.SequenceNumber, r.CreatedAt, r.Attempts}
			return DeliveredNotification{n, r.At}, idCursor(r.Number)
		}), err
	})
}
