package provision

import (
	"context"
	"fmt"
	"hash/maphash"
	"strings"

	"pghss/db/store"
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
func (d *dryRun) correct(owners map[claim]string, objects []*Object) {
	for _, o := range objects {
		for c := range o.claims() {
			if i, found := d.owners[d.hash(c)]; found {
				owners[c] = d.names[i]
			} else if d.replaced[owners[c]] {
				delete(owners, c)
			}
		}
	}
}

// subscribers reports a batch in place of writing it.
func (d *dryRun) subscribers(ctx context.Context, q *store.Queries, objects []*Object, p *planner, documents *documentChanges) error {
	before, after := newAssembler(p.stored), newAssembler(p.wanted)
	if err := before.loadProfiles(ctx, q); err != nil {
		return err
	}
	for name, id := range p.profiles {
		after.profiles[id] = name
	}
	for _, o := range objects {
		name := o.Subscriber.Name
		for c := range o.claims() {
			d.owners[d.hash(c)] = uint32(len(d.names))
		}
		d.names = append(d.names, name)

		id := p.stored.idOf[name]
		change := Change{Kind: "subscriber", Key: name, Created: id == 0}
		if !change.Created {
			d.replaced[name] = true
			old, wanted := encode(new(before.subscriber(id))), encode(new(after.subscriber(id)))
			change.Fields = differences("", &old, &wanted)
			for _, key := range documents.touched[id] {
				change.Fields = append(change.Fields, fmt.Sprintf("repository_data[%s of %s]", key.indication, key.owner.text))
			}
		}
		d.report(change)
	}
	return nil
}

// differences returns the paths at which two encoded objects differ. Either may be nil.
func differences(path string, old, wanted *node) (paths []string) {
	either := wanted
	if either == nil {
		either = old
	}
	switch isElement := strings.HasSuffix(path, "]"); {
	case isElement && old == nil:
		return []string{path + " (added)"}
	case isElement && wanted == nil:
		return []string{path + " (removed)"}
	case old != nil && wanted != nil && old.equal(wanted):
		return nil
	}
	old, wanted = keyed(old), keyed(wanted)
	compare := func(key string) {
		at := strings.TrimPrefix(path+"."+key, ".")
		if either.kind == listNode {
			at = path + "[" + key + "]"
		}
		paths = append(paths, differences(at, old.child(key), wanted.child(key))...)
	}
	for _, child := range wanted.children {
		compare(child.key)
	}
	for _, child := range old.children {
		if wanted.child(child.key) == nil {
			compare(child.key)
		}
	}
	if len(paths) == 0 {
		return []string{path}
	}
	return paths
}

// keyed gives each element of a list its own text as its key, or else that of its first field.
func keyed(n *node) *node {
	if n == nil {
		return &node{}
	}
	for i := 0; i < len(n.children) && n.kind == listNode; i++ {
		element := &n.children[i]
		if element.key = element.text; element.kind == mapNode {
			element.key = element.children[0].text
		}
	}
	return n
}
