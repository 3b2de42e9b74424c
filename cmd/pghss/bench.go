package main

import (
	"cmp"
	"context"
	"encoding/json"
	"os"
	"time"

	"pghss/server/bench"
	"pghss/server/shclient"
)

// benchCommand's flags name their variables for the same reason as shCommand's.
type benchCommand struct {
	Run         benchRunCommand         `cmd:"" default:"withargs" help:"Put load on an HSS, and report rates, latency and wrong answers. This is the default."`
	Subscribers benchSubscribersCommand `cmd:"" help:"Print the benchmark's subscribers as JSON Lines, for pghss import."`
}

func (*benchCommand) Help() string {
	return `Examples:

	pghss bench subscribers --users 10000 | pghss import --format jsonl -
	pghss bench --users 10000 --mix pull=70,call=20,update=10
	pghss bench --users 10000 --mix update=1 --rate 500 --watcher watcher.ims.example.org`
}

type populationFlags struct {
	Users             int    `env:"USERS" default:"100000" help:"How many users to spread the load over."`
	FirstUser         int    `env:"FIRST_USER" default:"1" help:"The number of the first."`
	Identity          string `env:"IDENTITY" default:"sip:bench{n}@ims.example.org" help:"Their public identity, with {n} for the number."`
	ServiceIndication string `env:"SERVICE_INDICATION" default:"pghss-bench" help:"The repository data to read and to overwrite."`
	DataSize          int    `env:"DATA_SIZE" default:"1024" help:"Bytes of repository data."`
}

func (f populationFlags) population() bench.Population {
	return bench.Population{Identity: f.Identity, First: f.FirstUser, Count: f.Users, ServiceIndication: f.ServiceIndication, DataBytes: f.DataSize}
}

type benchSubscribersCommand struct {
	populationFlags
}

func (*benchSubscribersCommand) Help() string {
	return `Example:

	pghss bench subscribers --users 10000 | pghss import --format jsonl -`
}

func (c *benchSubscribersCommand) Run() error {
	if err := c.population().Check(); err != nil {
		return err
	}
	return c.population().WriteSubscribers(os.Stdout)
}

type benchRunCommand struct {
	shOneShotFlags
	populationFlags

	Mix         map[string]int `env:"MIX" default:"pull=1" mapsep:"," help:"Shares of the operations: pull (repository data), call (references 0, 10, 11, 12 and 17), update and subscribe over Sh; uar, lir, mar and sar over Cx."`
	CSCFHost    string         `name:"cscf-host" env:"CSCF_HOST" default:"scscf.ims.example.org" help:"Name of the CSCF to act as for Cx."`
	Connections int            `env:"CONNECTIONS" default:"4" help:"Connections to the HSS."`
	Window      int            `env:"WINDOW" default:"16" help:"Most requests in flight on each."`
	Rate        float64        `env:"RATE" help:"Requests a second, on a fixed schedule that latency counts from. Default: as fast as the window allows."`
	Warmup      time.Duration  `env:"WARMUP" default:"1s" help:"Time before measuring."`
	Duration    time.Duration  `env:"DURATION" default:"10s" help:"Time to measure for."`
	NoPrepare   bool           `env:"NO_PREPARE" help:"Don't first read every user's repository data and create what is missing."`
	Watcher     string         `env:"WATCHER" placeholder:"HOST" help:"Also act as this second AS: subscribe to every user for the run, and measure its notifications."`
}

func (*benchRunCommand) Help() string { return (*benchCommand)(nil).Help() }

func (c *benchRunCommand) Run(ctx context.Context) error {
	bench.Economise()
	return c.run(c.OriginHost, func(config shclient.Config, printer *shclient.Printer) error {
		report, err := bench.Measure(ctx, config, bench.Plan{
			Users: c.population(), Prepare: !c.NoPrepare, Watcher: c.Watcher, Progress: printer.Statusf,
			Load: bench.Load{
				Mix: c.Mix, CSCF: c.CSCFHost, Connections: c.Connections, Window: c.Window, Rate: c.Rate, Warmup: c.Warmup, Duration: c.Duration,
			},
		})
		if report.Operations == nil {
			return err
		}
		var printErr error
		if c.JSON {
			printErr = json.NewEncoder(os.Stdout).Encode(report)
		} else {
			printErr = report.Print(os.Stdout)
		}
		return cmp.Or(err, printErr, report.Err())
	})
}
