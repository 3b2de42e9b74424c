package bench

import (
	"context"
	"fmt"
	"time"

	"pghss/server/shclient"
)

// Plan is one whole measurement.
type Plan struct {
	Users   Population
	Load    Load
	Prepare bool
	// Watcher is the host name of a second AS to subscribe and measure notifications as. It may be empty.
	Watcher  string
	Progress func(format string, args ...any)
}

// Measure carries out a Plan. Notifications are reported as the operation "notify".
func Measure(ctx context.Context, config shclient.Config, plan Plan) (Report, error) {
	if err := plan.Load.Check(); err != nil {
		return Report{}, err
	}
	g, err := New(config, plan.Users)
	if err != nil {
		return Report{}, err
	}
	// Setting up goes at a pace of its own, whatever is being measured.
	setUp := Load{Connections: plan.Load.Connections, Window: 16}
	if sh, _ := plan.Load.Mix.needs(); sh && plan.Prepare {
		plan.Progress("preparing %d users", plan.Users.Count)
		if err := g.Prepare(ctx, setUp); err != nil {
			return Report{}, fmt.Errorf("%w\nthe users must exist: see pghss bench subscribers", err)
		}
	}
	var watcher *Watcher
	if plan.Watcher != "" {
		plan.Progress("subscribing %s", plan.Watcher)
		if err := g.SubscribeAll(ctx, setUp, plan.Watcher, time.Now().Add(plan.Load.Duration+time.Hour)); err != nil {
			return Report{}, err
		}
		if watcher, err = g.Watch(ctx, plan.Watcher); err != nil {
			return Report{}, err
		}
		defer watcher.Close()
		defer time.AfterFunc(plan.Load.Warmup, func() { watcher.Take() }).Stop()
	}

	plan.Progress("measuring for %s, after %s of warm-up", plan.Load.Duration, plan.Load.Warmup)
	report, err := g.Run(ctx, plan.Load)
	if err == nil && watcher != nil {
		report.Operations["notify"] = watcher.Take()
	}
	return report, err
}

// Err says how many answers weren't right, if any.
func (r Report) Err() error {
	var wrong int64
	for _, result := range r.Operations {
		wrong += result.WrongCount()
	}
	if wrong > 0 {
		return fmt.Errorf("%d answers were not right", wrong)
	}
	return nil
}
