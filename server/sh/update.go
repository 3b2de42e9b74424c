package sh

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
	"pghss/server/internal/transaction"
	"pghss/server/peers"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// update is a PUR.
type update struct {
	query
	transaction.Write
	as       *peers.Peer
	document *shdata.Document
}

// update is Sh-Update (TS 29.328 6.1.2.1).
func (s *Service) update(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
	// Step 1.
	u := &update{Write: transaction.Write{Request: req}}
	refs, as, err := s.begin(ctx, req, updateRules, &u.query)
	if err != nil {
		return nil, err
	}
	u.as = as
	if err := u.readData(refs, s.config); err != nil {
		return nil, err
	}
	// Other data than repository data needs the subscriber's lock, which a batch must not wait for.
	u.Alone = u.hasOtherData()

	// Steps 2 to 6.
	if err := s.updates.Do(ctx, u); err != nil {
		return nil, u.blameLock(err)
	}
	return u.answer(), nil
}

// readData parses User-Data, which must hold something for each Data-Reference and nothing else.
func (u *update) readData(refs []shdata.Reference, config Config) (err error) {
	userData := u.Request.Find(shproto.UserData)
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
	u.plan()

	hash := sha256.New()
	hash.Write([]byte(u.Name.Written + "\x00"))
	hash.Write(diameter.BytesOf(userData))
	u.Digest = hash.Sum(nil)[:16]
	return nil
}

// hasOtherData reports whether it changes anything but repository data.
func (u *update) hasOtherData() bool { return len(u.items) > u.asksFor(shdata.RefRepositoryData) }

// updatable lists the references that have a writer.
var updatable = slices.DeleteFunc(shdata.References(), func(ref shdata.Reference) bool { return !Allows(ref, Update) })

// applyUpdates does steps 2 to 6 for a batch. An update that is refused writes nothing: repository data is written only
// after all its checks, and a request with other data is alone.
func (s *Service) applyUpdates(ctx context.Context, tx *transaction.Tx, batch []*update) error {
	lookups := make([]*subscriber.Lookup, len(batch))
	for i, u := range batch {
		lookups[i] = &u.Lookup
	}
	load := subscriber.Load
	if batch[0].hasOtherData() {
		load = subscriber.LockAndLoad
	}
	if err := load(ctx, tx.Queries, lookups, subscriber.LockVersions); err != nil {
		return err
	}
	changes := newRepositoryChanges(len(batch))
	for _, u := range batch {
		if err := s.applyUpdate(ctx, tx, u, changes); err != nil {
			return err
		}
	}
	tx.Last(changes.writes(ctx)...)
	return nil
}

// applyUpdate sets the Result of one update. An error ends the transaction.
func (s *Service) applyUpdate(ctx context.Context, tx *transaction.Tx, u *update, changes *repositoryChanges) (err error) {
	// Steps 2 to 3.
	if u.Result = u.checkUser(); u.Result != nil {
		return nil
	}
	// Step 5. It comes first here, because a resend can be recognised only under the locks.
	if u.Result = changes.checkLocks(u); u.Result != nil {
		return nil
	}
	if replayed, err := tx.Replayed(ctx, &u.Write); replayed || err != nil {
		return err
	}
	// Steps 4 to 4d.
	if err := u.writeOtherData(ctx, tx.Queries); err != nil {
		return err
	}
	// Step 6.
	u.Result, err = changes.add(ctx, tx.Queries, u, s.config)
	return err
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
	if err := subscriber.Load(ctx, tx, []*subscriber.Lookup{&written.Lookup}, subscriber.ReadVersions); err != nil {
		return err
	}
	return written.noteValues(ctx, tx, u.Request.Origin)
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
	if locked, ok := errors.AsType[lockedInstance](u.Result); ok {
		return u.blame(err, shdata.RefRepositoryData, locked.data)
	}
	if ref := u.items[0].ref; ref != shdata.RefRepositoryData {
		return u.blame(err, ref, nil)
	}
	return u.blame(err, shdata.RefRepositoryData, &u.document.RepositoryData[0])
}
