package subscriber

import (
	"context"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"

	"pghss/db/store"
	"pghss/server/identity"
)

// Lookup is what a request wants to know about one user, and then what the database knows.
type Lookup struct {
	Name Name
	// ServiceIndications name the documents to find together with a public identity.
	ServiceIndications []string
	// Parts are what Load reads.
	Parts Parts

	User User
}

// Document is a row of repository_data.
type Document struct {
	ID                int64
	ServiceIndication string
	SequenceNumber    int
	// ServiceData is read only with ReadContent. Namespaces is JSON, or nil.
	ServiceData string
	Namespaces  []byte
	// LockedAt is where the row is, if this transaction holds it for an update.
	LockedAt pgtype.TID
}

// Access says what Resolve does with the documents that a Lookup names.
type Access int

// The kinds of access.
const (
	ReadVersions Access = iota
	ReadContent
	LockVersions // less the rows that another transaction holds
)

// Resolve sets the User of each Lookup, with its documents. It takes a few statements, whatever the size of the batch.
func Resolve(ctx context.Context, tx *store.Queries, lookups []*Lookup, access Access) error {
	if err := ResolveFirst(ctx, tx, lookups, access); err != nil {
		return err
	}
	var missing []*Lookup
	for _, l := range lookups {
		if !l.User.Found() {
			missing = append(missing, l)
		}
	}
	if len(missing) == 0 {
		return nil
	}
	for rank := 1; rank < len(missing[0].Name.Candidates()); rank++ {
		if err := findPublic(ctx, tx, missing, access, func(l *Lookup) string { return l.Name.Candidates()[rank] }); err != nil {
			return err
		}
	}
	if err := findCovering(ctx, tx, missing, access); err != nil {
		return err
	}
	return findOthers(ctx, tx, missing)
}

// ResolveFirst is the first statement of Resolve. It finds the public identities that are stored just as they are named.
func ResolveFirst(ctx context.Context, tx *store.Queries, lookups []*Lookup, access Access) error {
	for _, l := range lookups {
		l.User = User{}
	}
	return findPublic(ctx, tx, lookups, access, func(l *Lookup) string { return l.Name.Candidates()[0] })
}

// findPublic looks up stored(l) for each Lookup that has no user yet, where that isn't empty.
func findPublic(ctx context.Context, tx *store.Queries, lookups []*Lookup, access Access, stored func(*Lookup) string) error {
	n := len(lookups)
	keys := store.PublicIdentityFindAndLockParams{Identities: make([]string, 0, n), ServiceIndications: make([]string, 0, n), Ns: make([]int32, 0, n)}
	askers := make([]*Lookup, 0, n)
	for _, l := range lookups {
		if l.User.Found() {
			continue
		}
		name, indications := stored(l), l.ServiceIndications
		if name == "" {
			continue
		}
		if len(indications) == 0 {
			indications = noDocument
		}
		for _, indication := range indications {
			keys.Identities, keys.ServiceIndications = append(keys.Identities, name), append(keys.ServiceIndications, indication)
			keys.Ns, askers = append(keys.Ns, int32(len(askers))), append(askers, l)
		}
	}
	if len(askers) == 0 {
		return nil
	}

	rows, err := access.find(ctx, tx, keys)
	if err != nil {
		return fmt.Errorf("find public identities: %w", err)
	}
	for i := range rows {
		row := &rows[i]
		l, kind := askers[row.N], KindOf(row.Type)
		if kind&l.Name.Kinds == 0 {
			continue
		}
		u := &l.User
		u.Kind, u.Identity, u.SubscriberID, u.PublicID, u.DataOwner = kind, keys.Identities[row.N], row.SubscriberID, row.ID, row.DataOwner
		if row.RepositoryDataID != nil {
			u.Documents = append(u.Documents, Document{
				*row.RepositoryDataID, keys.ServiceIndications[row.N], int(*row.SequenceNumber), row.ServiceData, row.Namespaces, row.LockedAt,
			})
		}
	}
	return nil
}

var noDocument = []string{""}

func (access Access) find(ctx context.Context, tx *store.Queries, keys store.PublicIdentityFindAndLockParams) ([]store.PublicIdentityFindRow, error) {
	if access != LockVersions {
		return tx.PublicIdentityFind(ctx, store.PublicIdentityFindParams{
			WithData: access == ReadContent, Identities: keys.Identities, ServiceIndications: keys.ServiceIndications, Ns: keys.Ns,
		})
	}
	locked, err := tx.PublicIdentityFindAndLock(ctx, keys)
	rows := make([]store.PublicIdentityFindRow, len(locked))
	for i, row := range locked {
		rows[i] = store.PublicIdentityFindRow(row)
	}
	return rows, err
}

// findCovering finds wildcards, and prefers the one with the longest fixed start.
func findCovering(ctx context.Context, tx *store.Queries, lookups []*Lookup, access Access) error {
	var uncovered []*Lookup
	var prefixes []string
	for _, l := range lookups {
		if !l.User.Found() && l.Name.Kinds&Publics == Publics && l.Name.Wildcard == "" {
			uncovered, prefixes = append(uncovered, l), append(prefixes, l.Name.Public().Prefixes()...)
		}
	}
	if len(uncovered) == 0 {
		return nil
	}
	rows, err := tx.WildcardFind(ctx, prefixes)
	if err != nil {
		return fmt.Errorf("find wildcards: %w", err)
	}
	wildcards := identity.ParseWildcards(rows)
	return findPublic(ctx, tx, uncovered, access, func(l *Lookup) string { return wildcards.Covering(l.Name.Public()) })
}

// otherKinds are those that are no public identity, in order of preference. find gives each user that has one of the
// names to found, under that name.
var otherKinds = []struct {
	kind Kinds
	find func(ctx context.Context, tx *store.Queries, names []string, found map[string]User) error
}{
	{MSISDN, func(ctx context.Context, tx *store.Queries, names []string, found map[string]User) error {
		rows, err := tx.MSISDNFind(ctx, names)
		for _, row := range rows {
			found[row.MSISDN] = User{Identity: row.MSISDN, SubscriberID: row.SubscriberID}
		}
		return err
	}},
	{External, func(ctx context.Context, tx *store.Queries, names []string, found map[string]User) error {
		rows, err := tx.ExternalIdentifierFind(ctx, names)
		for _, row := range rows {
			found[row.Identifier] = User{Identity: row.Identifier, SubscriberID: row.SubscriberID, PrivateID: row.PrivateIdentityID}
		}
		return err
	}},
	{IMPI, func(ctx context.Context, tx *store.Queries, names []string, found map[string]User) error {
		rows, err := tx.PrivateIdentityFind(ctx, names)
		for _, row := range rows {
			found[row.Identity] = User{Identity: row.Identity, SubscriberID: row.SubscriberID, PrivateID: row.ID}
		}
		return err
	}},
	{IMSI, func(ctx context.Context, tx *store.Queries, names []string, found map[string]User) error {
		rows, err := tx.IMSIFind(ctx, names)
		for _, row := range rows {
			found[*row.IMSI] = User{Identity: row.Identity, SubscriberID: row.SubscriberID, PrivateID: row.ID}
		}
		return err
	}},
}

func findOthers(ctx context.Context, tx *store.Queries, lookups []*Lookup) error {
	for _, other := range otherKinds {
		var askers []*Lookup
		var names []string
		for _, l := range lookups {
			// PostgreSQL would refuse the whole batch for a name that it cannot store.
			if name := l.Name.Canonical; !l.User.Found() && l.Name.Kinds&other.kind != 0 && Storable(name) {
				askers, names = append(askers, l), append(names, name)
			}
		}
		if len(askers) == 0 {
			continue
		}
		found := make(map[string]User, len(names))
		if err := other.find(ctx, tx, names, found); err != nil {
			return fmt.Errorf("find users: %w", err)
		}
		for _, l := range askers {
			if u, ok := found[l.Name.Canonical]; ok {
				u.Kind = other.kind
				l.User = u
			}
		}
	}
	return nil
}

// Storable reports whether PostgreSQL takes text as a value.
func Storable(text string) bool { return utf8.ValidString(text) && !strings.ContainsRune(text, 0) }
