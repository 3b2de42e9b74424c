package plan

import (
	"context"
	"encoding/json"
	"maps"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
	"pghss/server/shdata"
)

// documentRow is repository data to write. Null columns are left out of its JSON.
type documentRow struct {
	ID                int64             `json:"id,omitempty"`
	SubscriberID      int64             `json:"subscriber_id"`
	DataOwner         string            `json:"data_owner"`
	ServiceIndication string            `json:"service_indication"`
	SequenceNumber    *int32            `json:"sequence_number,omitempty"`
	ServiceData       string            `json:"service_data"`
	Namespaces        map[string]string `json:"namespaces,omitempty"`
}

type documentKey struct {
	owner      rowKey
	indication string
}

// documentChanges turn the stored repository data into what the documents give.
type documentChanges struct {
	puts    []documentRow
	deletes []int64
	touched map[int64][]documentKey // Both, by subscriber.
	// places say where the documents give each of puts.
	places []document.Field
}

// givenDocument is repository data, and where it stands.
type givenDocument struct {
	*document.RepositoryData
	at document.Field
}

// planDocuments compares the given repository data with what is stored now, and marks the subscribers that differ.
// It skips subscribers that have no id.
func planDocuments(
	ctx context.Context, q *store.Queries, objects []*document.Object, idOf map[string]int64, changed map[int64]bool,
) (*documentChanges, error) {
	ids, order, given, cleared := givenDocuments(objects, idOf)
	result := &documentChanges{touched: map[int64][]documentKey{}}
	if len(ids) == 0 {
		return result, nil
	}
	found, err := q.ProvisionRepositoryList(ctx, ids)
	if err != nil {
		return nil, err
	}
	unchanged, storedID := map[documentKey]bool{}, map[documentKey]int64{}
	for _, row := range found {
		key := documentKey{rowKey{subscriber: row.SubscriberID, text: row.DataOwner}, row.ServiceIndication}
		storedID[key] = row.ID
		if d := given[key]; d != nil && d.ServiceData.Valid {
			if unchanged[key], err = isStoredAs(d.RepositoryData, row); err != nil {
				return nil, err
			}
		} else if d != nil || cleared[key.owner] {
			result.deletes = append(result.deletes, row.ID)
			result.touched[row.SubscriberID] = append(result.touched[row.SubscriberID], key)
			changed[row.SubscriberID] = true
		}
	}
	for _, key := range order {
		if d := given[key]; d.ServiceData.Valid && !unchanged[key] {
			result.puts = append(result.puts, documentRow{
				storedID[key], key.owner.subscriber, key.owner.text, key.indication,
				converted(d.SequenceNumber, narrow), d.ServiceData.Value, d.Namespaces.Value,
			})
			result.places = append(result.places, d.at)
			result.touched[key.owner.subscriber] = append(result.touched[key.owner.subscriber], key)
			changed[key.owner.subscriber] = true
		}
	}
	return result, nil
}

func givenDocuments(objects []*document.Object, idOf map[string]int64) (
	subscribers []int64, order []documentKey, given map[documentKey]*givenDocument, cleared map[rowKey]bool,
) {
	given, cleared = map[documentKey]*givenDocument{}, map[rowKey]bool{}
	for _, o := range objects {
		id := idOf[o.Subscriber.Name]
		for i := range o.Subscriber.PublicIdentities.Value {
			p := &o.Subscriber.PublicIdentities.Value[i]
			if id == 0 || !p.RepositoryData.Given {
				continue
			}
			subscribers = append(subscribers, id)
			owner := rowKey{subscriber: id, text: document.DataOwner(p)}
			cleared[owner] = cleared[owner] || p.RepositoryData.IsNull()
			for j := range p.RepositoryData.Value {
				d := &p.RepositoryData.Value[j]
				key := documentKey{owner, d.ServiceIndication}
				if given[key] == nil {
					order = append(order, key)
				}
				if given[key] == nil || d.SequenceNumber.Valid {
					given[key] = &givenDocument{d, o.Root().Key("public_identities").Item(i).Key("repository_data").Item(j)}
				}
			}
		}
	}
	return subscribers, order, given, cleared
}

func isStoredAs(d *document.RepositoryData, row store.ProvisionRepositoryListRow) (bool, error) {
	var namespaces map[string]string
	if row.Namespaces != nil {
		if err := json.Unmarshal(row.Namespaces, &namespaces); err != nil {
			return false, err
		}
	}
	// A number never goes back, so only a higher one is a change. Content that was given under the highest is stored under 1.
	given, stored := d.SequenceNumber.Value, int64(row.SequenceNumber)
	numbered := !d.SequenceNumber.Valid || given <= stored || stored == given%shdata.MaxSequenceNumber+1
	return numbered && row.ServiceData == d.ServiceData.Value && maps.Equal(namespaces, d.Namespaces.Value), nil
}

// lock holds off Sh updates of the documents that are to change.
func (c *documentChanges) lock(ctx context.Context, q *store.Queries) error {
	locks := append([]int64(nil), c.deletes...)
	for _, row := range c.puts {
		if row.ID != 0 {
			locks = append(locks, row.ID)
		}
	}
	if len(locks) == 0 {
		return nil
	}
	return q.ProvisionRepositoryLock(ctx, locks)
}

// warnOfLowNumbers names each document whose given number is behind the stored one, and so will be replaced.
func (c *documentChanges) warnOfLowNumbers(ctx context.Context, q *store.Queries, warn func(*document.Error)) error {
	var keys store.ProvisionRepositoryLastNumbersParams
	for n, row := range c.puts {
		if row.SequenceNumber != nil {
			keys.Ns, keys.SubscriberIds = append(keys.Ns, int32(n)), append(keys.SubscriberIds, row.SubscriberID)
			keys.DataOwners, keys.ServiceIndications = append(keys.DataOwners, row.DataOwner), append(keys.ServiceIndications, row.ServiceIndication)
			keys.Wanted = append(keys.Wanted, *row.SequenceNumber)
		}
	}
	if len(keys.Ns) == 0 {
		return nil
	}
	rows, err := q.ProvisionRepositoryLastNumbers(ctx, keys)
	for _, row := range rows {
		// Editing an export gives new content under the stored number, which needs no warning.
		if put := c.puts[row.N]; *put.SequenceNumber < row.Used && *put.SequenceNumber != row.Next {
			warn(c.places[row.N].Key("sequence_number").Errorf("%s has reached %d since version %d, so this content is stored as %d",
				put.ServiceIndication, row.Used, *put.SequenceNumber, row.Next))
		}
	}
	return err
}

func (c *documentChanges) write(ctx context.Context, q *store.Queries) error {
	if len(c.deletes) > 0 {
		if err := q.ProvisionRepositoryDelete(ctx, c.deletes); err != nil {
			return err
		}
	}
	return jsonStep(q.ProvisionRepositoryPut, c.puts)(ctx)
}
