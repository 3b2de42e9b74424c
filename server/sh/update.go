package sh

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"slices"
	"strings"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/peers"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// update is a PUR.
type update struct {
	query
	request  *diameter.Request
	as       *peers.Peer
	document *shdata.Document
	// digest tells a resend from another request with the same End-to-End identifier.
	digest []byte

	// alone says that it gets a transaction of its own.
	alone bool
	// result is its own outcome in a shared transaction, and holds only if that commits.
	result error
}

// update is Sh-Update (TS 29.328 6.1.2.1).
func (s *Service) update(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
	// Step 1.
	u := &update{request: req}
	refs, as, err := s.begin(ctx, req, updateRules, &u.query)
	if err != nil {
		return nil, err
	}
	u.as = as
	if err := u.readData(refs, s.config); err != nil {
		return nil, err
	}
	// Other data than repository data needs the subscriber's lock, which a batch must not wait for.
	u.alone = u.hasOtherData()

	// Steps 2 to 6.
	if err := s.whileContended(ctx, req, func(spare bool) error { return s.attemptUpdate(ctx, u, spare) }); err != nil {
		return nil, u.blameLock(err)
	}
	return u.answer(), nil
}

// readData parses User-Data, which must hold something for each Data-Reference and nothing else.
func (u *update) readData(refs []shdata.Reference, config Config) (err error) {
	userData := u.request.Find(shproto.UserData)
	if u.document, err = shdata.Parse(diameter.BytesOf(userData), config.MaxXMLDepth); err != nil {
		return diameter.Invalid(userData, "User-Data: %v", err)
	}
	if len(u.document.Ignored) > 0 {
		return diameter.Invalid(userData, "User-Data holds %s, which cannot be updated", u.document.Ignored[0])
	}
	for _, ref := range updatable {
		if !slices.Contains(refs, ref) && len(references[ref].write.keys(u.document)) > 0 {
			return diameter.Invalid(userData, "User-Data holds %s, which no Data-Reference names", ref)
		}
	}
	for _, ref := range refs {
		keys := references[ref].write.keys(u.document)
		switch {
		case len(keys) == 0:
			return diameter.Invalid(userData, "Data-Reference names %s, but User-Data holds none", ref)
		case len(keys) > 1 && ref == shdata.RefRepositoryData && !u.features.Has(shproto.UpdateEff):
			return diameter.Invalid(userData, "send one RepositoryData, or list Update-Eff in Supported-Features")
		case len(keys) > config.MaxInstances:
			return diameter.Errorf(shproto.TooMuchData, "send at most %d instances of %s in one request", config.MaxInstances, ref)
		}
		for i, key := range keys {
			if references[ref].key != nil && !validKey(key) {
				return diameter.Invalid(userData, "the name of each %s must be 1 to %d bytes of text on one line", ref, maxKeyBytes)
			}
			if slices.Contains(keys[:i], key) {
				return diameter.Invalid(userData, "User-Data holds the %s %q twice", ref, key)
			}
			u.items = append(u.items, item{ref, key})
		}
	}

	hash := sha256.New()
	hash.Write([]byte(u.name.written + "\x00"))
	hash.Write(diameter.BytesOf(userData))
	u.digest = hash.Sum(nil)[:16]
	return nil
}

// hasOtherData reports whether it changes anything but repository data.
func (u *update) hasOtherData() bool { return len(u.items) > u.asksFor(shdata.RefRepositoryData) }

// updatable lists the references that have a writer.
var updatable = slices.DeleteFunc(shdata.References(), func(ref shdata.Reference) bool { return !Allows(ref, Update) })

// errLeaveBatch is the result of an update whose shared transaction failed, perhaps for a neighbour's sake.
var errLeaveBatch = errors.New("the shared transaction was rolled back")

func (s *Service) attemptUpdate(ctx context.Context, u *update, spare bool) error {
	if !u.alone {
		if err := s.updates.Do(ctx, u); !errors.Is(err, errLeaveBatch) {
			return cmp.Or(err, u.result)
		}
		u.alone = true
	}
	err := s.alone.Write(ctx, writing, spare, func(kind db.Kind) error { return s.commitUpdates(ctx, kind, []*update{u}) })
	return cmp.Or(err, u.result)
}

func (s *Service) updateBatch(ctx context.Context, batch []*update) error {
	err := s.commitUpdates(ctx, writing, batch)
	if db.RolledBack(err) {
		return errLeaveBatch
	}
	return err
}

// commitUpdates applies updates in one transaction. One that is refused gets its result and writes nothing: repository
// data is written only after all its checks, and a request with other data is alone and rolls the transaction back.
func (s *Service) commitUpdates(ctx context.Context, kind db.Kind, batch []*update) error {
	var queuedFor string
	err := kind.Run(ctx, s.pool, func(tx *store.Queries) error {
		if err := loadUpdates(ctx, tx, batch); err != nil {
			return err
		}
		changes := newRepositoryChanges(len(batch))
		var applied store.AppliedUpdateRecordParams
		for _, u := range batch {
			fresh, err := s.applyUpdate(ctx, tx, u, changes)
			if err != nil {
				return err
			}
			if fresh {
				applied.OriginHosts = append(applied.OriginHosts, u.request.Origin)
				applied.EndToEndIds = append(applied.EndToEndIds, int64(u.request.Header.EndToEndID))
				applied.Digests = append(applied.Digests, u.digest)
			}
		}
		if len(applied.Digests) == 0 {
			return nil
		}
		return tx.Together(ctx, append(changes.writes(ctx), func(tx *store.Queries) (err error) {
			queuedFor, err = tx.AppliedUpdateRecord(ctx, applied)
			return err
		})...)
	})
	if err == nil && queuedFor != "" {
		s.queued(strings.Fields(queuedFor))
	}
	return err
}

func loadUpdates(ctx context.Context, tx *store.Queries, batch []*update) error {
	if u := batch[0]; u.hasOtherData() {
		return lockAndLoad(ctx, tx, &u.query, lockVersions)
	}
	queries := make([]*query, len(batch))
	for i, u := range batch {
		queries[i] = &u.query
	}
	return load(ctx, tx, queries, lockVersions)
}

// applyUpdate does steps 2 to 6 for one update and sets its result. It reports whether there is something to commit.
// An error ends the transaction.
func (s *Service) applyUpdate(ctx context.Context, tx *store.Queries, u *update, changes *repositoryChanges) (bool, error) {
	// Steps 2 to 3.
	if u.result = u.checkUser(); u.result != nil {
		return false, nil
	}
	// Step 5. It comes first here because the original of a resend may be the writer that holds the lock.
	if u.result = changes.checkLocks(u); u.result != nil {
		return false, nil
	}
	if u.request.Retransmitted() {
		again, err := tx.AppliedUpdateExists(ctx, store.AppliedUpdateExistsParams{
			OriginHost: u.request.Origin, EndToEndID: int64(u.request.Header.EndToEndID), Digest: u.digest,
		})
		// A resend is recorded too. The original may be visible although no synchronous standby has it yet, and only a
		// commit that writes waits for that.
		if again || err != nil {
			return again, err
		}
	}
	// Steps 4 to 4d.
	if err := u.writeOtherData(ctx, tx); err != nil {
		return false, err
	}
	// Step 6.
	refusal, err := changes.add(ctx, tx, u, s.config)
	if refusal != nil && u.alone {
		return false, refusal
	}
	u.result = refusal
	return refusal == nil && err == nil, err
}

// writeOtherData stores everything but repository data.
func (u *update) writeOtherData(ctx context.Context, tx *store.Queries) error {
	wrote := false
	for i, it := range u.items {
		apply := references[it.ref].write.apply
		if apply == nil || i > 0 && u.items[i-1].ref == it.ref {
			continue
		}
		err := u.checkItem(it, Update)
		if err == nil {
			err = apply(ctx, tx, u)
		}
		if err != nil {
			return u.blame(err, it.ref, nil)
		}
		wrote = true
	}
	if !wrote {
		return nil
	}
	// The AS knows what it wrote, so its own subscriptions to that stay silent. The reload has its own copy of the
	// query, which leaves the versions of repository data as they were locked.
	written := u.query
	if err := load(ctx, tx, []*query{&written}, readVersions); err != nil {
		return err
	}
	return written.noteValues(ctx, tx, u.request.Origin)
}

// blame adds to a refusal which part of the request it is for, where there were several (6.1.2.1, last paragraphs).
func (u *update) blame(err error, ref shdata.Reference, data *shdata.RepositoryData) error {
	refusal, ok := errors.AsType[*diameter.Error](err)
	if !ok {
		return err
	}
	if data != nil && u.features.Has(shproto.UpdateEff) && len(u.items) > 1 {
		refusal.AVPs = append(refusal.AVPs, shproto.RepositoryDataID.Group(
			shproto.ServiceIndication.String(data.ServiceIndication), shproto.SequenceNumber.Uint32(uint32(data.SequenceNumber))))
	}
	return u.blameReference(refusal, ref)
}

// blameLock names the data that a request gave up waiting for.
func (u *update) blameLock(err error) error {
	if refusal, ok := errors.AsType[*diameter.Error](err); !ok || refusal.Result != shproto.PriorUpdateInProgress {
		return err
	}
	if locked, ok := errors.AsType[lockedInstance](u.result); ok {
		return u.blame(err, shdata.RefRepositoryData, locked.data)
	}
	if ref := u.items[0].ref; ref != shdata.RefRepositoryData {
		return u.blame(err, ref, nil)
	}
	return u.blame(err, shdata.RefRepositoryData, &u.document.RepositoryData[0])
}
