package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"pghss/server/internal/application"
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

// Measure carries out a Plan. Notifications are reported as the operation "notify". An error may come with a report
// on what was done before it.
func Measure(ctx context.Context, config shclient.Config, plan Plan) (Report, error) {
	if err := plan.Load.Check(); err != nil {
		return Report{}, err
	}
	if plan.Watcher != "" && strings.EqualFold(plan.Watcher, config.AS.Host) {
		return Report{}, errors.New("the watcher must be another AS than the origin host: no AS is notified of its own updates")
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
			if refusal, ok := errors.AsType[*shclient.Refusal](err); ok && refusal.Result == application.UserUnknown {
				err = fmt.Errorf("%w; the users must exist: see pghss bench subscribers", err)
			}
			return Report{}, err
		}
	}
	if plan.Watcher == "" {
		return g.measure(ctx, plan)
	}

	plan.Progress("subscribing %s", plan.Watcher)
	expiry := time.Now().Add(plan.Load.Warmup + plan.Load.Duration + time.Hour)
	err = g.askAs(ctx, setUp, plan.Watcher, func(as shclient.AS, q shclient.Query) shclient.Request {
		return as.Subscribe(shclient.Subscription{Query: q, Expiry: expiry})
	})
	if err != nil {
		return Report{}, err
	}
	report, err := g.measureWatched(ctx, plan, cmp.Or(config.Timeout, shclient.DefaultTimeout))
	if err != nil || ctx.Err() != nil {
		return report, err // The subscriptions will expire.
	}
	plan.Progress("unsubscribing %s", plan.Watcher)
	return report, g.askAs(ctx, setUp, plan.Watcher, shclient.AS.Unsubscribe)
}

func (g *Generator) measure(ctx context.Context, plan Plan) (Report, error) {
	plan.Progress("measuring for %s, after %s of warm-up", plan.Load.Duration, plan.Load.Warmup)
	return g.Run(ctx, plan.Load)
}

func (g *Generator) measureWatched(ctx context.Context, plan Plan, patience time.Duration) (Report, error) {
	g.updated.Store(0)
	watcher, err := g.Watch(ctx, plan.Watcher, time.Now())
	if err != nil {
		return Report{}, err
	}
	defer watcher.Close()
	defer time.AfterFunc(plan.Load.Warmup, func() { watcher.Take() }).Stop()
	report, err := g.measure(ctx, plan)
	if err != nil {
		return report, err
	}
	missing := watcher.await(ctx, g.updated.Load(), patience)
	notifications := watcher.Take()
	if missing > 0 && ctx.Err() == nil {
		notifications.Wrong["no notification in time"] = missing
	}
	report.Operations["notify"] = notifications
	return report, nil
}

// Err says how many answers weren't right and how many requests weren't sent, if any.
func (r Report) Err() error {
	var wrong int64
	for _, result := range r.Operations {
		wrong += result.WrongCount()
	}
	switch {
	case wrong > 0:
		return fmt.Errorf("%d answers were not right", wrong)
	case r.Unsent > 0:
		return fmt.Errorf("the rate was not kept: %d requests were not sent", r.Unsent)
	}
	return nil
}
