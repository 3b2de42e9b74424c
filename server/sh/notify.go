package sh

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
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

// Notifier is Sh-Notif (6.1.4).
type Notifier struct{}

// Obsolete returns the rows for data that the AS may no longer subscribe to (6.2).
func (Notifier) Obsolete(ctx context.Context, tx *store.Queries, host string, rows []*store.OutboxHeadsRow) (ids []int64, err error) {
	permitted, err := tx.SubscriptionPermittedReferences(ctx, host)
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		if !slices.Contains(permitted, row.DataReference) {
			ids = append(ids, row.ID)
		}
	}
	return ids, nil
}

// Sweep deletes the subscriptions that have expired, or have lost their permission.
func (Notifier) Sweep(ctx context.Context, tx *store.Queries, most int32) (int64, error) {
	expired, err := tx.SubscriptionSweepExpired(ctx, most)
	if err != nil || expired == int64(most) {
		return expired, err
	}
	return expired, tx.SubscriptionSweepForbidden(ctx)
}

// Refused follows 6.1.4.1. Ending the subscriptions also drops what is queued for them.
func (Notifier) Refused(ctx context.Context, tx *store.Queries, host string, row *store.OutboxLeaseRow, result diameter.Result) error {
	end := store.SubscriptionDeleteRefusedParams{SubscriberID: row.SubscriberID, Identity: row.Identity, OriginHost: host, NamedAs: row.SubscriptionID}
	if result.Code == shproto.NoSubscriptionToData.Code && row.SubscriptionID != nil {
		end.ID = row.SubscriptionID
	} else if result != shproto.UserUnknown {
		return nil
	}
	return tx.SubscriptionDeleteRefused(ctx, end)
}

// Combinable reports whether two queued notifications for one AS and identity can share a PNR (6.1.4.1): the AS has
// Notif-Eff, the AVPs outside User-Data are the same, and the document has a separate place for each.
func (Notifier) Combinable(a, b *store.OutboxHeadsRow) bool {
	if !a.Combinable || !b.Combinable || a.RequestedIdentity != b.RequestedIdentity || subscriber.Value(a.UserName) != subscriber.Value(b.UserName) {
		return false
	}
	return a.DataReference != b.DataReference ||
		a.AccessKey != b.AccessKey && shdata.Reference(a.DataReference) != shdata.RefInitialFilterCriteria
}

// Request builds the PNR for one or more outbox rows that are Combinable.
func (Notifier) Request(route application.Route, rows []store.OutboxLeaseRow) (*diameter.Message, error) {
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
	kind := subscriber.KindOf(first.IdentityType)
	var avps diameter.AVPs
	if len(rows) > 1 {
		// TS 29.229 7.2.1: a request names the features that it was built with.
		avps = append(avps, shproto.NotifEff.AVP(true))
	}
	avps = append(avps, userIdentityAVP(kind, first.RequestedIdentity))
	if def := wildcardAVP(kind); def != nil {
		avps = append(avps, def.String(first.Identity))
	}
	if first.UserName != nil {
		avps = append(avps, diameter.UserName.String(*first.UserName))
	}
	avps = append(avps, shproto.UserData.Bytes(document.Marshal()))
	return shproto.NewRequest(shproto.CommandPushNotification, route, avps...), nil
}

func queuedDocument(row *store.OutboxLeaseRow) (*shdata.Document, error) {
	d, content := &shdata.Document{}, subscriber.Value(row.Content)
	switch row.Kind {
	case KindRepositoryData:
		data := shdata.RepositoryData{ServiceIndication: row.AccessKey, SequenceNumber: int(subscriber.Value(row.SequenceNumber))}
		if row.Content != nil {
			var err error
			if data.ServiceData, err = storedServiceData(content, row.Namespaces); err != nil {
				return nil, err
			}
		}
		d.RepositoryData = []shdata.RepositoryData{data}
	case KindRendered:
		return d, json.Unmarshal([]byte(content), d)
	case KindUEReachable:
		d.UEReachabilityForIP = &shdata.UEReachability{
			MME: content == mme, SGSN: content == sgsn, AMF3GPP: content == amf, AMFNon3GPP: content == amfNon3GPP,
		}
	case KindIdentityDeleted:
		d.DeletedIdentities = deletedIdentity(subscriber.KindOf(row.IdentityType), row.Identity)
	default:
		return nil, fmt.Errorf("unknown kind %q", row.Kind)
	}
	return d, nil
}
