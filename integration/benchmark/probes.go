package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"pghss/db/localpg"
	"pghss/server/bench"
)

// The update changes as few bytes as one of the generator's does, so both write about as much log for the row.
var pgbenchScripts = map[string]string{
	"read":   "SELECT data FROM baseline WHERE id = :id",
	"update": "UPDATE baseline SET data = overlay(data PLACING lpad(:stamp::text, 16, '0') FROM 28) WHERE id = :id",
}

// warmup is the seconds left out of each run, of pgbench and of pghss alike. Server processes that are new, or have
// been idle, are slow until they have touched their shared buffers.
const warmup = 4

var pgbenchProgress = regexp.MustCompile(`progress: [0-9.]+ s, ([0-9.]+) tps`)

// pgbench returns a probe for the rate of a script.
func (l *lab) pgbench(ctx context.Context, script string, clients int) probe {
	return probe{fmt.Sprintf("pgbench %s %d", script, clients), func() (float64, error) {
		psql, err := localpg.Psql(ctx)
		if err != nil {
			return 0, err
		}
		program, err := exec.LookPath("pgbench")
		if err != nil {
			program = filepath.Join(filepath.Dir(psql), "pgbench")
		}
		file := filepath.Join(l.scratch, "script.sql")
		text := fmt.Sprintf("\\set id random(1, %d)\n\\set stamp random(1, 1000000000)\n%s;\n", l.population.Count, pgbenchScripts[script])
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			return 0, err
		}
		output, err := exec.CommandContext(ctx, program, "--no-vacuum", "--protocol=prepared", "--file", file,
			"--client", strconv.Itoa(clients), "--jobs", strconv.Itoa(min(clients, 2)),
			"--progress", "1", "--time", strconv.Itoa(warmup+int(l.each.Seconds())), l.url).CombinedOutput()
		seconds := pgbenchProgress.FindAllSubmatch(output, -1)
		if err != nil || len(seconds) <= warmup {
			return 0, errors.Join(err, fmt.Errorf("pgbench printed: %s", output))
		}
		var rates []float64
		for _, second := range seconds[warmup:] {
			rate, _ := strconv.ParseFloat(string(second[1]), 64) // The pattern admits only numbers.
			rates = append(rates, rate)
		}
		return mean(rates), nil
	}}
}

// load is the standard one: 4 connections with 16 requests in flight on each.
func (l *lab) load(operation string) bench.Load {
	return bench.Load{Mix: bench.Mix{operation: 1}, CSCF: cscf, Connections: 4, Window: 16, Warmup: warmup * time.Second, Duration: l.each}
}

// measure runs a load of one operation, all of whose answers must be right.
func (l *lab) measure(ctx context.Context, load bench.Load) (bench.Result, error) {
	report, err := l.generator.Run(ctx, load)
	for _, result := range report.Operations {
		if err == nil && result.WrongCount() > 0 {
			err = fmt.Errorf("wrong answers: %v", result.Wrong)
		}
		return result, err
	}
	return bench.Result{}, err
}

// rate returns a probe for the rate of an operation under the standard load.
func (l *lab) rate(ctx context.Context, operation string) probe {
	return probe{operation, func() (float64, error) {
		result, err := l.measure(ctx, l.load(operation))
		return result.PerSecond, err
	}}
}
