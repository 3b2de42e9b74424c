package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"

	"github.com/rs/zerolog"

	"pghss/server/provision"
)

type importCommand struct {
	databaseFlags

	Format string   `default:"auto" enum:"auto,yaml,json,jsonl" help:"Format of the files: yaml, json, jsonl, or auto to go by name and content."`
	Files  []string `arg:"" name:"file" help:"Provisioning documents; - is standard input."`
}

func (c *importCommand) Run(ctx context.Context, log zerolog.Logger) error {
	format := provision.Format(c.Format)
	if c.Format == "auto" {
		format = provision.Detect
	}
	sources := make([]provision.Source, len(c.Files))
	for i, name := range c.Files {
		sources[i] = provision.Source{Name: "standard input", Format: format, Reader: os.Stdin}
		if name != "-" {
			file, err := os.Open(name)
			if err != nil {
				return err
			}
			defer file.Close()
			sources[i].Name, sources[i].Reader = name, file
		}
	}

	pool, closePool, err := c.open(ctx, log)
	if err != nil {
		return err
	}
	defer closePool()

	var actor string
	if account, err := user.Current(); err == nil {
		actor = account.Username
	}
	summary, err := provision.Import(ctx, pool, actor, sources...)
	if faults, ok := errors.AsType[provision.Errors](err); ok {
		fmt.Fprintln(os.Stderr, faults)
		if len(faults) == provision.MaxErrors {
			return fmt.Errorf("nothing was imported; stopped after %d errors", len(faults))
		}
		return errors.New("nothing was imported")
	}
	if err != nil {
		return err
	}
	printCounts("peers", summary.Peers)
	printCounts("service profiles", summary.ServiceProfiles)
	printCounts("subscribers", summary.Subscribers)
	return nil
}

func printCounts(kind string, c provision.Counts) {
	fmt.Printf("%s: %d created, %d changed, %d unchanged\n", kind, c.Created, c.Changed, c.Unchanged)
}
