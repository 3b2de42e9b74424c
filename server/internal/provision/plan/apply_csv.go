package plan

import (
	"context"
	"slices"

	"pghss/server/internal/provision/document"
	"pghss/server/internal/provision/format"
)

// mergeRows makes a whole subscriber of each row of CSV, by laying its cells over what is stored. It drops the objects
// that turn out to be at fault.
func (a *Applier) mergeRows(ctx context.Context, objects []*document.Object, stored *state) ([]*document.Object, error) {
	if !slices.ContainsFunc(objects, func(o *document.Object) bool { return o.Row() != nil }) {
		return objects, nil
	}
	assembled := newAssembler(stored)
	if err := assembled.loadProfiles(ctx, a.q); err != nil {
		return nil, err
	}
	for id, name := range assembled.profiles {
		a.profiles[name] = id
	}
	return slices.DeleteFunc(objects, func(o *document.Object) bool {
		if o.Row() == nil {
			return false
		}
		s := document.Subscriber{Name: o.Subscriber.Name}
		id := stored.idOf[s.Name]
		if id != 0 {
			s = assembled.subscriber(id)
		}
		o.Subscriber = &s
		format.MergeRow(o, id == 0, a.domain)
		a.errors = append(a.errors, o.Errors...)
		return len(o.Errors) > 0
	}), nil
}
