package operations

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
	"pghss/server/provision"
)

// DocumentKey names one instance of repository data. The identity is found as Sh finds it.
type DocumentKey struct{ Identity, ServiceIndication string }

// Document is repository data with the facts of its last change.
type Document struct {
	provision.RepositoryData
	UpdatedAt time.Time `json:"updated_at"`
	UpdatedBy string    `json:"updated_by"`
}

// DocumentVersion is an entry in the history of a document.
type DocumentVersion struct {
	ID             int64             `json:"id"`
	SequenceNumber int32             `json:"sequence_number"`
	ServiceData    *string           `json:"service_data" doc:"Null records a deletion."`
	Namespaces     map[string]string `json:"namespaces,omitempty"`
	ChangedAt      time.Time         `json:"changed_at"`
	ChangedBy      string            `json:"changed_by"`
	Source         string            `json:"source"`
}

type repositoryData = Tagged[provision.RepositoryData]

// Documents lists the repository data of a public identity, by service indication.
func (s *Service) Documents(ctx context.Context, identity string, paging Paging) (Page[Document], error) {
	return read(ctx, s, func(t *session) (Page[Document], error) {
		owner, err := t.findPublic(ctx, identity)
		if err != nil {
			return Page[Document]{}, err
		}
		rows, err := t.AdminDocumentPage(ctx, store.AdminDocumentPageParams{
			SubscriberID: owner.SubscriberID, DataOwner: owner.DataOwner, After: paging.After, Most: paging.most(),
		})
		page := pageOf(paging, rows, func(row store.AdminDocumentPageRow) (Document, string) {
			data, fault := storedData(store.AdminDocumentGetRow(row))
			err = cmp.Or(err, fault)
			return Document{data, row.UpdatedAt, row.UpdatedBy}, row.ServiceIndication
		})
		return page, err
	})
}

// Document returns one instance of repository data.
func (s *Service) Document(ctx context.Context, key DocumentKey) (Tagged[provision.RepositoryData], error) {
	return read(ctx, s, func(t *session) (repositoryData, error) {
		d, err := t.findDocument(ctx, key)
		if err == nil && d.Tag == "" {
			err = notFound("repository data", key.ServiceIndication)
		}
		return d.repositoryData, err
	})
}

// PutDocument creates or changes repository data from its JSON. For data that exists, a sequence_number in the body
// names the version that was edited.
func (s *Service) PutDocument(ctx context.Context, change Change, key DocumentKey, body []byte) (Tagged[provision.RepositoryData], error) {
	given, err := provision.ReadRepositoryData(body, key.ServiceIndication)
	if err != nil {
		return repositoryData{}, classify(ctx, err)
	}
	return write(ctx, s, change.Actor, func(t *session) (repositoryData, error) {
		d, err := t.findDocument(ctx, key)
		if err = cmp.Or(err, change.Check(d.Tag)); err != nil {
			return repositoryData{}, err
		}
		switch stored := d.Value.SequenceNumber; {
		case sameContent(given, &d.Value):
			return d.repositoryData, nil
		case stored.Valid && given.SequenceNumber.Valid && given.SequenceNumber != stored:
			return repositoryData{}, failField(Conflict, "sequence_number", "must be that of the stored version, %d, or be left out", stored.Value)
		}
		return s.writeVersion(ctx, t, d, given)
	})
}

// DeleteDocument deletes repository data, which ends the Sh subscriptions to it.
func (s *Service) DeleteDocument(ctx context.Context, change Change, key DocumentKey) error {
	return s.do(ctx, change.Actor, func(t *session) error {
		d, err := t.findDocument(ctx, key)
		if err == nil && d.Tag == "" {
			err = notFound("repository data", key.ServiceIndication)
		}
		if err = cmp.Or(err, change.Check(d.Tag)); err != nil {
			return err
		}
		return t.AdminDocumentDelete(ctx, d.id)
	})
}

// DocumentHistory lists the versions of repository data, newest first. The data may have been deleted.
func (s *Service) DocumentHistory(ctx context.Context, key DocumentKey, paging Paging) (Page[DocumentVersion], error) {
	newest, err := paging.newestID()
	if err != nil {
		return Page[DocumentVersion]{}, err
	}
	return read(ctx, s, func(t *session) (Page[DocumentVersion], error) {
		d, err := t.findDocument(ctx, key)
		if err != nil {
			return Page[DocumentVersion]{}, err
		}
		return t.history(ctx, d, newest, paging)
	})
}

// DocumentVersion returns the history's entry with this id, and the one before it or else the zero value.
func (s *Service) DocumentVersion(ctx context.Context, key DocumentKey, id int64) (version, previous DocumentVersion, err error) {
	found, err := read(ctx, s, func(t *session) (found [2]DocumentVersion, _ error) {
		d, err := t.findDocument(ctx, key)
		if err != nil {
			return found, err
		}
		return t.versionAndPrevious(ctx, d, id)
	})
	return found[0], found[1], err
}

func (t *session) versionAndPrevious(ctx context.Context, d place, id int64) (found [2]DocumentVersion, _ error) {
	page, err := t.history(ctx, d, id, Paging{Limit: len(found)})
	if copied := copy(found[:], page.Items); err == nil && (copied == 0 || found[0].ID != id) {
		err = notFound("entry in this history with the id", id)
	}
	return found, err
}

// RestoreDocument writes the content of the history's entry with this id as a new version.
func (s *Service) RestoreDocument(ctx context.Context, change Change, key DocumentKey, id int64) (Tagged[provision.RepositoryData], error) {
	return write(ctx, s, change.Actor, func(t *session) (repositoryData, error) {
		d, err := t.findDocument(ctx, key)
		if err = cmp.Or(err, change.Check(d.Tag)); err != nil {
			return repositoryData{}, err
		}
		found, err := t.versionAndPrevious(ctx, d, id)
		if err != nil {
			return repositoryData{}, err
		}
		old := found[0]
		if old.ServiceData == nil {
			return repositoryData{}, failf(Conflict, "entry %d records a deletion, and has no data to restore", id)
		}
		return s.writeVersion(ctx, t, d, &provision.RepositoryData{
			ServiceData: provision.Some(*old.ServiceData), Namespaces: provision.Some(old.Namespaces),
		})
	})
}

// place is where a document is stored, or would be.
type place struct {
	repositoryData
	key store.AdminDocumentGetParams
	id  int64
}

func (t *session) findDocument(ctx context.Context, key DocumentKey) (place, error) {
	owner, err := t.findPublic(ctx, key.Identity)
	if err != nil {
		return place{}, err
	}
	return t.loadDocument(ctx, store.AdminDocumentGetParams{
		SubscriberID: owner.SubscriberID, DataOwner: owner.DataOwner, ServiceIndication: key.ServiceIndication,
	})
}

func (t *session) loadDocument(ctx context.Context, key store.AdminDocumentGetParams) (place, error) {
	row, err := t.AdminDocumentGet(ctx, key)
	if errors.Is(err, pgx.ErrNoRows) {
		return place{key: key}, nil
	} else if err != nil {
		return place{}, err
	}
	data, err := storedData(row)
	if err != nil {
		return place{}, err
	}
	stored, err := tagged(data, idCursor(row.ID))
	return place{stored, key, row.ID}, err
}

func storedData(row store.AdminDocumentGetRow) (provision.RepositoryData, error) {
	data := provision.RepositoryData{
		ServiceIndication: row.ServiceIndication,
		SequenceNumber:    provision.Some(int64(row.SequenceNumber)), ServiceData: provision.Some(row.ServiceData),
	}
	namespaces, err := storedNamespaces(row.Namespaces)
	if len(namespaces) > 0 {
		data.Namespaces = provision.Some(namespaces)
	}
	return data, err
}

func storedNamespaces(column []byte) (namespaces map[string]string, err error) {
	if column != nil {
		err = json.Unmarshal(column, &namespaces)
	}
	return namespaces, err
}

func sameContent(a, b *provision.RepositoryData) bool {
	return a.ServiceData == b.ServiceData && maps.Equal(a.Namespaces.Value, b.Namespaces.Value)
}

func (s *Service) writeVersion(ctx context.Context, t *session, d place, data *provision.RepositoryData) (_ repositoryData, err error) {
	if err := s.checkDocument("service_data", data); err != nil {
		return repositoryData{}, err
	}
	var namespaces []byte
	if len(data.Namespaces.Value) > 0 {
		if namespaces, err = json.Marshal(data.Namespaces.Value); err != nil {
			return repositoryData{}, err
		}
	}
	if d.Tag != "" {
		err = t.AdminDocumentChange(ctx, store.AdminDocumentChangeParams{ID: d.id, ServiceData: data.ServiceData.Value, Namespaces: namespaces})
	} else if err = s.checkRoom(ctx, t, d); err == nil {
		err = t.AdminDocumentCreate(ctx, store.AdminDocumentCreateParams{
			SubscriberID: d.key.SubscriberID, DataOwner: d.key.DataOwner, ServiceIndication: d.key.ServiceIndication,
			SequenceNumber: int32(data.SequenceNumber.Value), ServiceData: data.ServiceData.Value, Namespaces: namespaces,
		})
	}
	if err != nil {
		return repositoryData{}, err
	}
	after, err := t.loadDocument(ctx, d.key)
	if after.Created = d.Tag == ""; after.Created && data.SequenceNumber.Valid && after.Value.SequenceNumber != data.SequenceNumber {
		after.Warning = fmt.Sprintf("sequence_number: a deleted document has used %d, so this content is stored as %d",
			data.SequenceNumber.Value, after.Value.SequenceNumber.Value)
	}
	return after.repositoryData, err
}

func (t *session) history(ctx context.Context, d place, newest int64, paging Paging) (Page[DocumentVersion], error) {
	rows, err := t.AdminHistoryPage(ctx, store.AdminHistoryPageParams{
		SubscriberID: d.key.SubscriberID, DataOwner: d.key.DataOwner, ServiceIndication: d.key.ServiceIndication,
		Newest: newest, Most: paging.most(),
	})
	page := pageOf(paging, rows, func(row store.AdminHistoryPageRow) (DocumentVersion, string) {
		namespaces, fault := storedNamespaces(row.Namespaces)
		err = cmp.Or(err, fault)
		return DocumentVersion{row.ID, row.SequenceNumber, row.ServiceData, namespaces, row.ChangedAt, row.ChangedBy, row.Source}, idCursor(row.ID)
	})
	return page, err
}
