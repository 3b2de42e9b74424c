package main

import (
	"context"
	"fmt"
	"os"
	"text/tabwriter"
	"time"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"

	"pghss/server/trace"
)

type traceCommand struct {
	databaseFlags

	Start traceStartCommand `cmd:"" help:"Have every node log one subscriber's messages, decoded."`
	Stop  traceStopCommand  `cmd:"" help:"End a trace."`
	List  traceListCommand  `cmd:"" help:"List the traces."`
}

func (*traceCommand) Help() string {
	return `Examples:

	pghss trace start alice
	pghss trace list
	pghss trace stop alice`
}

type traceStartCommand struct {
	Target string        `arg:"" help:"A subscriber's name, or a URI, number, IMSI or private identity, provisioned or not."`
	For    time.Duration `default:"1h" env:"PGHSS_TRACE_FOR" help:"How long to trace, at most 168h."`
}

func (*traceStartCommand) Help() string {
	return `Examples:

	pghss trace start alice
	pghss trace start sip:bob@ims.example.org --for 10m`
}

type traceStopCommand struct {
	Target string `arg:"" help:"What the trace was started with."`
}

func (*traceStopCommand) Help() string {
	return `Example:

	pghss trace stop alice`
}

type traceListCommand struct{}

func (*traceListCommand) Help() string {
	return `Example:

	pghss trace list`
}

func (c *traceCommand) Run(ctx context.Context, log zerolog.Logger, command *kong.Context) error {
	pool, closePool, err := c.open(ctx, log)
	if err != nil {
		return err
	}
	defer closePool()

	switch command.Selected().Name {
	case "start":
		started, err := trace.Start(ctx, pool, c.Start.Target, c.Start.For)
		if err != nil {
			return err
		}
		return printTraces(started)
	case "stop":
		return trace.Stop(ctx, pool, c.Stop.Target)
	default:
		traces, err := trace.List(ctx, pool)
		if err != nil {
			return err
		}
		return printTraces(traces...)
	}
}

func printTraces(traces ...trace.Trace) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "TARGET\tSUBSCRIBER\tUNTIL")
	for _, t := range traces {
		subscriber := "(not provisioned)"
		if t.Subscriber != "" {
			subscriber = fmt.Sprintf("%q", t.Subscriber)
		}
		fmt.Fprintf(table, "%q\t%s\t%s\n", t.Target, subscriber, t.ExpiresAt.UTC().Format(time.RFC3339))
	}
	return table.Flush()
}
