package provision

import (
	"context"

	"pghss/db/store"
)

// locatedPage is how many entries are read at once, and about how many an exported part of a location has.
const locatedPage = 1000

// eachLocatedPage goes through one stored list in order. visit may change the page.
func eachLocatedPage(ctx context.Context, q *store.Queries, locationID int64, list *locationList, visit func([]string) error) error {
	params := store.LocatedIdentityPageParams{HssLocationID: locationID, Kind: list.kind, PageSize: locatedPage}
	for {
		page, err := q.LocatedIdentityPage(ctx, params)
		if err != nil || len(page) == 0 {
			return err
		}
		params.After = page[len(page)-1]
		if err := visit(page); err != nil {
			return err
		}
	}
}

// exportLocations writes a large location in parts, each far below the size that an object may have.
func exportLocations(ctx context.Context, q *store.Queries, e *export) error {
	stored, err := q.LocationList(ctx)
	if err != nil {
		return err
	}
	for _, location := range stored {
		part, entries := &HSSLocation{Name: location.Name, Hosts: location.Hosts}, 0
		write := func() error {
			_, err := e.write("hss_locations", Object{HSSLocation: part}, part)
			part, entries = &HSSLocation{Name: location.Name, Hosts: location.Hosts}, 0
			return err
		}
		for _, list := range locationLists {
			err := eachLocatedPage(ctx, q, location.ID, list, func(page []string) error {
				if entries+len(page) > locatedPage {
					if err := write(); err != nil {
						return err
					}
				}
				entries += len(page)
				appendTo(list.of(part), page...)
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
