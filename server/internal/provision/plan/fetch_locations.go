package plan

import (
	"context"

	"pghss/db/store"
	"pghss/server/internal/provision/document"
)

// LocationPageSize is how many entries are read at once, and about how many an exported part of a location has.
const LocationPageSize = 1000

// EachLocationPage goes through one stored list in order. visit may change the page.
func EachLocationPage(ctx context.Context, q *store.Queries, locationID int64, list *document.LocationList, visit func([]string) error) error {
	params := store.LocatedIdentityPageParams{HssLocationID: locationID, Kind: list.Kind, PageSize: LocationPageSize}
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
