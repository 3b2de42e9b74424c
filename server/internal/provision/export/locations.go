package export

import (
	"context"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
	"pghss/server/internal/provision/plan"
)

// exportLocations writes a large location in parts, each far below the size that an object may have.
func exportLocations(ctx context.Context, q *store.Queries, e *exportRun) error {
	stored, err := q.LocationList(ctx)
	if err != nil {
		return err
	}
	for _, location := range stored {
		part, entries := &document.HSSLocation{Name: location.Name, Hosts: location.Hosts}, 0
		write := func() error {
			_, err := e.write("hss_locations", document.Object{HSSLocation: part}, part)
			part, entries = &document.HSSLocation{Name: location.Name, Hosts: location.Hosts}, 0
			return err
		}
		for _, list := range document.LocationLists {
			err := plan.EachLocationPage(ctx, q, location.ID, list, func(page []string) error {
				if entries+len(page) > plan.LocationPageSize {
					if err := write(); err != nil {
						return err
					}
				}
				entries += len(page)
				document.AppendTo(list.Entries(part), page...)
				return nil
			})
			if err != nil {
				return err
			}
		}
		if err := write(); err != nil {
			return err
		}
	}
	return nil
}
