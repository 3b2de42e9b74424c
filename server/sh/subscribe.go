package sh

import (
	"cmp"
	"context"
	"slices"
	"time"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// subscribe is Sh-Subs-Notif (TS 29.328 6.1.3.1). One transaction makes it all or nothing (steps 7 to 8a).
func (s *Service) subscribe(ctx context.Context, req *diameter.Request) (answer diameter.AVPs, err error) {
	// Step 1.
	q, err := s.readQuery(ctx, req, subscribeRules)
	if err != nil {
		return nil, err
	}
	err = s.whileContended(ctx, req, func(spare bool) error {
		return s.alone.Write(ctx, writing, spare, func(kind db.Kind) error {
			return kind.Run(ctx, s.pool, func(tx *store.Queries) (err error) {
				answer, err = s.applySubscription(ctx, tx, req, q)
				return err
			})
		})
	})
	return answer, err
}

func (s *Service) applySubscription(ctx context.Context, tx *store.Queries, req *diameter.Request, q *query) (diameter.AVPs, error) {
	// Step 9: the locks wait for updates in progress, so that each change is in the answer or is notified.
	if err := lockAndLoad(ctx, tx, q, readVersions); err != nil {
		return nil, err
	}
	action, _ := req.Uint32(shproto.SubsReqType)
	// Steps 2 to 3a.
	if err := q.check(Subscribe); err != nil {
		return nil, err
	}
	// Step 5.
	if err := q.holdRepositoryData(ctx, tx); err != nil {
		return nil, err
	}

	// Steps 4 and 6.
	answer := q.answer()
	if action == shproto.Unsubscribe {
		if err := q.endSubscriptions(ctx, tx, req.Origin); err != nil {
			return nil, err
		}
	} else {
		expiry, err := s.expiry(ctx, tx, req)
		if err != nil {
			return nil, err
		}
		if err := q.startSubscriptions(ctx, tx, req, expiry); err != nil {
			return nil, err
		}
		if expiry != nil {
			answer = append(answer, shproto.ExpiryTime.Time(*expiry))
		}
	}

	// Step 10. Unlike Sh-Pull, it sends the marks for unavailable data even if that is all there is.
	if wanted, _ := req.Uint32(shproto.SendDataIndication); wanted == shproto.UserDataRequested {
		if document, _ := q.render(); !document.IsEmpty() {
			answer = append(answer, shproto.UserData.Bytes(document.Marshal()))
		}
		return answer, q.noteValues(ctx, tx, req.Origin)
	}
	return answer, nil
}

// holdRepositoryData locks and reads the requested instances, which must all exist.
func (q *query) holdRepositoryData(ctx context.Context, tx *store.Queries) error {
	var ids []int64
	for _, it := range q.items {
		if it.ref != shdata.RefRepositoryData {
			continue
		}
		stored := q.user.instance(it.key)
		if stored == nil {
			return diameter.Errorf(shproto.SubsDataAbsent, "%s has no repository data %q; create it first", q.user.identity, it.key)
		}
		ids = append(ids, stored.id)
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
		stored := &q.user.repository[slices.IndexFunc(q.user.repository, func(i instance) bool { return i.id == row.ID })]
		stored.sequenceNumber = int(row.SequenceNumber)
		if stored.data, err = storedServiceData(row.ServiceData, row.Namespaces); err != nil {
			return err
		}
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

func (q *query) startSubscriptions(ctx context.Context, tx *store.Queries, req *diameter.Request, expiry *time.Time) error {
	route := store.NotificationRouteSetParams{OriginHost: req.Origin, OriginRealm: req.OriginRealm}
	if req.Peer.Host != req.Origin {
		route.Agent = req.Peer.Host
	}
	whose := store.SubscriptionDeleteExpiredOfUserParams{SubscriberID: q.user.subscriberID, Identity: q.user.identity, OriginHost: req.Origin}
	steps := []store.Step{
		func(tx *store.Queries) error { return tx.NotificationRouteSet(ctx, route) },
		// Renewing an expired subscription would bring its queued notifications back, if the sweeper hadn't been yet.
		func(tx *store.Queries) error { return tx.SubscriptionDeleteExpiredOfUser(ctx, whose) },
	}
	for _, it := range q.items {
		row := store.SubscriptionSetParams{
			SubscriberID: q.user.subscriberID, OriginHost: req.Origin, Identity: q.user.identity,
			IdentityType: q.user.kind.typeWord(), RequestedIdentity: q.name.written,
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
			row.RepositoryDataID = &q.user.instance(it.key).id
		}
		steps = append(steps, func(tx *store.Queries) error { return tx.SubscriptionSet(ctx, row) })
	}
	return tx.Together(ctx, append(steps, func(tx *store.Queries) error {
		return tx.SubscriptionRestate(ctx, store.SubscriptionRestateParams(whose))
	})...)
}

func (q *query) endSubscriptions(ctx context.Context, tx *store.Queries, host string) error {
	for _, it := range q.items {
		keys := []string{q.accessKey(it)}
		if keys[0] != it.key { // It may have subscribed by the device's other name.
			for _, device := range q.devices() {
				keys = append(keys, device.Identity, *cmp.Or(device.IMSI, &device.Identity))
			}
		}
		err := tx.SubscriptionDelete(ctx, store.SubscriptionDeleteParams{
			SubscriberID: q.user.subscriberID, Identity: q.user.identity, OriginHost: host,
			DataReference: int32(it.ref), AccessKeys: keys,
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// noteValues records that an AS now has the values of q, so that its subscriptions don't send them again.
func (q *query) noteValues(ctx context.Context, tx *store.Queries, host string) error {
	locked := false
	for _, it := range q.items {
		digest := q.digest(it)
		if digest == nil {
			continue
		}
		if !locked {
			locked = true
			err := tx.SubscriptionLockOfUser(ctx, store.SubscriptionLockOfUserParams{
				SubscriberID: q.user.subscriberID, Identity: q.user.identity, OriginHost: host,
			})
			if err != nil {
				return err
			}
		}
		err := tx.SubscriptionNoteValue(ctx, store.SubscriptionNoteValueParams{
			Digest: digest, SubscriberID: q.user.subscriberID, Identity: q.user.identity, OriginHost: host,
			DataReference: int32(it.ref), AccessKey: q.accessKey(it),
		})
		if err != nil {
			return err
		}
	}
	return nil
}
