// Command benchmark measures pghss beside pgbench, on one throw-away PostgreSQL on this machine, and prints a table.
// docs/performance.md describes the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"pghss/server/bench"
)

type options struct {
	binary, dir   string
	sharedBuffers string
	users, many   int
	backlog       int
	rounds        int
	each, analyst time.Duration
	only          string
}

// scenarios run in this order. Each needs only what it sets up itself, and the last grows the database.
var scenarios = []struct {
	name string
	run  func(*lab, context.Context) error
}{
	{"rates", (*lab).rates},
	{"single", (*lab).singleRequest},
	{"other", (*lab).otherRates},
	{"overload", (*lab).overload},
	{"notify", (*lab).notifications},
	{"backlog", (*lab).backlog},
	{"analyst", (*lab).analyst},
	{"scale", (*lab).scale},
}

func main() {
	var o options
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	flag.StringVar(&o.binary, "binary", "bin/pghss", "the pghss to measure")
	flag.StringVar(&o.dir, "dir", "", "keep the database in this folder for the next run, in place of a temporary one")
	flag.StringVar(&o.sharedBuffers, "shared-buffers", "6GB", "PostgreSQL's shared_buffers; the default holds a million subscribers")
	flag.IntVar(&o.users, "users", 100_000, "subscribers")
	flag.IntVar(&o.many, "many", 1_000_000, "subscribers for the scenario scale")
	flag.IntVar(&o.backlog, "backlog", 1_000_000, "rows queued for an absent AS")
	flag.IntVar(&o.rounds, "rounds", 3, "alternating runs to take each median of")
	flag.DurationVar(&o.each, "each", 3*time.Second, "length of one run, in whole seconds")
	flag.DurationVar(&o.analyst, "analyst", 5*time.Minute, "how long the analyst's transaction stays open")
	flag.StringVar(&o.only, "only", strings.Join(names, ","), "scenarios to run")
	flag.Parse()
	log.SetFlags(log.Ltime)
	bench.Economise()
	for name := range strings.SplitSeq(o.only, ",") {
		if !slices.Contains(names, name) {
			log.Fatalf("there is no scenario %q; there are %s", name, strings.Join(names, ", "))
		}
	}
	if err := run(o); err != nil {
		log.Fatal(err)
	}
}

func run(o options) error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	l := &lab{options: o}
	defer l.close()
	if err := l.open(ctx); err != nil {
		return err
	}
	var err error
	for _, s := range scenarios {
		if err == nil && slices.Contains(strings.Split(o.only, ","), s.name) {
			log.Printf("== %s", s.name)
			err = s.run(l, ctx)
		}
	}
	if err == nil {
		err = l.memory()
	}
	fmt.Print(l.table.String())
	if l.table.missed > 0 {
		fmt.Fprintf(os.Stderr, "%d targets were missed\n", l.table.missed)
	}
	return errors.Join(err, ctx.Err())
}
