package sh

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/internal/transaction"
	"pghss/server/peers"
	"pghss/server/shdata"
)

// This file tracks which value of its data an AS holds, so that a notification is skipped only if the AS has it already.
// Repository data needs none of this, since every version is sent.

// tracked reports whether a notification of a reference depends on what the AS holds.
func tracked(ref shdata.Reference) bool {
	r := references[ref]
	return ref != shdata.RefRepositoryData && r.subscribe && r.render != nil
}

// digest returns the hash of an item's value, as in sh_subscriptions.last_digest, or nil if that isn't tracked.
func (q *query) digest(it item) []byte {
	if !tracked(it.ref) {
		return nil
	}
	return digestOf(q.notified(it))
}

func digestOf(d *shdata.Document) []byte {
	sum := sha256.Sum256(d.Marshal())
	return sum[:16]
}

func (q *query) mayBeSubscribed(as *peers.Peer) bool {
	return slices.ContainsFunc(q.items, func(it item) bool { return tracked(it.ref) && slices.Contains(as.Subscribes, int32(it.ref)) })
}

// readSubscriptions returns the statement, if one is needed, that sets the subscriptions of the queries that ask for them.
func readSubscriptions(ctx context.Context, queries []*query) []store.Step {
	var keys store.SubscriptionListParams
	for n, q := range queries {
		if q.subscriptions = nil; q.subscribedBy != "" && q.User.Found() {
			keys.SubscriberIds, keys.Identities = append(keys.SubscriberIds, q.User.SubscriberID), append(keys.Identities, q.User.Identity)
			keys.OriginHosts, keys.Ns = append(keys.OriginHosts, q.subscribedBy), append(keys.Ns, int32(n))
		}
	}
	if len(keys.Ns) == 0 {
		return nil
	}
	return []store.Step{func(tx *store.Queries) error {
		rows, err := tx.SubscriptionList(ctx, keys)
		for i := range rows {
			q := queries[rows[i].N]
			q.subscriptions = append(q.subscriptions, &rows[i].ShSubscription)
		}
		return err
	}}
}

// notePull is for an AS that pulls a value before the notification of it has had its turn. Should the value change back
// by then, the sender would find no difference and leave the AS with this one. So it is told what the AS has seen.
func (s *Service) notePull(ctx context.Context, q *query) error {
	var notes []store.Step
	for _, row := range q.subscriptions {
		if row.LastDigest == nil || q.asksFor(shdata.Reference(row.DataReference)) == 0 {
			continue
		}
		subscribed := queryOf(row)
		subscribed.User = q.User
		it := subscribed.items[0]
		if !slices.Contains(q.items, it) || subscribed.checkItem(it, Pull) != nil {
			continue
		}
		if digest := subscribed.digest(it); !bytes.Equal(digest, row.LastDigest) {
			note := store.SubscriptionNotePullParams{ID: row.ID, Digest: hex.EncodeToString(digest)}
			notes = append(notes, func(tx *store.Queries) error { return tx.SubscriptionNotePull(ctx, note) })
		}
	}
	if len(notes) == 0 {
		return nil
	}
	kind := db.Writing(applicationName)
	kind.Network, kind.LockTimeout = true, "0" // Only a lock on a whole table could be in its way.
	err := s.runner.Run(ctx, transaction.Reading, kind, func(tx *store.Queries) error { return tx.Finally(ctx, notes...) })
	if err == nil {
		s.queued([]string{q.subscribedBy})
	}
	return err
}

// noteValues records that an AS now has the values of q, so that its subscriptions don't send them again.
func (q *query) noteValues(ctx context.Context, tx *store.Queries, host string) error {
	// The lock has a statement of its own, so that the next ones see what a sender has just rendered.
	steps := []store.Step{func(tx *store.Queries) error {
		return tx.SubscriptionLockOfUser(ctx, store.SubscriptionLockOfUserParams{
			SubscriberID: q.User.SubscriberID, Identity: q.User.Identity, OriginHost: host,
		})
	}}
	for _, it := range q.items {
		note := store.SubscriptionNoteValueParams{
			Digest: q.digest(it), SubscriberID: q.User.SubscriberID, Identity: q.User.Identity, OriginHost: host,
			DataReference: int32(it.ref), AccessKey: q.accessKey(it), SipName: q.sipName(),
		}
		if note.Digest != nil {
			steps = append(steps, func(tx *store.Queries) error { return tx.SubscriptionNoteValue(ctx, note) })
		}
	}
	if len(steps) == 1 {
		return nil
	}
	return tx.Together(ctx, steps...)
}

// news compares the hashes of all the values that an AS may hold with the present one. If it must be told, news returns
// the notification. Either way it returns the hash of what the AS then holds.
//
// AUTHENTICATION_PENDING is never notified (6.1.4.1). It is a flag on an identity that is not registered, so it hides
// nothing: an AS that holds any other state than those two is told NOT_REGISTERED.
func news(present *shdata.Document, held [][]byte) (notification *shdata.Document, digest []byte) {
	exact := digestOf(present)
	notification, digest = present, exact
	if state := present.IMSUserState; state != nil && *state == shdata.AuthenticationPending {
		notification = &shdata.Document{IMSUserState: new(shdata.NotRegistered)}
		digest = digestOf(notification)
	}
	if slices.ContainsFunc(held, func(h []byte) bool { return !bytes.Equal(h, exact) && !bytes.Equal(h, digest) }) {
		return notification, digest
	}
	if slices.ContainsFunc(held, func(h []byte) bool { return bytes.Equal(h, exact) }) {
		return nil, exact
	}
	return nil, digest
}
