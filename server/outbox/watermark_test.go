package outbox

import (
	"testing"

	"pghss/db/store"
)

func TestTheWatermarkStaysBelowRowsThatMayYetAppear(t *testing.T) {
	f := watermark{highestSeen: 50}
	for _, step := range []struct {
		why             string
		xid, oldestOpen int64
		first           []store.OutboxScanPriorityRow
		want            int64
	}{
		{"writer 90 may hold an id below 50", 100, 90, nil, 0},
		{"it is still open", 101, 90, nil, 0},
		{"it has committed row 30", 102, 102, []store.OutboxScanPriorityRow{{ID: 30}}, 29},
		{"that row has gone", 103, 103, nil, 50},
		{"nothing above 50 has been seen", 104, 104, []store.OutboxScanPriorityRow{{ID: 70}}, 50},
	} {
		f.observe(step.xid, step.oldestOpen)
		if f.raise(step.first); f.id != step.want {
			t.Errorf("%s: the watermark is %d, want %d", step.why, f.id, step.want)
		}
	}
}
