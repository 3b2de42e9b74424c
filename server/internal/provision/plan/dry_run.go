package plan

import (
	"context"
	"fmt"
	"hash/maphash"
	"strings"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
	"pghss/server/internal/provision/format"
)

// Change is what an import would do to one object. It names fields and identities, and holds no other value.
type Change struct {
	Kind, Key string
	Created   bool
	// Fields are those that differ, such as private_identities[sim@example.org].imsi. Ignore them if Created.
	Fields []string
}

func (c Change) String() string {
	if c.Created {
		return fmt.Sprintf("create %s %q", c.Kind, c.Key)
	}
	return fmt.Sprintf("change %s %q: %s", c.Kind, c.Key, strings.Join(c.Fields, ", "))
}

// dryRun stands in for the writes of an import, so that it needs no lock and draws from no sequence. It remembers who
// would own what, which a real import learns from the rows that it has written.
type dryRun struct {
	report func(Change)
	lastID int64

	seed     maphash.Seed
	owners   map[[2]uint32]uint32 // From the hash of a claim to an index of names: small enough for millions.
	names    []string
	replaced map[string]bool // Stored subscribers whose stored claims no longer count.
}

func newDryRun(report func(Change)) *dryRun {
	return &dryRun{report: report, lastID: 1 << 62, seed: maphash.MakeSeed(), owners: map[[2]uint32]uint32{}, replaced: map[string]bool{}}
}

// newID is above every stored id.
func (d *dryRun) newID() int64 {
	d.lastID++
	return d.lastID
}

func (d *dryRun) hash(c claim) [2]uint32 {
	sum := maphash.Comparable(d.seed, c)
	return [2]uint32{uint32(sum), uint32(sum >> 32)}
}

// correct turns the stored owners into those that the batches so far would have left.
func (d *dryRun) correct(owners map[claim]string, objects []*document.Object) {
	for _, o := range objects {
		for c := range claimsOf(o) {
			if i, found := d.owners[d.hash(c)]; found {
				owners[c] = d.names[i]
			} else if d.replaced[owners[c]] {
				delete(owners, c)
			}
		}
	}
}

// subscribers reports a batch in place of writing it.
func (d *dryRun) subscribers(ctx context.Context, q *store.Queries, objects []*document.Object, p *planner, documents *documentChanges) error {
	before, after := newAssembler(p.stored), newAssembler(p.wanted)
	if err := before.loadProfiles(ctx, q); err != nil {
		return err
	}
	for name, id := range p.profiles {
		after.profiles[id] = name
	}
	for _, o := range objects {
		name := o.Subscriber.Name
		for c := range claimsOf(o) {
			d.owners[d.hash(c)] = uint32(len(d.names))
		}
		d.names = append(d.names, name)

		id := p.stored.idOf[name]
		change := Change{Kind: "subscriber", Key: name, Created: id == 0}
		if !change.Created {
			d.replaced[name] = true
			old, wanted := format.Encode(new(before.subscriber(id))), format.Encode(new(after.subscriber(id)))
			change.Fields = document.Differences("", &old, &wanted)
			for _, key := range documents.touched[id] {
				change.Fields = append(change.Fields, fmt.Sprintf("repository_data[%s of %s]", key.indication, key.owner.text))
			}
		}
		d.report(change)
	}
	return nil
}
