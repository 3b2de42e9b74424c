package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/user"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/mattn/go-isatty"
	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"

	"pghss/db"
	"pghss/server/provision"
)

type importCommand struct {
	databaseFlags
	keyFlags

	Format    string   `default:"auto" enum:"auto,yaml,json,jsonl,csv" help:"Format of the files: yaml, json, jsonl, csv, or auto to go by name and content."`
	DryRun    bool     `help:"Check the files and list what would change, but change nothing."`
	IMSDomain string   `name:"ims-domain" placeholder:"DOMAIN" help:"Domain of the identities that new CSV rows get by default."`
	Files     []string `arg:"" name:"file" help:"Provisioning documents; - is standard input."`
}

func (*importCommand) Help() string {
	return `Examples:

	pghss import network.yaml
	pghss import --dry-run --ims-domain ims.example.org subscribers.csv
	zcat subscribers.jsonl.gz | pghss import --format jsonl -`
}

func (c *importCommand) Run(ctx context.Context, log zerolog.Logger) error {
	keys, err := c.keys()
	if err != nil {
		return err
	}
	files := make([]*os.File, len(c.Files))
	for i, name := range c.Files {
		if files[i] = os.Stdin; name != "-" {
			file, err := os.Open(name)
			if err != nil {
				return err
			}
			defer file.Close()
			files[i] = file
		}
	}
	pool, closePool, err := c.database(ctx, log)
	if err != nil {
		return err
	}
	defer closePool()

	bar := progressBar(files)
	importer := provision.Importer{Domain: c.IMSDomain, Keys: keys}
	if account, err := user.Current(); err == nil {
		importer.Actor = account.Username
	}
	if c.DryRun {
		importer.DryRun = func(change provision.Change) {
			_ = bar.Clear() // The bar is no part of the result, here or below.
			fmt.Println(change)
		}
	}
	warnings := 0
	importer.Warn = func(warning *provision.Error) {
		if warnings++; warnings <= provision.MaxErrors {
			_ = bar.Clear()
			fmt.Fprintln(os.Stderr, "warning:", warning)
		}
	}
	summary, err := importer.Import(ctx, pool, c.sources(files, bar, log)...)
	_ = bar.Finish()
	_ = bar.Clear()
	if warnings > provision.MaxErrors {
		fmt.Fprintf(os.Stderr, "and %d more warnings\n", warnings-provision.MaxErrors)
	}

	switch faults, atFault := errors.AsType[provision.Errors](err); {
	case atFault:
		fmt.Fprintln(os.Stderr, faults)
		if len(faults) == provision.MaxErrors {
			return fmt.Errorf("nothing was imported; stopped after %d errors", len(faults))
		}
		return errors.New("nothing was imported")
	case errors.Is(err, provision.ErrNotAnalyzed):
		log.Warn().Msg(err.Error())
	case err != nil:
		return err
	}
	printCounts("peers", summary.Peers)
	printCounts("service profiles", summary.ServiceProfiles)
	printCounts("subscribers", summary.Subscribers)
	if summary.HSSLocations != (provision.Counts{}) {
		printCounts("HSS locations", summary.HSSLocations)
	}
	if c.DryRun {
		fmt.Println("dry run: nothing was written")
	}
	return nil
}

// database keeps a dry run from upgrading a schema that is in use. It sets up one that was never migrated.
func (c *importCommand) database(ctx context.Context, log zerolog.Logger) (*pgxpool.Pool, func(), error) {
	if !c.DryRun || c.NoMigrate {
		return c.open(ctx, log)
	}
	pool, closePool, err := c.connect(ctx, log, db.Options{})
	if err != nil {
		return nil, nil, err
	}
	migrations, err := db.MigrationStatus(ctx, pool)
	if err == nil && !migrations[0].Applied {
		_, err = db.Migrate(ctx, pool)
	}
	if err == nil {
		err = db.CheckSchema(ctx, pool)
	}
	if err != nil {
		closePool()
		return nil, nil, err
	}
	return pool, closePool, nil
}

func (c *importCommand) sources(files []*os.File, progress io.Writer, log zerolog.Logger) []provision.Source {
	sources := make([]provision.Source, len(files))
	for i, file := range files {
		sources[i] = provision.Source{
			Name: c.Files[i], Reader: io.TeeReader(file, tolerant{progress}), Warn: func(text string) { log.Warn().Msg(text) },
		}
		if file == os.Stdin {
			sources[i].Name = "standard input"
		}
		if c.Format != "auto" {
			sources[i].Format = provision.Format(c.Format)
		}
	}
	return sources
}

// tolerant keeps a failure of the progress bar, as when a file grows past its size, from failing the import.
type tolerant struct{ io.Writer }

func (t tolerant) Write(p []byte) (int, error) {
	_, _ = t.Writer.Write(p)
	return len(p), nil
}

// progressBar counts the bytes that are written to it, and shows only on a terminal.
func progressBar(files []*os.File) *progressbar.ProgressBar {
	var total int64
	for _, file := range files {
		info, err := file.Stat()
		if err != nil || !info.Mode().IsRegular() {
			total = -1 // A spinner.
			break
		}
		total += info.Size()
	}
	out := io.Discard
	if isatty.IsTerminal(os.Stderr.Fd()) {
		out = os.Stderr
	}
	// One more than the total keeps the bar unfinished while the last batch is written, and lets a file be empty.
	if total >= 0 {
		total++
	}
	return progressbar.NewOptions64(total, progressbar.OptionSetWriter(out), progressbar.OptionSetDescription("importing"),
		progressbar.OptionShowBytes(true), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(),
		progressbar.OptionSetSpinnerChangeInterval(0)) // A spinner that turns by itself has a goroutine, which races with the reader.
}

func printCounts(kind string, c provision.Counts) {
	fmt.Printf("%s: %d created, %d changed, %d unchanged\n", kind, c.Created, c.Changed, c.Unchanged)
}
