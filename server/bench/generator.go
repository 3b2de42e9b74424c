// Package bench is a load generator for any HSS.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"pghss/server/diameter"
	"pghss/server/shclient"
)

// Load says how hard to push.
type Load struct {
	Mix Mix
	// CSCF is the host name to send Cx requests as.
	CSCF string
	// Window is how many requests each of the connections may have in flight.
	Connections, Window int
	// Rate is requests a second, on a fixed schedule. At 0, each answer is followed at once by the next request.
	Rate             float64
	Warmup, Duration time.Duration
}

// Check reports a Load that can't be run.
func (l Load) Check() error {
	if l.Connections < 1 || l.Window < 1 || l.Duration <= 0 || l.Warmup < 0 || !(l.Rate >= 0) || math.IsInf(l.Rate, 0) {
		return errors.New("connections, window and duration must be above 0, and rate and warm-up must be numbers that are not below")
	}
	return l.Mix.Check()
}

// Economise sets this process up for generating load, on a machine that it may share with what it measures: half the
// processors, and less garbage collection. GOMAXPROCS and GOGC override it.
func Economise() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(max(1, runtime.GOMAXPROCS(0)/2))
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
}

// Generator puts load on one HSS. It runs one Load at a time, and remembers sequence numbers from one to the next.
type Generator struct {
	config shclient.Config
	users  Population

	versions []version
	// turns guard versions, by user modulo their number.
	turns [1 << 16]sync.Mutex
	// updated counts the updates that succeeded.
	updated atomic.Int64
}

// connection is what a worker sends through.
type connection struct {
	sh *shclient.Client
	cx *cxConnection
}

func (c *connection) close() {
	if c.sh != nil {
		c.sh.Close()
	}
	if c.cx != nil {
		_ = c.cx.Close() // Nothing is in flight.
	}
}

// New returns a Generator. config.Notify is not used.
func New(config shclient.Config, users Population) (*Generator, error) {
	if err := users.Check(); err != nil {
		return nil, err
	}
	return &Generator{config: config, users: users, versions: make([]version, users.Count)}, nil
}

// work runs worker once for each place in each connection's window.
func (g *Generator) work(ctx context.Context, load Load, worker func(context.Context, *connection) error) error {
	sh, cx := load.Mix.needs()
	connections := make([]connection, load.Connections)
	defer func() {
		for i := range connections {
			connections[i].close()
		}
	}()
	for i := range connections {
		var err error
		if sh {
			connections[i].sh, err = shclient.Dial(ctx, g.config)
		}
		if cx && err == nil {
			connections[i].cx, err = g.dialCx(ctx, load.CSCF)
		}
		if err != nil {
			return err
		}
	}
	workers, ctx := errgroup.WithContext(ctx)
	for i := range load.Connections * load.Window {
		workers.Go(func() error { return worker(ctx, &connections[i%load.Connections]) })
	}
	return workers.Wait()
}

// forEachUser stops at the first error.
func (g *Generator) forEachUser(ctx context.Context, load Load, do operation) error {
	var next atomic.Int64
	return g.work(ctx, load, func(ctx context.Context, c *connection) error {
		for user := int(next.Add(1)) - 1; user < g.users.Count; user = int(next.Add(1)) - 1 {
			if err := do(g, ctx, c, user); err != nil {
				return fmt.Errorf("%s: %w", g.users.identity(user), err)
			}
		}
		return nil
	})
}

// Prepare reads every user's sequence number, and writes the repository data of those that lack it.
func (g *Generator) Prepare(ctx context.Context, load Load) error {
	clear(g.versions)
	return g.forEachUser(ctx, load, func(g *Generator, ctx context.Context, c *connection, user int) error {
		if err := g.learnVersion(ctx, c, user); !errors.Is(err, errWrongData) {
			return err
		}
		return g.update(ctx, c, user)
	})
}

// Run applies a load, and reports on the requests that were answered after the warm-up, and on every wrong answer. If
// ctx ends or a connection does, it reports on what was done.
//
// At a fixed rate, latency counts from when a request was due, not from when a place in the window let it go. So a
// stall shows in every request that it held up, and not only in those that were in flight. One that is still held up
// when the time is over counts with its wait so far.
func (g *Generator) Run(ctx context.Context, load Load) (Report, error) {
	if err := load.Check(); err != nil {
		return Report{}, err
	}
	names, choose := load.Mix.chooser()
	tallies := make([]*tally, len(names))
	for i := range tallies {
		tallies[i] = newTally()
	}
	start := sync.OnceValue(time.Now) // after connecting
	var issued, unsent atomic.Int64

	err := g.work(ctx, load, func(ctx context.Context, c *connection) error {
		from := start().Add(load.Warmup)
		until := from.Add(load.Duration)
		for ctx.Err() == nil {
			now := time.Now()
			due := now
			if load.Rate > 0 {
				due = start().Add(time.Duration(float64(issued.Add(1)-1) / load.Rate * float64(time.Second)))
			}
			if !due.Before(until) {
				break
			}
			i := choose()
			if !now.Before(until) {
				unsent.Add(1)
				tallies[i].addUnsent(now.Sub(due))
				continue
			}
			if !sleep(ctx, due.Sub(now)) {
				break
			}
			err := operations[names[i]].do(g, ctx, c, g.pick(names[i] == "update"))
			if ctx.Err() != nil {
				break
			}
			if errors.Is(err, diameter.ErrClosed) {
				return err
			}
			if done := time.Now(); err != nil || !done.Before(from) {
				tallies[i].add(done.Sub(due), err)
			}
		}
		return nil
	})

	elapsed := time.Since(start()) - load.Warmup
	if elapsed <= 0 && (err != nil || ctx.Err() != nil) {
		return Report{}, cmp.Or(err, errors.New("stopped during the warm-up"))
	}
	elapsed = max(elapsed, time.Nanosecond)
	report := Report{Seconds: elapsed.Seconds(), Unsent: unsent.Load(), Operations: map[string]Result{}}
	for i, name := range names {
		report.Operations[name] = tallies[i].result(elapsed)
	}
	return report, err
}

// pick returns a random user. For an update it prefers one who has none in flight, since the next would wait for that
// inside the generator.
func (g *Generator) pick(forUpdate bool) int {
	user := rand.IntN(g.users.Count)
	for tries := 0; forUpdate && tries < 8; tries++ {
		if turn := &g.turns[user%len(g.turns)]; turn.TryLock() {
			turn.Unlock()
			break
		}
		user = rand.IntN(g.users.Count)
	}
	return user
}

// sleep reports whether d has passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	if d <= 0 {
		return true
	}
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
