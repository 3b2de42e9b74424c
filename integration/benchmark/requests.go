package main

import (
	"context"
	"fmt"
	"log"
	"runtime"
)

// measureRates returns the medians of pghss's three rates, and of pgbench's two with its better number of clients.
func (l *lab) measureRates(ctx context.Context) (map[string]float64, error) {
	if err := l.subscribe(ctx); err != nil {
		return nil, err
	}
	// The first write to a page after a checkpoint logs all of it. Neither side should pay for that alone.
	if _, err := medians(1, l.pgbench(ctx, "update", 16), l.rate(ctx, "update")); err != nil {
		return nil, err
	}
	m, err := medians(l.rounds,
		l.pgbench(ctx, "read", 4), l.rate(ctx, "pull"), l.pgbench(ctx, "read", 16), l.rate(ctx, "call"),
		l.pgbench(ctx, "update", 4), l.rate(ctx, "update"), l.pgbench(ctx, "update", 16))
	if err != nil {
		return nil, err
	}
	m["pgbench read"] = max(m["pgbench read 4"], m["pgbench read 16"])
	m["pgbench update"] = max(m["pgbench update 4"], m["pgbench update 16"])
	return m, nil
}

func (l *lab) rates(ctx context.Context) (err error) {
	if l.atBase, err = l.measureRates(ctx); err != nil {
		return err
	}
	m := l.atBase
	l.table.atLeast("UDR, repository data", m["pull"], "pgbench's reads", m["pgbench read"], 0.5)
	l.table.atLeast("UDR for a call", m["call"], "plain UDR", m["pull"], 0.5)
	l.table.atLeast("PUR", m["update"], "pgbench's updates", m["pgbench update"], 0.7)
	return nil
}

func (l *lab) scale(ctx context.Context) error {
	if l.atBase == nil {
		if err := l.rates(ctx); err != nil {
			return err
		}
	}
	if err := l.populate(ctx, l.many); err != nil {
		return err
	}
	m, err := l.measureRates(ctx)
	if err != nil {
		return err
	}
	for _, row := range [][3]string{{"UDR", "pull", "pgbench read"}, {"UDR for a call", "call", "pull"}, {"PUR", "update", "pgbench update"}} {
		ratio, before := m[row[1]]/m[row[2]], l.atBase[row[1]]/l.atBase[row[2]]
		l.table.add(fmt.Sprintf("%s, %d subscribers", row[0], l.many),
			fmt.Sprintf("%.0f/s, a ratio of %.2f, which is %.2f × that above", m[row[1]], ratio, ratio/before), "≥ 0.8 ×", ratio >= 0.8*before)
	}
	return nil
}

func (l *lab) singleRequest(ctx context.Context) error {
	load := l.load("pull")
	load.Connections, load.Window = 1, 1
	m, err := medians(l.rounds, l.pgbench(ctx, "read", 1), probe{"latency", func() (float64, error) {
		result, err := l.measure(ctx, load)
		return result.Latency.P50, err
	}})
	if err != nil {
		return err
	}
	baseline := 1000 / m["pgbench read 1"]
	l.table.add("One UDR in flight, median", fmt.Sprintf("%.3f ms, %.1f × pgbench's %.3f ms", m["latency"], m["latency"]/baseline, baseline),
		"≤ 4 ×", m["latency"] <= 4*baseline)
	return nil
}

// otherRates measures what has no target.
func (l *lab) otherRates(ctx context.Context) error {
	m, err := medians(1, l.rate(ctx, "subscribe"), l.rate(ctx, "uar"), l.rate(ctx, "lir"), l.rate(ctx, "mar"), l.rate(ctx, "sar"))
	if err == nil {
		l.table.note("SNR; and Cx's UAR, LIR, MAR and SAR", fmt.Sprintf("%.0f/s; %.0f, %.0f, %.0f and %.0f/s", m["subscribe"], m["uar"], m["lir"], m["mar"], m["sar"]))
	}
	return err
}

// overload sends at least twice the peak rate, if it can. Its schedule is faster still, because a generator that
// shares the machine falls behind.
func (l *lab) overload(ctx context.Context) error {
	const schedule = 2.5
	if err := l.subscribe(ctx); err != nil {
		return err
	}
	for _, row := range [][2]string{{"UDR", "pull"}, {"PUR", "update"}, {"SNR", "subscribe"}} {
		var peak float64
		var offered []float64
		m, err := medians(l.rounds,
			probe{"peak", func() (_ float64, err error) {
				peak, err = l.rate(ctx, row[1]).run()
				return peak, err
			}},
			probe{"useful", func() (float64, error) {
				// Twice the peak takes the generator more than its usual share of the machine.
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(runtime.NumCPU()))
				load := l.load(row[1])
				load.Rate, load.Window, load.Duration = schedule*peak, 4096, 2*l.each
				report, err := l.generator.Run(ctx, load)
				result := report.Operations[row[1]]
				log.Printf("p50 %.0f ms, p99 %.0f ms, unsent %d, wrong %v", result.Latency.P50, result.Latency.P99, report.Unsent, result.Wrong)
				due := load.Rate * (load.Warmup + load.Duration).Seconds()
				offered = append(offered, schedule*(1-float64(report.Unsent)/due))
				return result.PerSecond, err
			}})
		if err != nil {
			return err
		}
		measure := fmt.Sprintf("%s, sent at %.1f × the peak, 2001s", row[0], median(offered))
		if median(offered) < 2 {
			l.table.note(measure, fmt.Sprintf("%.0f/s, %.2f × the peak; the generator could not reach 2 ×", m["useful"], m["useful"]/m["peak"]))
			continue
		}
		l.table.atLeast(measure, m["useful"], "the peak", m["peak"], 0.8)
	}
	return nil
}
