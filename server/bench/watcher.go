package bench

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"pghss/server/shclient"
)

// Watcher is a second AS, which receives the notifications that updates cause.
type Watcher struct {
	client *shclient.Client
	tally  atomic.Pointer[tally]
}

// Watch connects as the AS host. The latency of a notification counts from when its update was sent.
func (g *Generator) Watch(ctx context.Context, host string) (*Watcher, error) {
	w := &Watcher{}
	w.tally.Store(newTally())
	config := g.config
	config.AS.Host = host
	config.Notify = func(_ context.Context, notification shclient.Content) error {
		if sent, ok := sentAt(notification.UserData); ok {
			w.tally.Load().add(time.Since(sent), nil)
		} else {
			w.tally.Load().add(0, errors.New("a notification without the data of an update"))
		}
		return nil
	}
	var err error
	w.client, err = shclient.Dial(ctx, config)
	return w, err
}

// SubscribeAll subscribes the AS host to every user's repository data, until the given time.
func (g *Generator) SubscribeAll(ctx context.Context, load Load, host string, until time.Time) error {
	as := &Generator{config: g.config, users: g.users}
	as.config.AS.Host = host
	return as.forEachUser(ctx, load, func(g *Generator, ctx context.Context, c *connection, user int) error {
		_, err := c.sh.Do(ctx, g.config.AS.Subscribe(shclient.Subscription{Query: g.query(user), Expiry: until}))
		return err
	})
}

// Take reports on the notifications since the last call.
func (w *Watcher) Take() Result {
	t := w.tally.Swap(newTally())
	return t.result(time.Since(t.began))
}

// Close disconnects.
func (w *Watcher) Close() { w.client.Close() }
