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
			if unchanged[key], err = isStoredAs(d, row); err != nil {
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
			result.touched[key.owner.subscriber] = append(result.touched[key.owner.subscriber], key)
			changed[key.owner.subscriber] = true
		}
	}
	return result, nil
}

func givenDocuments(objects []*document.Object, idOf map[string]int64) (
	subscribers []int64, order []documentKey, given map[documentKey]*document.RepositoryData, cleared map[rowKey]bool,
) {
	given, cleared = map[documentKey]*document.RepositoryData{}, map[rowKey]bool{}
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
					given[key] = d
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
	// New data under the number of the old is stored under the next. Applying it again must not set that back.
	given, stored := d.SequenceNumber.Value, int64(row.SequenceNumber)
	numbered := !d.SequenceNumber.Valid || stored == given || stored == given%shdata.MaxSequenceNumber+1
	return numbered && row.ServiceData == d.ServiceData.Value && maps.Equal(namespaces, d.Namespaces.Value), nil
}

func (c *documentChanges) write(ctx context.Context, q *store.Queries) error {
	locks := append([]int64(nil), c.deletes...)
	for _, row := range c.puts {
		if row.ID != 0 {
			locks = append(locks, row.ID)
		}
	}
	if len(locks) > 0 {
		if err := q.ProvisionRepositoryLock(ctx, locks); err != nil {
			return err
		}
	}
	if len(c.deletes) > 0 {
		if err := q.ProvisionRepositoryDelete(ctx, c.deletes); err != nil {
			return err
		}
	}
	return jsonStep(q.ProvisionRepositoryPut, c.puts)(ctx)
}
