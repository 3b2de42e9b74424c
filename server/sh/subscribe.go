package sh

import (
	"context"
	"errors"
	"slices"
	"time"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
	"pghss/server/internal/transaction"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// subscription is an SNR.
type subscription struct {
	query
	transaction.Write
	avps diameter.AVPs // of its answer
}

// subscribe is Sh-Subs-Notif (TS 29.328 6.1.3.1). One transaction makes it all or nothing (steps 7 to 8a).
func (s *Service) subscribe(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
	// Step 1.
	n := &subscription{Write: transaction.Write{Request: req, Digest: transaction.DigestOf(req), Alone: true}}
	if _, err := s.readQuery(ctx, req, subscribeRules, &n.query); err != nil {
		return nil, err
	}
	n.subscribedBy = req.Origin
	if err := s.subscriptions.Do(ctx, n); err != nil {
		return nil, err
	}
	return n.avps, nil
}

func (s *Service) applySubscription(ctx context.Context, tx *transaction.Tx, alone []*subscription) error {
	n, req := alone[0], alone[0].Request
	// Step 9: the locks wait for updates in progress, so that each change is in the answer or is notified.
	if err := subscriber.LockAndLoad(ctx, tx.Queries, []*subscriber.Lookup{&n.Lookup}, subscriber.ReadVersions); err != nil {
		return err
	}
	replayed, err := tx.Replayed(ctx, &n.Write)
	if err != nil {
		return err
	}
	// Steps 2 to 3a, and 5.
	refusal := n.check(Subscribe)
	if refusal == nil {
		refusal = n.holdRepositoryData(ctx, tx.Queries)
	}
	if _, refused := errors.AsType[*diameter.Error](refusal); refusal != nil && !refused {
		return refusal
	}

	// Steps 4 and 6.
	n.avps = n.answer()
	if action, _ := req.Uint32(shproto.SubsReqType); action == shproto.Unsubscribe {
		if !replayed {
			err = n.unsubscribe(ctx, tx.Queries, refusal)
		}
	} else if err = refusal; err == nil {
		err = s.startSubscriptions(ctx, tx.Queries, n, replayed)
	}
	if err != nil || refusal != nil {
		return err
	}

	// Step 10.
	if wanted, _ := req.Uint32(shproto.SendDataIndication); wanted == shproto.UserDataRequested {
		return n.addData(ctx, tx.Queries)
	}
	return nil
}

// addData differs from Sh-Pull in sending the marks for unavailable data even if that is all there is.
func (n *subscription) addData(ctx context.Context, tx *store.Queries) error {
	// Annex C.1: the sets go by their own names once the AS has subscribed to several, in however many requests.
	identitySets := n.asksFor(shdata.RefIMSPublicIdentity)
	if identitySets == 1 {
		if err := tx.Together(ctx, readSubscriptions(ctx, []*query{&n.query})...); err != nil {
			return err
		}
		for _, row := range n.subscriptions {
			other := item{shdata.RefIMSPublicIdentity, row.AccessKey}
			if shdata.Reference(row.DataReference) == other.ref && row.SipName == n.sipName() && !slices.Contains(n.items, other) {
				identitySets++
			}
		}
	}
	document := &shdata.Document{}
	if n.render(document, identitySets); !document.IsEmpty() {
		n.avps = append(n.avps, shproto.UserData.Bytes(document.Marshal()))
	}
	return n.noteValues(ctx, tx, n.Request.Origin)
}

// holdRepositoryData locks and reads the requested instances, which must all exist.
func (q *query) holdRepositoryData(ctx context.Context, tx *store.Queries) error {
	var ids []int64
	for _, it := range q.items {
		if it.ref != shdata.RefRepositoryData {
			continue
		}
		stored := q.User.Document(it.key)
		if stored == nil {
			return diameter.Errorf(shproto.SubsDataAbsent, "%s has no repository data %q; create it first", q.User.Identity, it.key)
		}
		ids = append(ids, stored.ID)
	}
	if len(ids) == 0 {
		return nil
	}
	rows, err := tx.RepositoryDataHold(ctx, ids)
	if err != nil {
		return err
	}
	if len(rows) < len(ids) {
		return db.ErrContended
	}
	for _, row := range rows {
		stored := &q.User.Documents[slices.IndexFunc(q.User.Documents, func(d subscriber.Document) bool { return d.ID == row.ID })]
		stored.SequenceNumber, stored.ServiceData, stored.Namespaces = int(row.SequenceNumber), row.ServiceData, row.Namespaces
	}
	return nil
}

// expiry returns the earlier of Expiry-Time and the operator's maximum, by the database's clock, or nil for never.
func (s *Service) expiry(ctx context.Context, tx *store.Queries, req *diameter.Request) (*time.Time, error) {
	var expiry *time.Time
	if requested, ok := req.Time(shproto.ExpiryTime); ok {
		expiry = &requested
	}
	if s.config.MaxSubscriptionTime == 0 {
		return expiry, nil
	}
	now, err := tx.ClockRead(ctx)
	if err != nil {
		return nil, err
	}
	if latest := now.Add(s.config.MaxSubscriptionTime).Truncate(time.Second); expiry == nil || latest.Before(*expiry) {
		expiry = &latest
	}
	return expiry, nil
}

// accessKey returns sh_subscriptions.access_key, which for the data of a device is User-Name.
func (q *query) accessKey(it item) string {
	if references[it.ref].device != noDevice {
		return q.privateIdentity
	}
	return it.key
}

// startSubscriptions only gives the answer its Expiry-Time if the request is replayed.
func (s *Service) startSubscriptions(ctx context.Context, tx *store.Queries, n *subscription, replayed bool) error {
	q, req := &n.query, n.Request
	expiry, err := s.expiry(ctx, tx, req)
	if expiry != nil {
		n.avps = append(n.avps, shproto.ExpiryTime.Time(*expiry))
	}
	if err != nil || replayed {
		return err
	}
	whose := store.SubscriptionDeleteExpiredOfUserParams{SubscriberID: q.User.SubscriberID, Identity: q.User.Identity, OriginHost: req.Origin}
	steps := []store.Step{
		func(tx *store.Queries) error { return tx.NotificationRouteSet(ctx, application.RouteBack(req)) },
		// Renewing an expired subscription would bring its queued notifications back, if the sweeper hadn't been yet.
		func(tx *store.Queries) error { return tx.SubscriptionDeleteExpiredOfUser(ctx, whose) },
	}
	for _, it := range q.items {
		row := store.SubscriptionSetParams{
			SubscriberID: q.User.SubscriberID, OriginHost: req.Origin, Identity: q.User.Identity,
			IdentityType: q.User.Kind.Word(), RequestedIdentity: q.Name.Written, SipName: q.sipName(),
			DataReference: int32(it.ref), AccessKey: q.accessKey(it),
			Combinable: q.features.Has(shproto.NotifEff), ExpiresAt: expiry, LastDigest: q.digest(it),
		}
		if q.privateIdentity != "" {
			row.UserName = &q.privateIdentity
		}
		if it.ref == shdata.RefDSAI {
			row.ServerName = &q.serverName
		}
		if it.ref == shdata.RefRepositoryData {
			row.RepositoryDataID = &q.User.Document(it.key).ID
		}
		steps = append(steps, func(tx *store.Queries) error { return tx.SubscriptionSet(ctx, row) })
	}
	return tx.Together(ctx, append(steps, func(tx *store.Queries) error {
		return tx.SubscriptionRestate(ctx, store.SubscriptionRestateParams(whose))
	})...)
}
