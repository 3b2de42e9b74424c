package operations

import (
	"math"
	"strconv"
)

// Paging selects a page of a list.
type Paging struct {
	// After is the Next of the page before, or empty for the first.
	After string
	// Limit is 100 if it isn't positive.
	Limit int
}

// Page is a part of a list.
type Page[T any] struct {
	Items []T    `json:"items" nullable:"false"`
	Next  string `json:"next,omitempty" doc:"Pass it as after to get the next page. The last page has none."`
}

func (p Paging) size() int {
	if p.Limit <= 0 {
		return 100
	}
	return p.Limit
}

// most is how many rows to fetch: one over shows that there is another page.
func (p Paging) most() int32 { return int32(p.size() + 1) }

var errBadCursor = failf(Invalid, "after must be the next of an earlier page")

// afterID reads the cursor of a list whose ids rise.
func (p Paging) afterID() (int64, error) {
	if p.After == "" {
		return 0, nil
	}
	id, err := strconv.ParseInt(p.After, 10, 64)
	if err != nil || id <= 0 {
		return 0, errBadCursor
	}
	return id, nil
}

// newestID reads the cursor of a list whose ids fall.
func (p Paging) newestID() (int64, error) {
	id, err := p.afterID()
	if id == 0 {
		return math.MaxInt64, err
	}
	return id - 1, nil
}

func idCursor(id int64) string { return strconv.FormatInt(id, 10) }

// pageOf makes a page of up to p.most() rows. Convert returns a row's item and its cursor.
func pageOf[R, T any](p Paging, rows []R, convert func(R) (T, string)) Page[T] {
	page := Page[T]{Items: []T{}}
	for _, row := range rows[:min(len(rows), p.size())] {
		item, cursor := convert(row)
		if page.Items = append(page.Items, item); len(rows) > p.size() {
			page.Next = cursor
		}
	}
	return page
}
