package sh

import (
	"context"
	"sync"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// pull is Sh-Pull (TS 29.328 6.1.1.1). A request that came from no peer is a preview, and leaves no trace.
func (s *Service) pull(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
	// Step 1.
	q := &query{}
	as, err := s.readQuery(ctx, req, pullRules, q)
	if err != nil {
		return nil, err
	}
	if req.Peer.Host != "" && q.mayBeSubscribed(as) {
		q.subscribedBy = req.Origin
	}
	// Step 4 needs no wait: a snapshot shows no part of an update that is in progress.
	if err := s.read(ctx, q); err != nil {
		return nil, err
	}
	// Steps 2 to 3a.
	if err := q.check(Pull); err != nil {
		return nil, err
	}
	if err := s.notePull(ctx, q); err != nil {
		return nil, err
	}
	// Step 5. The marks for unavailable data are sent only beside data that is available.
	answer := q.answer()
	document := spareDocuments.Get().(*shdata.Document)
	if q.render(document, q.asksFor(shdata.RefIMSPublicIdentity)) {
		answer = append(answer, shproto.UserData.Bytes(document.Marshal()))
	}
	*document = shdata.Document{}
	spareDocuments.Put(document)
	return answer, nil
}

// spareDocuments are empty. A new one for each UDR would be a sixteenth of all that it allocates.
var spareDocuments = sync.Pool{New: func() any { return new(shdata.Document) }}

// read loads q from one snapshot. The commonest request needs only the first statement of a look-up, so that is tried
// without a transaction.
func (s *Service) read(ctx context.Context, q *query) error {
	if q.Parts == 0 {
		if err := s.finds.Do(ctx, q); err != nil || q.User.Found() {
			return err
		}
	}
	return s.reads.Do(ctx, q)
}

func findBatch(ctx context.Context, tx *store.Queries, queries []*query) error {
	return subscriber.ResolveFirst(ctx, tx, lookupsOf(queries), subscriber.ReadContent)
}

func readBatch(ctx context.Context, tx *store.Queries, queries []*query) error {
	lookups := lookupsOf(queries)
	if err := subscriber.Resolve(ctx, tx, lookups, subscriber.ReadContent); err != nil {
		return err
	}
	return tx.Finally(ctx, append(subscriber.Reads(ctx, lookups), readSubscriptions(ctx, queries)...)...)
}
