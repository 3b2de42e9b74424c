package outbox

import (
	"testing"

	"pghss/db/store"
)

func TestRecentKeepsTheNewestRowsWithoutContent(t *testing.T) {
	t.Parallel()
	o := &Outbox{}
	const total = RecentRows + 5
	for id := range int64(total) {
		o.recent.add("as", []store.OutboxLeaseRow{{ID: id, Content: new("data")}})
	}
	rows := o.Recent(total, func(*Delivered) bool { return true })
	if len(rows) != RecentRows {
		t.Fatalf("got %d rows, want %d", len(rows), RecentRows)
	}
	for i, row := range rows {
		if row.ID != int64(total-1-i) || row.Content != nil || row.Empty {
			t.Fatalf("row %d is %+v", i, row)
		}
	}
}
