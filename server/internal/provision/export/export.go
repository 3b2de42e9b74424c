// Package export writes one snapshot of the database as a provisioning document, and warns of whatever an import of it
// would not bring back.
package export

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
	"pghss/server/internal/provision/format"
	"pghss/server/internal/provision/plan"
	"pghss/server/internal/transaction"
	"pghss/server/keyring"
)

// PageSize is how many objects are fetched at once.
const PageSize = 500

// Exporter writes the database in a format that an import reads.
type Exporter struct {
	Format format.Format
	// Secrets includes auth, which Keys decrypt.
	Secrets bool
	Keys    keyring.Ring
	// NoSubscribers leaves just what CSV cannot hold: peers, service profiles and HSS locations.
	NoSubscribers bool
	// Warn is told of whatever would not come back from importing the export.
	Warn func(string)
}

// Export streams one snapshot, and writes nothing to the database.
func (e Exporter) Export(ctx context.Context, pool *pgxpool.Pool, to io.Writer) error {
	out := bufio.NewWriterSize(to, format.BufferSize)
	writer, err := format.NewWriter(e.Format, out, e.Secrets, e.Warn)
	if err != nil {
		return err
	}
	run := &exportRun{Exporter: e, out: out, writer: writer}
	kind := db.Kind{Options: db.Snapshot.Options, Long: true}
	err = transaction.On(pool).RunTx(ctx, transaction.Importing, kind, func(tx pgx.Tx) error {
		err := exportSection(ctx, tx, run, "peers", plan.FetchPeers,
			func(p *document.Peer) document.Object { return document.Object{Peer: p} })
		if err != nil {
			return err
		}
		err = exportSection(ctx, tx, run, "service_profiles", plan.FetchServiceProfiles,
			func(p *document.ServiceProfile) document.Object { return document.Object{ServiceProfile: p} })
		if err == nil {
			err = exportLocations(ctx, store.New(tx), run)
		}
		if err != nil || e.NoSubscribers {
			return err
		}
		return exportSection(ctx, tx, run, "subscribers", plan.FetchSubscribers,
			func(s *document.Subscriber) document.Object { return document.Object{Subscriber: s} })
	})
	if err != nil {
		return err
	}
	if err := run.writer.Finish(); err != nil {
		return err
	}
	return run.out.Flush()
}

// exportRun is one call of Export.
type exportRun struct {
	Exporter

	out      *bufio.Writer
	writer   format.Writer
	warnings int
}

func exportSection[T any](
	ctx context.Context, tx pgx.Tx, e *exportRun, section string,
	fetch func(context.Context, pgx.Tx, plan.Selection) ([]T, error), wrap func(*T) document.Object,
) error {
	for selection := (plan.Selection{Limit: PageSize, Secrets: e.Secrets, SecretKeys: e.Keys}); ; {
		page, err := fetch(ctx, tx, selection)
		if err != nil {
			return err
		}
		for i := range page {
			if selection.After, err = e.write(section, wrap(&page[i]), &page[i]); err != nil {
				return err
			}
		}
		if err := e.out.Flush(); err != nil || len(page) < PageSize {
			return err
		}
	}
}

// write writes the object that o holds, and returns its key.
func (e *exportRun) write(section string, o document.Object, object any) (key string, err error) {
	makeImportable(&o)
	stored := format.Encode(object)
	key = stored.Children[0].Text
	if err := e.writer.Write(section, &stored); err != nil {
		return key, err
	}
	if fault := e.importFault(&o, object, &stored); fault != "" {
		if e.warnings++; e.warnings <= document.MaxErrors {
			e.Warn(fmt.Sprintf("%s[%q]: %s", section, key, fault))
		}
	}
	return key, nil
}

// importFault finds what a document may not hold, such as a name that ends in a space. The database refuses those, but
// may have some from before it did.
func (e *exportRun) importFault(o *document.Object, object any, stored *document.Node) string {
	if err := format.CheckSize(stored); err != nil {
		return "an import will refuse it: it " + err.Error()
	}
	if check.Object(o); len(o.Errors) > 0 {
		return "an import will refuse " + o.Errors[0].Error()
	}
	makeImportable(o) // The check has taken the "+" from numbers again.
	if checked := format.Encode(object); !checked.Equal(stored) {
		return "an import will rewrite " + document.Differences("", stored, &checked)[0]
	}
	// Escapes can double the size of XML.
	if limit := format.MaxObjectText / 2; e.Format == format.YAML && stored.Size(limit) > limit {
		return fmt.Sprintf("an import may refuse it: a YAML document may have %d MiB, so use JSON Lines", format.MaxObjectText>>20)
	}
	return ""
}
