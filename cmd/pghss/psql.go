package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/db/localpg"
)

type psqlCommand struct {
	locationFlags

	Args []string `arg:"" optional:"" passthrough:"all" help:"Arguments for psql, after any flags of pghss."`
}

func (c *psqlCommand) Run(ctx context.Context, log zerolog.Logger) error {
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

	if len(c.Args) > 0 && c.Args[0] == "--" {
		c.Args = c.Args[1:]
	}
	cmd := exec.CommandContext(ctx, psql, append([]string{"--dbname", url}, c.Args...)...)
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
