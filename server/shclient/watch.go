package shclient

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

const (
	firstRetry = 100 * time.Millisecond
	lastRetry  = 3 * time.Second
	// minRenewal keeps an HSS whose clock is behind ours from being flooded with renewals.
	minRenewal = 500 * time.Millisecond
)

// Watch follows notifications.
type Watch struct {
	Config  Config // its Notify is not used
	Printer *Printer
	Query   *Query        // nil only listens, for subscriptions made elsewhere
	Lease   time.Duration // the length of subscription to ask for; zero for no limit
	Count   int           // how many notifications to stop after; zero for no limit
	Keep    bool          // leave the subscriptions in place at the end
}

// Run subscribes, prints the present data and then each notification, and unsubscribes. It renews subscriptions that
// expire, and once it has started it outlasts any absence of the HSS. It returns nil when ctx ends, when Count is
// reached, or when the HSS has ended every subscription.
func (w Watch) Run(ctx context.Context) error {
	s := &watcher{Watch: w, deliveries: make(chan delivery), stopped: make(chan struct{})}
	s.Config.Notify = s.handOver
	var err error
	if s.client, err = Dial(ctx, s.Config); err != nil {
		return err
	}
	defer func() { s.client.Close() }()

	if err = s.start(ctx); err == nil {
		err = s.follow(ctx)
	}
	close(s.stopped)
	if ctx.Err() != nil {
		err = nil
	}
	if s.Keep {
		return err
	}
	leftover := s.unsubscribe(context.WithoutCancel(ctx))
	if err == nil {
		return leftover
	}
	if leftover != nil {
		s.Printer.Statusf("warning: %v", leftover)
	}
	return err
}

// watcher is the state of one Run. Only Run's goroutine prints, which is what puts the present data before the
// notifications that race it.
type watcher struct {
	Watch
	client *Client
	// subscriptions has a query for each piece of data. Kept apart, they need no Notif-Eff, and one can end without
	// the rest.
	subscriptions []Query
	renewAt       time.Time // zero when nothing expires
	printed       int

	deliveries chan delivery
	stopped    chan struct{}
}

type delivery struct {
	notification Content
	printed      chan<- error
}

// handOver returns once the notification is printed, or it is known that it won't be.
func (w *watcher) handOver(ctx context.Context, notification Content) error {
	printed := make(chan error, 1)
	select {
	case w.deliveries <- delivery{notification, printed}:
		return <-printed
	case <-w.stopped:
		return errors.New("the watch has ended")
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *watcher) start(ctx context.Context) error {
	if w.Query != nil {
		for _, q := range w.Query.split() {
			err := w.subscribe(ctx, q, true)
			// Only a refusal shows that there is nothing to undo.
			if _, refused := errors.AsType[*Refusal](err); !refused {
				w.subscriptions = append(w.subscriptions, q)
			}
			if err != nil {
				return fmt.Errorf("subscribing to %s: %w", q, err)
			}
		}
	}
	w.Printer.Statusf("watching as %s; Ctrl-C stops", w.Config.AS.Host)
	return nil
}

func (w *watcher) follow(ctx context.Context) error {
	for w.Count == 0 || w.printed < w.Count {
		if w.Query != nil && len(w.subscriptions) == 0 {
			w.Printer.Statusf("no subscription is left")
			return nil
		}
		var renewal <-chan time.Time
		if !w.renewAt.IsZero() {
			renewal = time.After(time.Until(w.renewAt))
		}
		var err error
		select {
		case <-ctx.Done():
			return nil
		case d := <-w.deliveries:
			err = w.deliver(d)
		case <-renewal:
			err = w.restore(ctx, 0)
		case <-w.client.conn.Done():
			w.Printer.Statusf("lost the HSS (%v); reconnecting", w.client.conn.Err())
			err = w.restore(ctx, firstRetry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// deliver prints a notification, and notes the subscriptions that it may have ended.
func (w *watcher) deliver(d delivery) error {
	err := w.Printer.Notification(d.notification)
	d.printed <- err
	if err != nil {
		return err
	}
	w.printed++

	if doc, err := d.notification.Document(); err == nil {
		// A deletion ends the subscription (TS 29.328 6.1.2.1 step 6), but this one may be old news or another user's.
		// Renewing shows what still exists.
		if slices.ContainsFunc(doc.RepositoryData, func(r shdata.RepositoryData) bool { return r.ServiceData == nil }) {
			w.renewAt = time.Now()
		}
		if slices.Contains(doc.Ignored, "UEReachabilityForIP") { // a one-time subscription (6.1.4.1)
			w.subscriptions = slices.DeleteFunc(w.subscriptions, func(q Query) bool {
				return q.has(shdata.RefUEReachabilityForIP) && q.User.is(d.notification.User)
			})
		}
	}
	return nil
}

// restore waits for delay, connects if need be and subscribes again, until that works or fails for good. After a
// reconnection it prints the present data: an HSS need not have kept the changes of the meantime.
func (w *watcher) restore(ctx context.Context, delay time.Duration) error {
	var reported string
	for show := false; ; delay = min(max(2*delay, firstRetry), lastRetry) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(delay):
		}
		show = show || w.client.conn.Err() != nil
		err := w.reconnect(ctx)
		if err == nil {
			if err = w.resubscribe(ctx, show); err == nil || !passes(err) {
				return err
			}
		}
		if ctx.Err() == nil && err.Error() != reported {
			reported = err.Error()
			w.Printer.Statusf("still trying: %s", reported)
		}
	}
}

// passes reports whether a request that failed with err may succeed later. An HSS whose database is down says 5012.
func passes(err error) bool {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		class := refusal.Result.Code / 1000
		return class == 3 || class == 4 || refusal.Result == diameter.UnableToComply
	}
	return errors.Is(err, diameter.ErrClosed) || errors.Is(err, diameter.ErrSuspect) || errors.Is(err, context.DeadlineExceeded)
}

func (w *watcher) reconnect(ctx context.Context) error {
	if w.client.conn.Err() == nil {
		return nil
	}
	client, err := Dial(ctx, w.client.config)
	if err != nil && w.client.config.redirected { // The SLF may know another host.
		client, err = Dial(ctx, w.Config)
	}
	if err != nil {
		return err
	}
	w.client.Close()
	w.client = client
	w.Printer.Statusf("reconnected")
	return nil
}

func (w *watcher) resubscribe(ctx context.Context, show bool) error {
	w.renewAt = time.Time{}
	for i := 0; i < len(w.subscriptions); {
		q := w.subscriptions[i]
		switch err := w.subscribe(ctx, q, show); {
		case isGone(err):
			w.Printer.Statusf("the subscription to %s has ended: %v", q, err)
			w.subscriptions = slices.Delete(w.subscriptions, i, i+1)
		case err != nil:
			return fmt.Errorf("subscribing again to %s: %w", q, err)
		default:
			i++
		}
	}
	return nil
}

// isGone reports whether err says that the data or its user no longer exists, and so no subscription to it.
func isGone(err error) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && (refusal.Result == shproto.SubsDataAbsent || refusal.Result == shproto.UserUnknown)
}

func (w *watcher) subscribe(ctx context.Context, q Query, show bool) error {
	// Reachability has no present value (TS 29.328 table 6.1.3.1).
	s := Subscription{Query: q, SendData: show && !q.has(shdata.RefUEReachabilityForIP)}
	if w.Lease > 0 {
		s.Expiry = time.Now().Add(w.Lease)
	}
	answer, err := w.client.Do(ctx, w.Config.AS.Subscribe(s))
	if err != nil {
		return err
	}
	if answer.from != w.client { // After a redirect, only the HSS matters: it holds the subscription.
		w.client.closeAllBut(answer.from)
		w.client = answer.from
	}
	if !answer.Expiry.IsZero() {
		halfway := time.Now().Add(max(time.Until(answer.Expiry)/2, minRenewal))
		if w.renewAt.IsZero() || halfway.Before(w.renewAt) {
			w.renewAt = halfway
		}
	}
	if !show {
		return nil
	}
	if err := w.Printer.Answer(answer); err != nil || !s.SendData || len(answer.UserData) > 0 {
		return err
	}
	// An HSS may ignore Send-Data-Indication (6.1.3.1 step 9), and the AS may lack the permission to pull.
	if answer, err = w.client.Do(ctx, w.Config.AS.Pull(Pull{Query: q})); err != nil {
		w.Printer.Statusf("cannot show the present %s: %v", q, err)
		return nil
	}
	return w.Printer.Answer(answer)
}

// unsubscribe tries every subscription, and returns the first failure.
func (w *watcher) unsubscribe(ctx context.Context) (first error) {
	for _, q := range w.subscriptions {
		_, err := w.client.Do(ctx, w.Config.AS.Unsubscribe(q))
		if err == nil {
			w.Printer.Statusf("unsubscribed from %s", q)
		} else if first == nil && !isGone(err) {
			first = fmt.Errorf("%s may still be subscribed to %s, which `pghss sh unsubscribe --origin-host %[1]s` ends: %[3]w",
				w.Config.AS.Host, q, err)
		}
	}
	return first
}
