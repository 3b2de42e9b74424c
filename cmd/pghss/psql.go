package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/db/localpg"
)

type psqlCommand struct {
	locationFlags

	Args []string `arg:"" optional:"" passthrough:"all" help:"Arguments for psql, after any flags of pghss."`
}

func (*psqlCommand) Help() string {
	return `Examples:

	pghss psql
	pghss psql -c 'SELECT name FROM subscribers'
	pghss psql --data-dir /var/lib/pghss -f report.sql`
}

func (c *psqlCommand) Run(ctx context.Context, log zerolog.Logger, command *kong.Context) error {
	psql, err := localpg.Psql(ctx)
	if err != nil {
		return err
	}
	url, release, err := c.locate(ctx, log)
	if err != nil {
		return err
	}
	defer release()
	url, password, err := db.ForLibpq(url)
	if err != nil {
		return err
	}

	// Ctrl-C reaches psql from the terminal and only cancels a query, so neither process ends on it.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGINT)
	ctx, stop := signal.NotifyContext(context.WithoutCancel(ctx), syscall.SIGTERM)
	defer stop()

	cmd := exec.CommandContext(ctx, psql, append([]string{"--dbname", url}, c.typedArgs(command.Args)...)...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	if password != "" {
		cmd.Env = append(os.Environ(), "PGPASSWORD="+password) // Other users can read a command line.
	}
	err = cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Exited() {
		return exitStatus(exit.ExitCode())
	}
	return err
}

// typedArgs returns psql's arguments as they stand at the end of the command line. Args won't do, because kong has
// split a first argument such as -Atc in two by the time that it knows to pass it through.
func (c *psqlCommand) typedArgs(commandLine []string) []string {
	args := commandLine[len(commandLine)-len(c.Args):]
	if len(args) > 0 && (args[0] != c.Args[0] || args[0] == "--") {
		return args[1:]
	}
	return args
}
