package provision

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/keyring"
)

const exportPage = 500

// Exporter writes the database in a format that Import reads.
type Exporter struct {
	Format Format
	// Secrets includes auth, which Keys decrypt.
	Secrets bool
	Keys    keyring.Ring
	// NoSubscribers leaves just what CSV cannot hold: peers, service profiles and HSS locations.
	NoSubscribers bool
	// Warn is told of whatever would not come back from importing the export.
	Warn func(string)
}

// documentWriter writes one format. Objects come section by section, and errors of the output show when it is flushed.
type documentWriter interface {
	write(section string, object *node) error
	finish() error
}

// Export streams one snapshot, and writes nothing to the database.
func (e Exporter) Export(ctx context.Context, pool *pgxpool.Pool, to io.Writer) error {
	run := &export{Exporter: e, out: bufio.NewWriterSize(to, bufferSize)}
	switch e.Format {
	case YAML:
		run.writer = &yamlWriter{out: run.out}
	case JSON, JSONLines:
		run.writer = newJSONWriter(run.out, e.Format == JSONLines)
	case CSV:
		run.writer = newCSVWriter(run.out, e.Secrets, e.Warn)
	default:
		return fmt.Errorf("unknown format %q", e.Format)
	}
	err := pgx.BeginTxFunc(ctx, pool, db.Snapshot.Options, func(tx pgx.Tx) error {
		err := exportSection(ctx, tx, run, "peers", FetchPeers, func(p *Peer) Object { return Object{Peer: p} })
		if err != nil {
			return err
		}
		err = exportSection(ctx, tx, run, "service_profiles", FetchServiceProfiles, func(p *ServiceProfile) Object { return Object{ServiceProfile: p} })
		if err == nil {
			err = exportLocations(ctx, store.New(tx), run)
		}
		if err != nil || e.NoSubscribers {
			return err
		}
		return exportSection(ctx, tx, run, "subscribers", FetchSubscribers, func(s *Subscriber) Object { return Object{Subscriber: s} })
	})
	if err != nil {
		return err
	}
	if err := run.writer.finish(); err != nil {
		return err
	}
	return run.out.Flush()
}

type export struct {
	Exporter

	out      *bufio.Writer
	writer   documentWriter
	warnings int
}

func exportSection[T any](
	ctx context.Context, tx pgx.Tx, e *export, section string,
	fetch func(context.Context, pgx.Tx, Selection) ([]T, error), wrap func(*T) Object,
) error {
	for selection := (Selection{Limit: exportPage, Secrets: e.Secrets, SecretKeys: e.Keys}); ; {
		page, err := fetch(ctx, tx, selection)
		if err != nil {
			return err
		}
		for i := range page {
			if selection.After, err = e.write(section, wrap(&page[i]), &page[i]); err != nil {
				return err
			}
		}
		if err := e.out.Flush(); err != nil || len(page) < exportPage {
			return err
		}
	}
}

// write writes the object that o holds, and returns its key.
func (e *export) write(section string, o Object, object any) (key string, err error) {
	stored := encode(object)
	key = stored.children[0].text
	if err := e.writer.write(section, &stored); err != nil {
		return key, err
	}
	if fault := importFault(&o, object, &stored); fault != "" {
		if e.warnings++; e.warnings <= MaxErrors {
			e.Warn(fmt.Sprintf("%s[%q]: %s", section, key, fault))
		}
	}
	return key, nil
}

// importFault finds what SQL may store and a document may not hold, such as a name that ends in a space.
func importFault(o *Object, object any, stored *node) string {
	if stored.size(maxObjectBytes) > maxObjectBytes {
		return fmt.Sprintf("an import will refuse it: it is larger than %d MiB", maxObjectBytes>>20)
	}
	if o.Check(); len(o.Errors) > 0 {
		return "an import will refuse " + o.Errors[0].Error()
	}
	if checked := encode(object); !checked.equal(stored) {
		return "an import will rewrite " + differences("", stored, &checked)[0]
	}
	return ""
}
