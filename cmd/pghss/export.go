package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/rs/zerolog"

	"pghss/db"
	"pghss/server/provision"
)

type exportCommand struct {
	locationFlags
	keyFlags

	Format         string `default:"auto" enum:"auto,yaml,json,jsonl,csv" help:"yaml, json, jsonl, csv, or auto to go by the name of --output and else write yaml."`
	IncludeSecrets bool   `help:"Include SIM keys and passwords."`
	NoSubscribers  bool   `help:"Write only peers, service profiles and HSS locations."`
	Output         string `short:"o" placeholder:"FILE" help:"File to write, in place of standard output. It appears only when complete."`
}

func (*exportCommand) Help() string {
	return `Examples:

	pghss export > network.yaml
	pghss export -o subscribers.csv
	pghss export --include-secrets -o everything.jsonl`
}

func (c *exportCommand) Run(ctx context.Context, log zerolog.Logger) error {
	keys, err := c.keys()
	if err != nil {
		return err
	}
	exporter := provision.Exporter{
		Format: provision.Format(c.Format), Secrets: c.IncludeSecrets, Keys: keys, NoSubscribers: c.NoSubscribers,
		Warn: func(text string) { log.Warn().Msg(text) },
	}
	if c.Format == "auto" {
		exporter.Format = cmp.Or(provision.FormatOf(c.Output), provision.YAML)
	}
	pool, closePool, err := c.connect(ctx, log, db.Options{})
	if err != nil {
		return err
	}
	defer closePool()
	if err := db.CheckSchema(ctx, pool); err != nil {
		return err
	}

	write := func(to io.Writer) error { return exporter.Export(ctx, pool, to) }
	if c.Output == "" || c.Output == "-" {
		return write(os.Stdout)
	}
	if err := writeWhole(c.Output, c.IncludeSecrets, write); err != nil {
		return fmt.Errorf("export to %s: %w", c.Output, err)
	}
	return nil
}

// writeWhole replaces a file only once its new content is on the disk. The new file is no more open than the old.
func writeWhole(path string, private bool, write func(io.Writer) error) error {
	mode := os.FileMode(0o666)
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() { // A pipe or a device must not be replaced.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(write(file), file.Close())
	} else if err == nil {
		mode = old.Mode().Perm()
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
	}
	if private {
		mode = 0o600
	}
	partial := filepath.Join(filepath.Dir(path), ".pghss-export-"+rand.Text())
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if err = errors.Join(write(file), file.Sync(), file.Close()); err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	return nil
}
