package sh

import (
	"context"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/shproto"
)

// pull is Sh-Pull (TS 29.328 6.1.1.1).
func (s *Service) pull(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
	// Step 1.
	q, err := s.readQuery(ctx, req, pullRules)
	if err != nil {
		return nil, err
	}
	// Step 4 needs no wait: a snapshot shows no part of an update that is in progress.
	if err := s.read(ctx, q); err != nil {
		return nil, err
	}
	// Steps 2 to 3a.
	if err := q.check(Pull); err != nil {
		return nil, err
	}
	// Step 5. The marks for unavailable data are sent only beside data that is available.
	answer := q.answer()
	if document, available := q.render(); available {
		answer = append(answer, shproto.UserData.Bytes(document.Marshal()))
	}
	return answer, nil
}

// read loads q from one snapshot. The commonest request needs only the first statement of find, which is a snapshot
// by itself, so that is tried without a transaction.
func (s *Service) read(ctx context.Context, q *query) error {
	if q.reads() == 0 {
		if err := s.finds.Do(ctx, q); err != nil || q.user.found() {
			return err
		}
	}
	return s.reads.Do(ctx, q)
}

func (s *Service) findBatch(ctx context.Context, queries []*query) error {
	return findExactly(ctx, store.New(s.pool), queries, readData)
}

func (s *Service) readBatch(ctx context.Context, queries []*query) error {
	return db.Snapshot.Run(ctx, s.pool, func(tx *store.Queries) error {
		if err := find(ctx, tx, queries, readData); err != nil {
			return err
		}
		return tx.Finally(ctx, partReads(ctx, queries)...)
	})
}
