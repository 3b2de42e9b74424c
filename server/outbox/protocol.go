package outbox

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/shproto"
)

// Protocol knows what some of the rows mean. All the rows of a stream belong to one.
type Protocol interface {
	// Owns reports whether rows with this data_reference are its own.
	Owns(dataReference int32) bool
	// Unrendered reports whether a row of this kind only says that something may have changed.
	Unrendered(kind string) bool
	// Render replaces such rows of some streams by the values that differ from the last ones. They are stored, so that a
	// resend is the same message. tx is a snapshot. It returns the streams that it got anywhere with.
	Render(ctx context.Context, tx *store.Queries, host string, streams []string) ([]string, error)
	// Combinable reports whether two rows can share a message.
	Combinable(a, b *store.OutboxHeadsRow) bool
	// Request builds the message for one row, or for several that are Combinable.
	Request(route shproto.Route, rows []store.OutboxLeaseRow) (*diameter.Message, error)
	// Refused does what follows when a row is given up for this result. It must wait for no lock.
	Refused(ctx context.Context, tx *store.Queries, host string, row *store.OutboxLeaseRow, result diameter.Result) error
	ResultName(diameter.Result) string
}

func (o *Outbox) protocolOf(dataReference int32) Protocol {
	return o.config.Protocols[slices.IndexFunc(o.config.Protocols, func(p Protocol) bool { return p.Owns(dataReference) })]
}

func (s *sender) render(changed map[Protocol][]string) (advanced []string, err error) {
	kind := db.Writing("outbox")
	kind.Options.IsoLevel = pgx.RepeatableRead
	err = s.outbox.transact(kind, func(ctx context.Context, tx *store.Queries) error {
		for protocol, streams := range changed {
			rendered, err := protocol.Render(ctx, tx, s.host, streams)
			if err != nil {
				return err
			}
			advanced = append(advanced, rendered...)
		}
		return nil
	})
	return advanced, err
}
