package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"pghss/server/bench"
)

// watch subscribes the watcher alone to every row, and connects it.
func (l *lab) watch(ctx context.Context) (*bench.Watcher, error) {
	if err := l.subscribe(ctx, watcher); err != nil {
		return nil, err
	}
	return l.generator.Watch(ctx, watcher, time.Time{})
}

// notified updates for one run, and returns the watcher's rate.
func (l *lab) notified(ctx context.Context, w *bench.Watcher) (float64, error) {
	load := l.load("update")
	load.Warmup = 0
	w.Take()
	updates, err := l.measure(ctx, load)
	notifications := w.Take()
	if err == nil && notifications.WrongCount() > 0 {
		err = fmt.Errorf("wrong notifications: %v", notifications.Wrong)
	}
	log.Printf("%.0f updates/s, %.0f notifications/s, p99 %.0f ms", updates.PerSecond, notifications.PerSecond, notifications.Latency.P99)
	return notifications.PerSecond, err
}

// sustain does runs of notified back to back, and returns the rate of each.
func (l *lab) sustain(ctx context.Context, w *bench.Watcher, length time.Duration) (rates []float64, err error) {
	for until := time.Now().Add(length); err == nil && time.Now().Before(until); {
		var rate float64
		rate, err = l.notified(ctx, w)
		rates = append(rates, rate)
	}
	return rates, err
}

// warmRate returns the mean rate of sustain, after a warm-up.
func (l *lab) warmRate(ctx context.Context, w *bench.Watcher, length time.Duration) (float64, error) {
	if _, err := l.sustain(ctx, w, warmup*time.Second); err != nil {
		return 0, err
	}
	rates, err := l.sustain(ctx, w, length)
	return mean(rates), err
}

func (l *lab) notifications(ctx context.Context) error {
	w, err := l.watch(ctx)
	if err != nil {
		return err
	}
	defer w.Close()

	light := l.load("update")
	light.Rate, light.Duration = 100, 10*time.Second
	if _, err := l.measure(ctx, light); err != nil {
		return err
	}
	latency := w.Take().Latency
	l.table.add("PUR sent to PNR received, at 100 a second", fmt.Sprintf("p50 %.1f ms, p99 %.1f ms", latency.P50, latency.P99),
		"p99 < 20 ms", latency.P99 > 0 && latency.P99 < 20)

	const length = 15 * time.Second
	var backlogs []int
	m, err := medians(l.rounds,
		probe{"plain", func() (float64, error) {
			if err := l.subscribe(ctx); err != nil {
				return 0, err
			}
			load := l.load("update")
			load.Duration = length
			result, err := l.measure(ctx, load)
			return result.PerSecond, err
		}},
		probe{"notified", func() (float64, error) {
			if err := l.subscribe(ctx, watcher); err != nil {
				return 0, err
			}
			rate, err := l.warmRate(ctx, w, length)
			waiting, countErr := l.count(ctx, "notification_outbox")
			backlogs = append(backlogs, waiting)
			return rate, errors.Join(err, countErr)
		}})
	if err != nil {
		return err
	}
	l.table.atLeast(fmt.Sprintf("PNRs, one AS subscribed to every row, for %s", length), m["notified"], "plain PUR", m["plain"], 0.5)
	l.table.add("Its backlog", fmt.Sprintf("%d rows at the ends of those runs", backlogs),
		"flat: under 1% of a run", float64(slices.Max(backlogs)) < m["notified"]*length.Seconds()/100)
	return nil
}

func (l *lab) backlog(ctx context.Context) error {
	w, err := l.watch(ctx)
	if err != nil {
		return err
	}
	defer w.Close()
	length := time.Duration(l.rounds) * l.each
	before, err := l.warmRate(ctx, w, length)
	if err != nil {
		return err
	}

	// The absent AS missed these versions. Then its subscriptions are put out of the way, so that the two measurements
	// differ by the backlog alone and not by a second row for each update.
	log.Printf("queueing %d rows", l.options.backlog)
	err = errors.Join(l.addSubscriptions(ctx, absent), l.sql(ctx, fmt.Sprintf(`
		INSERT INTO notification_outbox (origin_host, subscriber_id, identity, identity_type, requested_identity, data_reference,
			access_key, combinable, kind, sequence_number, content)
		SELECT s.origin_host, s.subscriber_id, s.identity, s.identity_type, s.identity, 0, s.access_key, true, 'repository_data', version, r.service_data
		FROM generate_series(1, %d) version, LATERAL (
			SELECT * FROM sh_subscriptions WHERE origin_host = '%s' ORDER BY hashint8(id + version) OFFSET 0) s
		JOIN repository_data r ON r.id = s.repository_data_id ORDER BY version`, max(1, l.options.backlog/l.users), absent),
		"DELETE FROM sh_subscriptions WHERE origin_host = '"+absent+"'", "VACUUM ANALYZE sh_subscriptions, notification_outbox"))
	if err != nil {
		return err
	}
	queued, err := l.count(ctx, "notification_outbox WHERE origin_host = '"+absent+"'")
	if err != nil {
		return err
	}
	during, err := l.warmRate(ctx, w, length)
	if err != nil {
		return err
	}
	l.table.atLeast(fmt.Sprintf("PNRs beside a backlog of %d for an absent AS", queued), during, "those without", before, 0.8)
	return l.drain(ctx, int64(queued))
}

// drain connects the absent AS and times each quarter of its backlog.
func (l *lab) drain(ctx context.Context, queued int64) error {
	returned, err := l.generator.Watch(ctx, absent, time.Time{})
	if err != nil {
		return err
	}
	defer returned.Close()
	var quarters []float64
	began, progressed := time.Now(), time.Now()
	for received := int64(0); received < queued; {
		time.Sleep(10 * time.Millisecond)
		if n := returned.Take().Right; n > 0 {
			received, progressed = received+n, time.Now()
		} else if ctx.Err() != nil || time.Since(progressed) > 30*time.Second {
			return fmt.Errorf("the backlog stopped draining after %d of %d", received, queued)
		}
		if received >= queued*int64(len(quarters)+1)/4 {
			quarters, began = append(quarters, time.Since(began).Seconds()), time.Now()
		}
	}
	l.table.add("Draining that backlog, by quarters", fmt.Sprintf("%.1f s", quarters),
		"linear: the slowest ≤ 2 × the quickest", slices.Max(quarters) <= 2*slices.Min(quarters))
	return nil
}

// analyst keeps updates and notifications going at full rate while a snapshot stops PostgreSQL from clearing dead rows.
func (l *lab) analyst(ctx context.Context) error {
	w, err := l.watch(ctx)
	if err != nil {
		return err
	}
	defer w.Close()
	before, err := l.warmRate(ctx, w, l.options.analyst/5)
	if err != nil {
		return err
	}
	return pgx.BeginTxFunc(ctx, l.admin, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SELECT count(*) FROM subscribers"); err != nil {
			return err
		}
		during, err := l.sustain(ctx, w, l.options.analyst)
		if err != nil {
			return err
		}
		l.table.atLeast(fmt.Sprintf("PNRs during an analyst's transaction of %s", l.options.analyst), mean(during), "those before", before, 0.7)
		l.table.atLeast("The same in its last tenth", mean(during[len(during)*9/10:]), "those before", before, 0.7)
		return nil
	})
}
