package operations

import (
	"context"
	"slices"
	"strings"
	"time"

	"pghss/db/store"
)

// Notification is what pending, delivered and failed notifications have in common.
type Notification struct {
	ID int64 `json:"id"`
	Topic
	SubscriptionID *int64    `json:"subscription_id,omitempty" doc:"Left out for Cx, and if the subscription ended with its data."`
	Kind           string    `json:"kind" enum:"repository_data,repository_data_deleted,identity_deleted,ue_reachable,changed,registration_termination,push_profile"`
	SequenceNumber *int32    `json:"sequence_number,omitempty"`
	CreatedAt      time.Time `json:"created_at"`
	Attempts       int32     `json:"attempts"`
}

// The kinds of notification that are not retried through an Sh subscription.
const (
	termination     = "registration_termination"
	pushProfile     = "push_profile"
	dataDeleted     = "repository_data_deleted"
	identityDeleted = "identity_deleted"
)

// notificationKind names a row of the outbox by what it tells the AS.
func notificationKind(stored string, empty bool) string {
	switch {
	case stored == "repository_data" && empty:
		return dataDeleted
	case stored == "rendered":
		return "changed"
	case stored == "profile_changed":
		return pushProfile
	}
	return stored
}

// PendingNotification is still to be delivered.
type PendingNotification struct {
	Notification
	NextAttemptAt *time.Time `json:"next_attempt_at,omitempty"`
	LastError     *string    `json:"last_error,omitempty"`
}

// FailedNotification was given up.
type FailedNotification struct {
	Notification
	FailedAt   time.Time `json:"failed_at"`
	ResultCode *int32    `json:"result_code,omitempty"`
	Reason     string    `json:"reason"`
}

// PendingNotifications lists the outbox by AS, oldest first. For a subscriber it looks under its present identities.
func (s *Service) PendingNotifications(ctx context.Context, filter Filter, paging Paging) (Page[PendingNotification], error) {
	host := canonicalHost(filter.OriginHost)
	params := store.AdminPendingPageParams{AfterHost: host, Most: paging.most()}
	if paging.After != "" {
		id, afterHost, _ := strings.Cut(paging.After, "@")
		afterID, err := Paging{After: id}.afterID()
		if err != nil || afterHost == "" {
			return Page[PendingNotification]{}, errBadCursor
		}
		params.AfterHost, params.AfterID = afterHost, afterID
	}
	return read(ctx, s, func(t *session) (page Page[PendingNotification], err error) {
		if params.SubscriberID, err = filter.subscriberID(ctx, t); err != nil {
			return page, err
		}
		rows, err := t.AdminPendingPage(ctx, params)
		// The query starts at the AS's rows and runs on into those of the next.
		rows = slices.DeleteFunc(rows, func(r store.AdminPendingPageRow) bool { return host != "" && r.OriginHost != host })
		return pageOf(paging, rows, func(r store.AdminPendingPageRow) (PendingNotification, string) {
			topic := topicOf(r.Application, r.OriginHost, r.Subscriber, r.Identity, r.RequestedIdentity, r.DataReference, r.AccessKey)
			n := Notification{r.ID, topic, r.SubscriptionID, notificationKind(r.Kind, r.Empty), r.SequenceNumber, r.CreatedAt, r.Attempts}
			return PendingNotification{n, r.NextAttemptAt, r.LastError}, idCursor(r.ID) + "@" + r.OriginHost
		}), err
	})
}

// maxCounted bounds the work of counting a backlog.
const maxCounted = 100_000

// Backlog is what waits for one AS.
type Backlog struct {
	OriginHost string    `json:"origin_host"`
	Agent      *string   `json:"agent,omitempty" doc:"The agent through which it subscribed."`
	Pending    int64     `json:"pending"`
	More       bool      `json:"more,omitempty" doc:"There are more than pending says: counting stops at 100,000."`
	OldestAt   time.Time `json:"oldest_at"`
	Attempts   int32     `json:"attempts" doc:"Of the oldest notification."`
	LastError  *string   `json:"last_error,omitempty" doc:"Of the oldest notification."`
	Connected  bool      `json:"connected" doc:"As in an Sh subscription."`
}

// Backlogs returns one for each AS that has pending notifications.
func (s *Service) Backlogs(ctx context.Context) ([]Backlog, error) {
	return read(ctx, s, func(t *session) ([]Backlog, error) {
		rows, err := t.AdminBacklog(ctx, maxCounted+1)
		backlogs, peers := make([]Backlog, len(rows)), s.node.Peers()
		for i, r := range rows {
			backlogs[i] = Backlog{
				r.OriginHost, r.Agent, min(r.Pending, maxCounted), r.Pending > maxCounted, r.CreatedAt, r.Attempts, r.LastError,
				reaches(peers, r.OriginHost, r.Agent != nil),
			}
		}
		return backlogs, err
	})
}

// RetryBacklog ends the back-off of an AS's pending notifications, as its reconnecting would.
func (s *Service) RetryBacklog(ctx context.Context, actor, originHost string) error {
	host := canonicalHost(originHost)
	return s.do(ctx, actor, func(t *session) error {
		if known, err := t.AdminRouteExists(ctx, host); err != nil {
			return err
		} else if !known {
			return failf(NotFound, "%q has never subscribed", host)
		}
		if err := t.OutboxWake(ctx, host); err != nil {
			return err
		}
		return t.OutboxAnnounce(ctx, []string{host})
	})
}

// FailedNotifications lists those that were given up, newest first.
func (s *Service) FailedNotifications(ctx context.Context, filter Filter, paging Paging) (Page[FailedNotification], error) {
	newest, err := paging.newestID()
	if err != nil {
		return Page[FailedNotification]{}, err
	}
	return read(ctx, s, func(t *session) (Page[FailedNotification], error) {
		id, err := filter.subscriberID(ctx, t)
		if err != nil {
			return Page[FailedNotification]{}, err
		}
		rows, err := t.AdminFailurePage(ctx, store.AdminFailurePageParams{
			SubscriberID: id, OriginHost: canonicalHost(filter.OriginHost), Newest: newest, Most: paging.most(),
		})
		return pageOf(paging, rows, func(r store.AdminFailurePageRow) (FailedNotification, string) {
			topic := topicOf(r.Application, r.OriginHost, r.Subscriber, r.Identity, r.RequestedIdentity, r.DataReference, r.AccessKey)
			n := Notification{r.ID, topic, r.SubscriptionID, notificationKind(r.Kind, r.Empty), r.SequenceNumber, r.CreatedAt, r.Attempts}
			return FailedNotification{n, r.FailedAt, r.ResultCode, r.Reason}, idCursor(r.ID)
		}), err
	})
}

// DiscardFailure forgets a failed notification.
func (s *Service) DiscardFailure(ctx context.Context, actor string, id int64) error {
	return s.do(ctx, actor, func(t *session) error { return t.discardFailure(ctx, id) })
}

func (t *session) discardFailure(ctx context.Context, id int64) error {
	deleted, err := t.AdminFailureDelete(ctx, id)
	if err == nil && deleted == 0 {
		return notFound("failed notification", id)
	}
	return err
}

// RetryFailure replaces a failed notification by a pending one. That has the present state, never the failed one's
// content, since the AS may have had a newer version in between.
func (s *Service) RetryFailure(ctx context.Context, actor string, id int64) error {
	return s.do(ctx, actor, func(t *session) error {
		failure, err := t.AdminFailureLock(ctx, id)
		if err != nil {
			return orNotFound(err, "failed notification", id)
		}
		// A change that is not yet in what gets queued must be queued behind it.
		if err := t.lockSubscriber(ctx, failure.Subscriber); err != nil {
			return err
		}
		var queued int64
		refusal := "the subscription has ended"
		switch kind := notificationKind(failure.Kind, failure.Empty); {
		case kind == pushProfile:
			refusal = "the registration has ended"
			queued, err = t.AdminProfileRefresh(ctx, id)
		case kind == termination:
			refusal = "the user has registered there again"
			queued, err = t.AdminTerminationRequeue(ctx, id)
		case !failure.Permitted:
			refusal = failure.OriginHost + " may no longer subscribe to this data"
		case failure.SubscriptionID != nil:
			queued, err = t.AdminSubscriptionRefresh(ctx, *failure.SubscriptionID)
		case (kind == dataDeleted || kind == identityDeleted) && !failure.Expired:
			refusal = "what was deleted exists again"
			queued, err = t.AdminDeletionRequeue(ctx, id)
		}
		if err != nil {
			return err
		}
		if queued == 0 {
			return failf(Conflict, "%s, so the notification can only be discarded", refusal)
		}
		return t.discardFailure(ctx, id)
	})
}
