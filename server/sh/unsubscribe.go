package sh

import (
	"cmp"
	"context"
	"slices"

	"pghss/db/store"
)

// unsubscribe is step 6 of 6.1.3.1 for a request to end subscriptions. refusal is the outcome of the steps before it.
//
// Those steps judge the user as it is now, and since the AS subscribed it may have lost a device or a DSAI, or got a
// second device. So the refusal stands only if the request names something that the AS is not subscribed to.
func (n *subscription) unsubscribe(ctx context.Context, tx *store.Queries, refusal error) error {
	if !n.User.Found() {
		return refusal
	}
	existing, err := n.readOwn(ctx, tx)
	if err != nil {
		return err
	}
	var steps []store.Step
	for _, it := range n.items {
		end := store.SubscriptionDeleteParams{
			SubscriberID: n.User.SubscriberID, Identity: n.User.Identity, SipName: n.sipName(),
			OriginHost: n.Request.Origin, DataReference: int32(it.ref), AccessKeys: n.accessKeys(it),
		}
		// Even with no subscription, news of one that ended by itself may be queued.
		ends, subscribed := []store.SubscriptionDeleteParams{end}, false
		for _, row := range existing {
			if row.DataReference != end.DataReference || !slices.Contains(end.AccessKeys, row.AccessKey) {
				continue
			}
			if subscribed = true; row.Identity != end.Identity {
				shadowed := end
				shadowed.SubscriberID, shadowed.Identity, shadowed.SipName = row.SubscriberID, row.Identity, row.SipName
				ends = append(ends, shadowed)
			}
		}
		if refusal != nil && !subscribed {
			return refusal
		}
		for _, end := range ends {
			steps = append(steps, func(tx *store.Queries) error { return tx.SubscriptionDelete(ctx, end) })
		}
	}
	return tx.Together(ctx, steps...)
}

// readOwn returns the subscriptions that the AS has under the name in the request. That includes those to a wildcard
// which the name stood for before a closer match was provisioned.
func (n *subscription) readOwn(ctx context.Context, tx *store.Queries) (own []*store.ShSubscription, err error) {
	steps := readSubscriptions(ctx, []*query{&n.query})
	if n.Name.Wildcard == "" {
		steps = append(steps, func(tx *store.Queries) error {
			rows, err := tx.SubscriptionListByWildcardName(ctx, store.SubscriptionListByWildcardNameParams{
				Spellings: []string{n.Name.Written, n.Name.Canonical}, OriginHost: n.Request.Origin,
			})
			for i := range rows {
				own = append(own, &rows[i])
			}
			return err
		})
	}
	if err := tx.Together(ctx, steps...); err != nil {
		return nil, err
	}
	for _, row := range n.subscriptions {
		if row.SipName == n.sipName() {
			own = append(own, row)
		}
	}
	return own, nil
}

// accessKeys is accessKey, and the other name of the device in User-Name, by which the AS may have subscribed.
func (q *query) accessKeys(it item) []string {
	keys := []string{q.accessKey(it)}
	if keys[0] != it.key {
		for _, device := range q.devices() {
			keys = append(keys, device.Identity, *cmp.Or(device.IMSI, &device.Identity))
		}
	}
	return keys
}
