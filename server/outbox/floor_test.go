package outbox

import (
	"testing"

	"pghss/db/store"
)

func TestTheFloorStaysBelowRowsThatMayYetAppear(t *testing.T) {
	f := floor{highest: 50}
	for _, step := range []struct {
		why             string
		xid, oldestOpen int64
		first           []store.OutboxScanRow
		want            int64
	}{
		{"writer 90 may hold an id below 50", 100, 90, nil, 0},
		{"it is still open", 101, 90, nil, 0},
		{"it has committed row 30", 102, 102, []store.OutboxScanRow{{ID: 30}}, 29},
		{"that row has gone", 103, 103, nil, 50},
		{"nothing above 50 has been seen", 104, 104, []store.OutboxScanRow{{ID: 70}}, 50},
	} {
		f.observe(step.xid, step.oldestOpen)
		if f.raise(step.first); f.id != step.want {
			t.Errorf("%s: the floor is %d, want %d", step.why, f.id, step.want)
		}
	}
}
