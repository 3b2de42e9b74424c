package plan

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
	"pghss/server/keyring"
	"pghss/server/sh"
	"pghss/server/shdata"
)

// Selection says which stored objects to fetch. They come in the order of their keys' bytes, without the fields that
// have their defaults, and applying them changes nothing.
type Selection struct {
	// Keys, unless nil, are the names or origin hosts to fetch. Those that are not stored are skipped.
	Keys []string
	// After and Limit select a page when Keys is nil. A Limit of 0 sets no limit.
	After string
	Limit int
	// Secrets includes auth, which SecretKeys decrypt.
	Secrets    bool
	SecretKeys keyring.Ring
}

func (s Selection) pageSize() int64 {
	if s.Keys != nil {
		return 0
	}
	return int64(s.Limit)
}

// FetchSubscribers reads several tables in turn, so tx should be REPEATABLE READ or hold the subscribers' locks.
func FetchSubscribers(ctx context.Context, tx pgx.Tx, selection Selection) (_ []document.Subscriber, err error) {
	q, names := store.New(tx), selection.Keys
	if names == nil {
		names, err = q.ProvisionSubscriberNames(ctx, store.ProvisionSubscriberNamesParams{After: selection.After, PageSize: selection.pageSize()})
		if err != nil {
			return nil, err
		}
	}
	return fetchNamed(ctx, q, names, selection)
}

// FetchServiceProfiles returns stored service profiles.
func FetchServiceProfiles(ctx context.Context, tx pgx.Tx, selection Selection) ([]document.ServiceProfile, error) {
	found, err := store.New(tx).ProvisionProfilePage(ctx, store.ProvisionProfilePageParams{
		Keys: selection.Keys, After: selection.After, PageSize: selection.pageSize(),
	})
	if err != nil {
		return nil, err
	}
	profiles := make([]document.ServiceProfile, len(found))
	for i, row := range found {
		profiles[i].Name = row.Name
		if err := unmarshalColumn(row.FilterCriteria, &profiles[i].FilterCriteria); err != nil {
			return nil, err
		}
	}
	return profiles, nil
}

// FetchPeers returns stored peers.
func FetchPeers(ctx context.Context, tx pgx.Tx, selection Selection) ([]document.Peer, error) {
	found, err := store.New(tx).ProvisionPeerPage(ctx, store.ProvisionPeerPageParams{
		Keys: selection.Keys, After: selection.After, PageSize: selection.pageSize(),
	})
	if err != nil {
		return nil, err
	}
	peers := make([]document.Peer, len(found))
	for i, row := range found {
		peers[i] = document.Peer{OriginHost: row.OriginHost, Role: row.Role, ServerName: document.FromColumn(row.ServerName)}
		for _, address := range row.Addresses {
			document.AppendTo(&peers[i].Addresses, address.String())
		}
		var granted []permission
		if err := unmarshalColumn(row.Permissions, &granted); err != nil {
			return nil, err
		}
		p := document.Permissions{
			Pull:      grantedNames(granted, sh.Pull),
			Update:    grantedNames(granted, sh.Update),
			Subscribe: grantedNames(granted, sh.Subscribe),
		}
		if p.Pull.Given || p.Update.Given || p.Subscribe.Given {
			peers[i].Permissions = document.Some(p)
		}
	}
	return peers, nil
}

// grantedNames skips a row for what the standard forbids, which allows nothing.
func grantedNames(granted []permission, operation sh.Operation) (names document.Optional[[]string]) {
	allowed := slices.DeleteFunc(shdata.References(), func(r shdata.Reference) bool { return !sh.Allows(r, operation) })
	for _, reference := range allowed {
		if slices.Contains(granted, permission{Operation: string(operation), DataReference: int32(reference)}) {
			document.AppendTo(&names, reference.String())
		}
	}
	if len(names.Value) == len(allowed) {
		return document.Some([]string{"all"})
	}
	return names
}

func unmarshalColumn(column []byte, target any) error {
	if column == nil {
		return nil
	}
	return json.Unmarshal(column, target)
}
