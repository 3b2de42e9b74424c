package sh

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"pghss/db/store"
	"pghss/server/identity"
	"pghss/server/shdata"
)

func storedServiceData(xml string, namespaces []byte) (shdata.ServiceData, error) {
	data := shdata.ServiceData{XML: xml}
	if namespaces != nil {
		if err := json.Unmarshal(namespaces, &data.Namespaces); err != nil {
			return data, fmt.Errorf("stored namespaces: %w", err)
		}
	}
	return data, nil
}

// access says what find does with the repository data that a query names.
type access int

const (
	readVersions access = iota
	readData
	lockVersions // less the rows that another transaction holds
)

// find sets the user of each query, with its repository data.
// A distinct identity beats the tel URI of the same number, which beats a wildcard.
func find(ctx context.Context, tx *store.Queries, queries []*query, how access) error {
	if err := findExactly(ctx, tx, queries, how); err != nil {
		return err
	}
	missing := func() []*query {
		return slices.DeleteFunc(slices.Clone(queries), func(q *query) bool { return q.user.found() || q.name.kinds&distinctIMPU == 0 })
	}
	if err := findPublic(ctx, tx, missing(), how, func(q *query) string { return q.name.tel }); err != nil {
		return err
	}
	if unknown := missing(); len(unknown) > 0 {
		if err := findWildcards(ctx, tx, unknown, how); err != nil {
			return err
		}
	}
	return findNumbers(ctx, tx, queries)
}

// findExactly finds, in one statement, the public identities that are stored just as they are named.
func findExactly(ctx context.Context, tx *store.Queries, queries []*query, how access) error {
	for _, q := range queries {
		q.user = user{}
	}
	return findPublic(ctx, tx, queries, how, func(q *query) string {
		if q.name.kinds&(impu|psi) == 0 {
			return ""
		}
		return cmp.Or(q.name.wildcard, q.name.canonical)
	})
}

// findPublic looks up stored(q) for each query where that isn't empty.
func findPublic(ctx context.Context, tx *store.Queries, queries []*query, how access, stored func(*query) string) error {
	n := len(queries)
	keys := store.PublicIdentityFindAndLockParams{Identities: make([]string, 0, n), ServiceIndications: make([]string, 0, n), Ns: make([]int32, 0, n)}
	owners := make([]*query, 0, n)
	for _, q := range queries {
		name, before := stored(q), len(owners)
		if name == "" {
			continue
		}
		ask := func(serviceIndication string) {
			keys.Identities = append(keys.Identities, name)
			keys.ServiceIndications = append(keys.ServiceIndications, serviceIndication)
			keys.Ns = append(keys.Ns, int32(len(owners)))
			owners = append(owners, q)
		}
		for _, it := range q.items {
			if it.ref == shdata.RefRepositoryData {
				ask(it.key)
			}
		}
		if len(owners) == before {
			ask("")
		}
	}
	if len(owners) == 0 {
		return nil
	}

	rows, err := how.lookUp(ctx, tx, keys)
	if err != nil {
		return fmt.Errorf("find public identities: %w", err)
	}
	for i := range rows {
		row := &rows[i]
		q, kind := owners[row.N], kindByType[row.Type]
		if kind&q.name.kinds == 0 {
			continue
		}
		u := &q.user
		u.kind, u.identity, u.subscriberID = kind, keys.Identities[row.N], row.SubscriberID
		u.publicID, u.dataOwner = row.ID, row.DataOwner
		if row.RepositoryDataID != nil {
			data, err := storedServiceData(row.ServiceData, row.Namespaces)
			if err != nil {
				return err
			}
			u.repository = append(u.repository, instance{*row.RepositoryDataID, keys.ServiceIndications[row.N], int(*row.SequenceNumber), data, row.LockedAt})
		}
	}
	return nil
}

func (how access) lookUp(ctx context.Context, tx *store.Queries, keys store.PublicIdentityFindAndLockParams) ([]store.PublicIdentityFindRow, error) {
	if how != lockVersions {
		return tx.PublicIdentityFind(ctx, store.PublicIdentityFindParams{
			WithData: how == readData, Identities: keys.Identities, ServiceIndications: keys.ServiceIndications, Ns: keys.Ns,
		})
	}
	locked, err := tx.PublicIdentityFindAndLock(ctx, keys)
	rows := make([]store.PublicIdentityFindRow, len(locked))
	for i, row := range locked {
		rows[i] = store.PublicIdentityFindRow(row)
	}
	return rows, err
}

// findWildcards prefers the wildcard with the longest fixed start.
func findWildcards(ctx context.Context, tx *store.Queries, queries []*query, how access) error {
	public := func(q *query) identity.Public { return identity.Public{Canonical: q.name.canonical, Tel: q.name.tel} }
	var prefixes []string
	for _, q := range queries {
		prefixes = append(prefixes, public(q).Prefixes()...)
	}
	rows, err := tx.WildcardFind(ctx, prefixes)
	if err != nil {
		return fmt.Errorf("find wildcards: %w", err)
	}
	wildcards := identity.ParseWildcards(rows)
	return findPublic(ctx, tx, queries, how, func(q *query) string { return wildcards.Covering(public(q)) })
}

// findNumbers finds the users that are named by an MSISDN or an external identifier.
func findNumbers(ctx context.Context, tx *store.Queries, queries []*query) error {
	names := map[userKinds][]string{}
	for _, q := range queries {
		if q.name.kinds&(msisdn|external) != 0 {
			names[q.name.kinds] = append(names[q.name.kinds], q.name.canonical)
		}
	}
	if len(names) == 0 {
		return nil
	}
	users := map[string]user{}
	if len(names[msisdn]) > 0 {
		rows, err := tx.MSISDNFind(ctx, names[msisdn])
		if err != nil {
			return fmt.Errorf("find MSISDNs: %w", err)
		}
		for _, row := range rows {
			users[row.MSISDN] = user{kind: msisdn, identity: row.MSISDN, subscriberID: row.SubscriberID}
		}
	}
	if len(names[external]) > 0 {
		rows, err := tx.ExternalIdentifierFind(ctx, names[external])
		if err != nil {
			return fmt.Errorf("find external identifiers: %w", err)
		}
		for _, row := range rows {
			users[row.Identifier] = user{kind: external, identity: row.Identifier, subscriberID: row.SubscriberID, deviceID: row.PrivateIdentityID}
		}
	}
	for _, q := range queries {
		if u := users[q.name.canonical]; u.kind == q.name.kinds {
			q.user = u
		}
	}
	return nil
}
