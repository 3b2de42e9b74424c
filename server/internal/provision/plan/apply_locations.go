package plan

import (
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
)

// batchEntries is how many identities of HSS locations go to the database at once.
const batchEntries = 5000

// locations is what an Applier remembers of HSS locations. Entries are added as their parts come. Only at the end is
// it known which stored ones no part has listed.
type locations struct {
	given   map[string]*givenLocation
	pending []locationEntry
	written int
	// listed has every entry so far. It holds hashes and no pointers, to stay small for millions.
	listed map[[12]byte]struct{}
	// taken has, for each stored list that loses entries to another location, the error if it is not given too.
	taken map[storedList]*document.Error
}

type givenLocation struct {
	store.HssLocation // Its ID is 0 if a dry run would create it.

	first   document.Position
	existed bool
	lists   map[*document.LocationList]bool
	changed map[string]bool // By key.
}

type storedList struct {
	location string
	list     *document.LocationList
}

type locationEntry struct {
	at       document.Field
	location *givenLocation
	list     *document.LocationList
	identity string
}

func entryHash(l *document.LocationList, identity string) [12]byte {
	sum := sha256.Sum256([]byte(l.Kind + " " + identity))
	return [12]byte(sum[:])
}

func (a *Applier) applyLocation(ctx context.Context, o *document.Object) error {
	s, part := &a.locations, o.HSSLocation
	if s.given == nil {
		s.given, s.listed, s.taken = map[string]*givenLocation{}, map[[12]byte]struct{}{}, map[storedList]*document.Error{}
	}
	location := s.given[part.Name]
	if location == nil {
		location = &givenLocation{first: o.Position, lists: map[*document.LocationList]bool{}, changed: map[string]bool{}}
		if err := a.putLocation(ctx, location, part); err != nil {
			return err
		}
		s.given[part.Name] = location
	} else if !slices.Equal(location.Hosts, part.Hosts) {
		a.errors = append(a.errors, o.Root().Key("hosts").Errorf("differ from those of the same location at %s", location.first))
	}

	for _, list := range document.LocationLists {
		values := list.Entries(part)
		location.lists[list] = location.lists[list] || values.Given
		for i, identity := range values.Value {
			at, hash := o.Root().Key(list.Key).Item(i), entryHash(list, identity)
			if _, repeated := s.listed[hash]; repeated {
				if a.errors = append(a.errors, at.Errorf("%q is given twice", identity)); len(a.errors) >= document.MaxErrors {
					return nil
				}
				continue
			}
			s.listed[hash] = struct{}{}
			if s.pending = append(s.pending, locationEntry{at, location, list, identity}); len(s.pending) == batchEntries {
				if err := a.applyEntries(ctx); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// putLocation locks the location, so that two imports cannot mix their lists.
func (a *Applier) putLocation(ctx context.Context, location *givenLocation, part *document.HSSLocation) (err error) {
	if a.dry == nil {
		if err := a.q.LocationLock(ctx, part.Name); err != nil {
			return err
		}
	}
	location.HssLocation, err = a.q.LocationGet(ctx, part.Name)
	if location.existed = !errors.Is(err, pgx.ErrNoRows); location.existed && err != nil {
		return err
	}
	if slices.Equal(location.Hosts, part.Hosts) {
		return nil
	}
	location.Name, location.Hosts, location.changed["hosts"] = part.Name, part.Hosts, true
	if a.dry != nil {
		return nil
	}
	location.ID, err = a.q.LocationPut(ctx, store.LocationPutParams{Name: part.Name, Hosts: part.Hosts})
	return err
}

func (a *Applier) applyEntries(ctx context.Context) error {
	s := &a.locations
	entries := s.pending
	s.pending = nil
	var keys store.LocatedIdentityOwnersParams
	for _, e := range entries {
		keys.Kinds, keys.Identities = append(keys.Kinds, e.list.Kind), append(keys.Identities, e.identity)
	}
	owners, err := a.q.LocatedIdentityOwners(ctx, keys)
	if err != nil {
		return err
	}

	var added, moved store.LocatedIdentityInsertParams
	for i, e := range entries {
		rows := &added
		if owner := owners[i]; owner == e.location.Name {
			continue
		} else if owner != "" {
			rows = &moved
			if from := (storedList{owner, e.list}); s.taken[from] == nil {
				s.taken[from] = e.at.Errorf("%q is at the location %q; to move it, give the %s of both", e.identity, owner, e.list.Key)
			}
		}
		e.location.changed[e.list.Key] = true
		rows.Locations = append(rows.Locations, e.location.ID)
		rows.Kinds, rows.Identities = append(rows.Kinds, e.list.Kind), append(rows.Identities, e.identity)
	}
	if a.dry != nil {
		return nil
	}
	s.written += len(added.Kinds)
	if err := a.q.LocatedIdentityInsert(ctx, added); err != nil {
		return err
	}
	return a.q.LocatedIdentityMove(ctx, store.LocatedIdentityMoveParams(moved))
}

func (a *Applier) finishLocations(ctx context.Context) error {
	s := &a.locations
	if len(s.pending) > 0 {
		if err := a.applyEntries(ctx); err != nil {
			return err
		}
	}
	for from, refusal := range s.taken {
		if owner := s.given[from.location]; owner != nil && owner.lists[from.list] {
			owner.changed[from.list.Key] = true
		} else {
			a.errors = append(a.errors, refusal)
		}
	}
	if len(a.errors) > 0 { // A part that was refused would look like entries to delete.
		return nil
	}

	for _, name := range slices.Sorted(maps.Keys(s.given)) {
		location := s.given[name]
		for _, list := range document.LocationLists {
			if location.existed && location.lists[list] {
				if err := a.deleteUnlisted(ctx, location, list); err != nil {
					return err
				}
			}
		}
		changed := slices.Sorted(maps.Keys(location.changed))
		if a.summary.HSSLocations.count(location.existed, changed != nil); a.dry != nil && changed != nil {
			a.dry.report(Change{Kind: "HSS location", Key: name, Created: !location.existed, Fields: changed})
		}
	}
	if s.written < analyzeAfter {
		return nil
	}
	// Running nodes may hold a plan that scans the table while it is small. This ends it at the commit.
	return a.q.LocatedIdentityAnalyze(ctx)
}

func (a *Applier) deleteUnlisted(ctx context.Context, location *givenLocation, list *document.LocationList) error {
	return EachLocationPage(ctx, a.q, location.ID, list, func(page []string) error {
		unlisted := slices.DeleteFunc(page, func(identity string) bool {
			_, listed := a.locations.listed[entryHash(list, identity)]
			return listed
		})
		if len(unlisted) == 0 {
			return nil
		}
		if location.changed[list.Key] = true; a.dry != nil {
			return nil
		}
		return a.q.LocatedIdentityDelete(ctx, store.LocatedIdentityDeleteParams{HssLocationID: location.ID, Kind: list.Kind, Identities: unlisted})
	})
}
