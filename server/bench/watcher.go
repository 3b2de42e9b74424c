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
	// received counts the notifications of all tallies.
	received atomic.Int64
}

// Watch connects as the AS host. The latency of a notification counts from when its update was sent.
// Those of updates sent before since are acknowledged and not counted.
func (g *Generator) Watch(ctx context.Context, host string, since time.Time) (*Watcher, error) {
	w := &Watcher{}
	w.tally.Store(newTally())
	config := g.config
	config.AS.Host = host
	config.Notify = func(_ context.Context, notification shclient.Content) error {
		if sent, ok := sentAt(notification.UserData); !ok {
			w.tally.Load().add(0, errors.New("a notification without the data of an update"))
		} else if !sent.Before(since.Truncate(time.Microsecond)) {
			w.tally.Load().add(time.Since(sent), nil)
			w.received.Add(1)
		}
		return nil
	}
	var err error
	w.client, err = shclient.Dial(ctx, config)
	return w, err
}

// askAs sends one request about each user, as the AS host.
func (g *Generator) askAs(ctx context.Context, load Load, host string, request func(shclient.AS, shclient.Query) shclient.Request) error {
	as := &Generator{config: g.config, users: g.users}
	as.config.AS.Host = host
	return as.forEachUser(ctx, load, func(g *Generator, ctx context.Context, c *connection, user int) error {
		_, err := c.sh.Do(ctx, request(g.config.AS, g.query(user)))
		return err
	})
}

// await returns how many of so many notifications are missing, once none has come for patience.
func (w *Watcher) await(ctx context.Context, due int64, patience time.Duration) (missing int64) {
	missing = due - w.received.Load()
	for progressed := time.Now(); missing > 0 && time.Since(progressed) < patience && sleep(ctx, 5*time.Millisecond); {
		if left := due - w.received.Load(); left < missing {
			missing, progressed = left, time.Now()
		}
	}
	return max(0, missing)
}

// Take reports on the notifications since the last call.
func (w *Watcher) Take() Result {
	t := w.tally.Swap(newTally())
	return t.result(time.Since(t.began))
}

// Close disconnects.
func (w *Watcher) Close() { w.client.Close() }
