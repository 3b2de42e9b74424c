package sh

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/jackc/pgx/v5/pgtype"

	"pghss/db"
	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

func repositoryKeys(d *shdata.Document) []string {
	keys := make([]string, len(d.RepositoryData))
	for i, data := range d.RepositoryData {
		keys[i] = data.ServiceIndication
	}
	return keys
}

// renderRepositoryData marks absent data by leaving ServiceData out.
func renderRepositoryData(q *query, serviceIndication string, d *shdata.Document) bool {
	data := shdata.RepositoryData{ServiceIndication: serviceIndication}
	if stored := q.User.Document(serviceIndication); stored != nil {
		data.SequenceNumber = stored.SequenceNumber
		data.ServiceData, _ = storedServiceData(stored.ServiceData, stored.Namespaces) // The table admits only an object of strings.
	}
	d.RepositoryData = append(d.RepositoryData, data)
	return data.ServiceData != nil
}

func storedServiceData(xml string, namespaces []byte) (data *shdata.ServiceData, err error) {
	data = &shdata.ServiceData{XML: xml}
	if namespaces != nil {
		err = json.Unmarshal(namespaces, &data.Namespaces)
	}
	return data, err
}

// repositoryChanges gathers what the updates of one transaction do to repository data, to write it all at once.
type repositoryChanges struct {
	// claimed has what an earlier update of the batch will write. A later one must wait for that commit.
	claimed map[ownedInstance]bool
	// counts has the number of instances that an owner will have, once an update has locked it for a creation.
	counts map[owner]int

	creations store.RepositoryDataCreateParams
	// creatorNames has the sipName of each creation.
	creatorNames []string
	changes      store.RepositoryDataChangeParams
	removals     []removal
}

type owner struct {
	subscriberID int64
	dataOwner    string
}

type ownedInstance struct {
	owner
	serviceIndication string
}

func (q *query) owner() owner { return owner{q.User.SubscriberID, q.User.DataOwner} }

// writtenThrough is the name under which the AS that updates is not notified.
func (q *query) writtenThrough() string { return cmp.Or(q.sipName(), q.User.Identity) }

type removal struct {
	place pgtype.TID
	by    *update
}

// lockedInstance is the result of an update that must be tried again.
type lockedInstance struct{ data *shdata.RepositoryData }

func (l lockedInstance) Error() string { return l.data.ServiceIndication + " is locked" }
func (lockedInstance) Unwrap() error   { return db.ErrContended }

func newRepositoryChanges(updates int) *repositoryChanges {
	return &repositoryChanges{claimed: make(map[ownedInstance]bool, updates), counts: map[owner]int{}}
}

// checkLocks is step 5.
func (c *repositoryChanges) checkLocks(u *update) error {
	for i := range u.document.RepositoryData {
		data := &u.document.RepositoryData[i]
		stored := u.User.Document(data.ServiceIndication)
		if stored != nil && !stored.LockedAt.Valid || c.claimed[ownedInstance{u.owner(), data.ServiceIndication}] {
			return lockedInstance{data}
		}
	}
	return nil
}

// add does step 6 for every instance and, if none is refused, notes them all for write (step 4c).
func (c *repositoryChanges) add(ctx context.Context, tx *store.Queries, u *update, config Config) (refusal, err error) {
	growth := 0
	var created *shdata.RepositoryData
	for i := range u.document.RepositoryData {
		data := &u.document.RepositoryData[i]
		stored := u.User.Document(data.ServiceIndication)
		if err := checkInstance(stored, data, config.MaxServiceData); err != nil {
			return u.blame(err, shdata.RefRepositoryData, data), nil
		}
		if stored == nil {
			growth, created = growth+1, data
		} else if data.ServiceData == nil {
			growth--
		}
	}
	if created != nil {
		o := u.owner()
		if _, known := c.counts[o]; !known {
			row, err := tx.RepositoryOwnerHold(ctx, store.RepositoryOwnerHoldParams{SubscriberID: o.subscriberID, DataOwner: o.dataOwner})
			if err != nil {
				return nil, err
			}
			if !row.Held {
				return lockedInstance{created}, nil
			}
			c.counts[o] = int(row.Instances)
		}
		if growth > 0 && c.counts[o]+growth > config.MaxServiceIndications {
			return u.blame(diameter.Errorf(shproto.TooMuchData, "%s may have at most %d service indications; delete one first",
				u.User.Identity, config.MaxServiceIndications), shdata.RefRepositoryData, created), nil
		}
		c.counts[o] += growth
	}
	for _, data := range u.document.RepositoryData {
		if err := c.note(u, data); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

func checkInstance(stored *subscriber.Document, data *shdata.RepositoryData, maxBytes int) error {
	next := 0
	if stored != nil {
		next = shdata.NextSequenceNumber(stored.SequenceNumber)
	}
	switch {
	case data.SequenceNumber != next && stored != nil:
		return diameter.Errorf(shproto.TransparentDataOutOfSync,
			"%s: sequence number %d sent, %d is next", data.ServiceIndication, data.SequenceNumber, next)
	case data.SequenceNumber != next:
		return diameter.Errorf(shproto.TransparentDataOutOfSync,
			"%s: sequence number %d sent, but there is no such data, and 0 creates it", data.ServiceIndication, data.SequenceNumber)
	case data.ServiceData == nil && stored == nil:
		return diameter.Errorf(shproto.OperationNotAllowed, "%s: new data needs a ServiceData element", data.ServiceIndication)
	case data.ServiceData == nil:
		return nil
	}
	size := len(data.ServiceData.XML)
	for prefix, uri := range data.ServiceData.Namespaces {
		size += len(prefix) + len(uri)
	}
	if size > maxBytes {
		return diameter.Errorf(shproto.TooMuchData, "%s: %d bytes of service data sent, and the limit is %d", data.ServiceIndication, size, maxBytes)
	}
	return nil
}

func (c *repositoryChanges) note(u *update, data shdata.RepositoryData) (err error) {
	stored := u.User.Document(data.ServiceIndication)
	c.claimed[ownedInstance{u.owner(), data.ServiceIndication}] = true
	if data.ServiceData == nil {
		c.removals = append(c.removals, removal{stored.LockedAt, u})
		return nil
	}
	var namespaces []byte
	if len(data.ServiceData.Namespaces) > 0 {
		if namespaces, err = json.Marshal(data.ServiceData.Namespaces); err != nil {
			return err
		}
	}
	if stored == nil {
		p := &c.creations
		p.Identities, p.OriginHosts = append(p.Identities, u.User.Identity), append(p.OriginHosts, u.Request.Origin)
		p.ServiceData, p.Namespaces = append(p.ServiceData, data.ServiceData.XML), append(p.Namespaces, string(namespaces))
		p.ServiceIndications, c.creatorNames = append(p.ServiceIndications, data.ServiceIndication), append(c.creatorNames, u.sipName())
		return nil
	}
	p := &c.changes
	p.Identities, p.OriginHosts = append(p.Identities, u.writtenThrough()), append(p.OriginHosts, u.Request.Origin)
	p.ServiceData, p.Namespaces = append(p.ServiceData, data.ServiceData.XML), append(p.Namespaces, string(namespaces))
	p.Places = append(p.Places, stored.LockedAt)
	return nil
}

// writes returns the statements that store the changes. A creation that misses a row has lost a race: someone else
// created it first, or moved the identity. Then the transaction is rolled back and its updates are tried again.
func (c *repositoryChanges) writes(ctx context.Context) (steps []store.Step) {
	if n := len(c.creations.Identities); n > 0 {
		outdated := store.RepositoryDataDropNewsParams{
			Identities: c.creations.Identities, OriginHosts: c.creations.OriginHosts, ServiceIndications: c.creations.ServiceIndications,
			SipNames: c.creatorNames,
		}
		steps = append(steps,
			func(tx *store.Queries) error { return wrote(n)(tx.RepositoryDataCreate(ctx, c.creations)) },
			func(tx *store.Queries) error { return tx.RepositoryDataDropNews(ctx, outdated) })
	}
	if n := len(c.changes.Places); n > 0 {
		steps = append(steps, func(tx *store.Queries) error { return wrote(n)(tx.RepositoryDataChange(ctx, c.changes)) })
	}
	for _, r := range c.removals {
		// A deleted row can't record who deleted it, so the trigger is told.
		actor := store.TransactionNameActorParams{Actor: r.by.Request.Origin, Identity: r.by.writtenThrough()}
		steps = append(steps,
			func(tx *store.Queries) error { return tx.TransactionNameActor(ctx, actor) },
			func(tx *store.Queries) error { return wrote(1)(tx.RepositoryDataRemove(ctx, r.place)) })
	}
	return steps
}

func wrote(want int) func(int64, error) error {
	return func(rows int64, err error) error {
		if err == nil && rows != int64(want) {
			return db.ErrContended
		}
		return err
	}
}
