package outbox

import (
	"context"

	"github.com/jackc/pgx/v5"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/transaction"
)

// rendering is a snapshot, so a change that a rendered value lacks still has its own row afterwards.
var rendering = db.Kind{Options: pgx.TxOptions{IsoLevel: pgx.RepeatableRead}, Source: writing.Source, LockTimeout: writing.LockTimeout}

// render turns rows that say "changed" into rows that hold a value, and returns the streams that can go on. If that
// fails for a reason that will last, it finds the rows at fault by trying each alone, and gives them up.
func (s *sender) render(rows []*store.OutboxHeadsRow) ([]string, error) {
	advanced, err := s.renderTogether(rows)
	if !transaction.Permanent(err) {
		return advanced, err
	}
	advanced = nil
	for i, row := range rows {
		streams, err := s.renderTogether(rows[i : i+1])
		if transaction.Permanent(err) {
			streams, err = []string{row.Identity}, s.giveUpUnrendered(row, err)
		}
		if err != nil {
			return nil, err
		}
		advanced = append(advanced, streams...)
	}
	return advanced, nil
}

func (s *sender) renderTogether(rows []*store.OutboxHeadsRow) (advanced []string, err error) {
	streams := map[string][]string{}
	for _, row := range rows {
		streams[row.Application] = append(streams[row.Application], row.Identity)
	}
	err = s.outbox.transact(rendering, func(ctx context.Context, tx *store.Queries) error {
		for name, identities := range streams {
			rendered, err := s.outbox.applications[name].Notifier.Render(ctx, tx, s.host, identities)
			if err != nil {
				return err
			}
			advanced = append(advanced, rendered...)
		}
		return nil
	})
	return advanced, err
}

func (s *sender) giveUpUnrendered(row *store.OutboxHeadsRow, cause error) error {
	d := &delivery{application: s.outbox.applications[row.Application]}
	s.cannotSend(d, row.Identity, cause)
	err := s.outbox.transact(writing, func(ctx context.Context, tx *store.Queries) error { return s.giveUp(ctx, tx, d, row.Identity, row.ID) })
	if err == nil {
		s.outbox.counts.Refused.Add(1)
	}
	return err
}
