package sh

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// The values of notification_outbox.kind.
const (
	KindRepositoryData  = "repository_data"
	KindChanged         = "changed"
	KindRendered        = "rendered"
	KindUEReachable     = "ue_reachable"
	KindIdentityDeleted = "identity_deleted"
)

// Notifier is Sh-Notif (6.1.4) as an outbox.Protocol.
type Notifier struct{}

// Owns reports whether a row is for Sh.
func (Notifier) Owns(dataReference int32) bool { return dataReference >= 0 }

// Unrendered reports whether a row only says that data may have changed.
func (Notifier) Unrendered(kind string) bool { return kind == KindChanged }

// ResultName names the result of a PNA.
func (Notifier) ResultName(result diameter.Result) string { return shproto.ResultName(result) }

// Render leaves one row for each subscription whose value differs from the last.
func (Notifier) Render(ctx context.Context, tx *store.Queries, host string, streams []string) (advanced []string, err error) {
	rows, err := tx.OutboxChangedSubscriptions(ctx, store.OutboxChangedSubscriptionsParams{Identities: streams, OriginHost: host})
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	subscriptions := make([]store.ShSubscription, len(rows))
	for i, row := range rows {
		subscriptions[i] = row.ShSubscription
	}
	changes, err := renderChanges(ctx, tx, subscriptions)
	if err != nil {
		return nil, err
	}

	freeze := store.OutboxFreezeParams{OriginHost: host}
	done := store.OutboxDeleteChangedParams{OriginHost: host, Identities: streams}
	for i, change := range changes {
		subscription := &subscriptions[i]
		advanced = append(advanced, subscription.Identity)
		done.SubscriptionIds = append(done.SubscriptionIds, subscription.ID)
		if change.Content != "" {
			freeze.Identities, freeze.Ids = append(freeze.Identities, subscription.Identity), append(freeze.Ids, rows[i].FirstID)
			freeze.SubscriptionIds, freeze.Combinable = append(freeze.SubscriptionIds, subscription.ID), append(freeze.Combinable, change.Combinable)
			freeze.Contents, freeze.Digests = append(freeze.Contents, change.Content), append(freeze.Digests, change.Digest)
		}
	}
	if err := tx.OutboxFreeze(ctx, freeze); err != nil {
		return nil, err
	}
	return advanced, tx.OutboxDeleteChanged(ctx, done)
}

// Refused follows 6.1.4.1. Ending the subscriptions also drops what is queued for them.
func (Notifier) Refused(ctx context.Context, tx *store.Queries, host string, row *store.OutboxLeaseRow, result diameter.Result) error {
	end := store.SubscriptionDeleteRefusedParams{SubscriberID: row.SubscriberID, Identity: row.Identity, OriginHost: host}
	if result.Code == shproto.NoSubscriptionToData.Code && row.SubscriptionID != nil {
		end.ID = row.SubscriptionID
	} else if result != shproto.UserUnknown {
		return nil
	}
	return tx.SubscriptionDeleteRefused(ctx, end)
}

// Change is the present value of a subscription's data.
type Change struct {
	// Content is the value as notification_outbox.content holds it, or empty if the AS is not to be told.
	Content string
	Digest  []byte
	// Combinable says that it may share a PNR.
	Combinable bool
}

// renderChanges reads the data of each subscription. tx must be a snapshot.
func renderChanges(ctx context.Context, tx *store.Queries, subscriptions []store.ShSubscription) ([]Change, error) {
	queries := make([]*query, len(subscriptions))
	for i, subscription := range subscriptions {
		queries[i] = queryOf(subscription)
	}
	if err := load(ctx, tx, queries, readVersions); err != nil {
		return nil, err
	}
	changes := make([]Change, len(queries))
	for i, q := range queries {
		if !q.user.found() {
			continue
		}
		document := q.notified(q.items[0])
		digest := digestOf(document)
		// 6.1.4.1: an authentication that ends in the state that it began in is never seen.
		pending := document.IMSUserState != nil && *document.IMSUserState == shdata.AuthenticationPending
		if pending || bytes.Equal(digest, subscriptions[i].LastDigest) {
			continue
		}
		content, err := json.Marshal(document)
		if err != nil {
			return nil, err
		}
		// Beside other data, the AS could not tell that an element is missing on purpose.
		changes[i] = Change{string(content), digest, subscriptions[i].Combinable && len(document.Emptied) == 0}
	}
	return changes, nil
}

// queryOf returns the query that a subscription was made with.
func queryOf(s store.ShSubscription) *query {
	ref := shdata.Reference(s.DataReference)
	q := &query{
		name:  userName{kinds: kindByType[s.IdentityType], written: s.RequestedIdentity, canonical: s.Identity},
		items: []item{{ref, s.AccessKey}}, serverName: value(s.ServerName),
	}
	if q.name.kinds.wildcardAVP() != nil {
		q.name.wildcard = s.Identity
		if requested, err := identity.Parse(s.RequestedIdentity); err == nil {
			q.name.canonical = requested.Canonical
		}
	}
	if references[ref].device != noDevice {
		q.privateIdentity = s.AccessKey
	}
	if s.Combinable {
		q.features = shproto.NotifEff
	}
	return q
}

// notified returns an item as a notification gives it, which needs a mark for removed data (6.1.4.1).
func (q *query) notified(it item) *shdata.Document {
	r, d := references[it.ref], &shdata.Document{}
	r.render(q, it.key, d)
	if r.markRemoved != nil {
		r.markRemoved(d)
	}
	if d.IsEmpty() {
		d.Emptied = []shdata.Reference{it.ref}
	}
	return d
}

// digest returns sh_subscriptions.last_digest for an item, or nil if its notifications are never skipped.
func (q *query) digest(it item) []byte {
	if r := references[it.ref]; it.ref == shdata.RefRepositoryData || !r.subscribe || r.render == nil {
		return nil
	}
	return digestOf(q.notified(it))
}

func digestOf(d *shdata.Document) []byte {
	sum := sha256.Sum256(d.Marshal())
	return sum[:16]
}

// Combinable reports whether two queued notifications for one AS and identity can share a PNR (6.1.4.1): the AS has
// Notif-Eff, the AVPs outside User-Data are the same, and the document has a separate place for each.
func (Notifier) Combinable(a, b *store.OutboxHeadsRow) bool {
	if !a.Combinable || !b.Combinable || a.RequestedIdentity != b.RequestedIdentity || value(a.UserName) != value(b.UserName) {
		return false
	}
	return a.DataReference != b.DataReference ||
		a.AccessKey != b.AccessKey && shdata.Reference(a.DataReference) != shdata.RefInitialFilterCriteria
}

// Request builds the PNR for one or more outbox rows that are Combinable.
func (Notifier) Request(route shproto.Route, rows []store.OutboxLeaseRow) (*diameter.Message, error) {
	document := &shdata.Document{}
	identitySets := 0
	for i := range rows {
		part, err := queuedDocument(&rows[i])
		if err != nil {
			return nil, fmt.Errorf("notification %d: %w", rows[i].ID, err)
		}
		document.Merge(part)
		if shdata.Reference(rows[i].DataReference) == shdata.RefIMSPublicIdentity {
			identitySets = max(identitySets+1, int(rows[i].IdentitySets))
		}
	}
	if identitySets == 1 {
		unnameIdentitySet(document)
	}

	first := &rows[0]
	kind := kindByType[first.IdentityType]
	var avps diameter.AVPs
	if len(rows) > 1 {
		// TS 29.229 7.2.1: a request names the features that it was built with.
		avps = append(avps, shproto.NotifEff.AVP(true))
	}
	avps = append(avps, kind.userIdentityAVP(first.RequestedIdentity))
	if def := kind.wildcardAVP(); def != nil {
		avps = append(avps, def.String(first.Identity))
	}
	if first.UserName != nil {
		avps = append(avps, diameter.UserName.String(*first.UserName))
	}
	avps = append(avps, shproto.UserData.Bytes(document.Marshal()))
	return shproto.NewRequest(shproto.CommandPushNotification, route, avps...), nil
}

func queuedDocument(row *store.OutboxLeaseRow) (*shdata.Document, error) {
	d, content := &shdata.Document{}, value(row.Content)
	switch row.Kind {
	case KindRepositoryData:
		data := shdata.RepositoryData{ServiceIndication: row.AccessKey, SequenceNumber: int(value(row.SequenceNumber))}
		if row.Content != nil {
			stored, err := storedServiceData(content, row.Namespaces)
			if err != nil {
				return nil, err
			}
			data.ServiceData = &stored
		}
		d.RepositoryData = []shdata.RepositoryData{data}
	case KindRendered:
		return d, json.Unmarshal([]byte(content), d)
	case KindUEReachable:
		d.UEReachabilityForIP = &shdata.UEReachability{
			MME: content == mme, SGSN: content == sgsn, AMF3GPP: content == amf, AMFNon3GPP: content == amfNon3GPP,
		}
	case KindIdentityDeleted:
		d.DeletedIdentities = deletedIdentity(kindByType[row.IdentityType], row.Identity)
	default:
		return nil, fmt.Errorf("unknown kind %q", row.Kind)
	}
	return d, nil
}
