package overload_test

import (
	"encoding/binary"
	"testing"

	h "pghss/integration/harness"
)

// RFC 7683 clause 7 and RFC 8583 clause 7.
var (
	ocSupportedFeatures   = h.Code{Number: 621}
	ocFeatureVector       = h.Code{Number: 622}
	ocOLR                 = h.Code{Number: 623}
	ocSequenceNumber      = h.Code{Number: 624}
	ocValidityDuration    = h.Code{Number: 625}
	ocReportType          = h.Code{Number: 626}
	ocReductionPercentage = h.Code{Number: 627}
	sourceID              = h.Code{Number: 649}
	load                  = h.Code{Number: 650}
	loadType              = h.Code{Number: 651}
	loadValue             = h.Code{Number: 652}
)

const lossOnly = "\x00\x00\x00\x00\x00\x00\x00\x01"

// announcement names the loss algorithm and two features that the node lacks.
var announcement = ocSupportedFeatures.Group(ocFeatureVector.Text("\x00\x00\x00\x00\x00\x00\x00\x15"))

func uint64Of(a h.AVP) uint64 { return binary.BigEndian.Uint64(a.Data) }

func loadOf(t *testing.T, answer h.Received) uint64 {
	t.Helper()
	members := answer.Get(load).Members()
	if answer.Get(load).Mandatory || members.Get(loadType).Uint() != 0 || members.Get(sourceID).Text() != h.HSSHost {
		t.Fatalf("no Load of type HOST from this node, with M clear, in %s", answer)
	}
	return uint64Of(members.Get(loadValue))
}

// awaitReport asks until the report in the answer is as wanted, and returns its members.
func awaitReport(t *testing.T, as *h.AS, what string, wanted func(h.AVPs) bool) (report h.AVPs) {
	t.Helper()
	h.Eventually(t, what, func() bool {
		answer := as.Do(as.UDR(alice, "Absent").Add(announcement))
		if answer.Get(ocSupportedFeatures).Members().Get(ocFeatureVector).Text() != lossOnly {
			t.Fatalf("the loss algorithm is not chosen in %s", answer)
		}
		report = answer.Get(ocOLR).Members()
		return wanted(report)
	})
	return report
}

func TestQuietNodeReportsLittleLoad(t *testing.T) {
	t.Parallel()
	if value := loadOf(t, provisioned(t).StartNode().Connect(tas).Pull(alice, "Absent")); value < 64000 || value > 65535 {
		t.Errorf("the Load-Value is %d", value)
	}
}

func TestReportsRiseAndEndWithTheLoad(t *testing.T) {
	t.Parallel()
	db := provisioned(t)
	// With no room to wait, each request behind one that is held up is shed.
	overloaded := func() (*h.Node, *h.AS, *h.Transaction) {
		node := db.StartNode(patient("--max-in-flight=1", "--max-queued-bytes=1")...)
		as := node.Connect(tas)
		idle := as.Do(as.UDR(alice, "Absent").Add(announcement)).Expect(h.Success)
		if value := loadOf(t, idle); idle.Has(ocOLR) || value == 0 {
			t.Fatalf("an idle node has the Load-Value %d, in %s", value, idle)
		}
		lock := stall(db)
		as.Send(as.UDR(alice, mmtel))
		return node, as, lock
	}
	reduction := func(report h.AVPs) int64 { return report.Get(ocReductionPercentage).Uint() }
	sequence := func(report h.AVPs) uint64 { return uint64Of(report.Get(ocSequenceNumber)) }

	node, as, lock := overloaded()
	first := awaitReport(t, as, "a report", func(r h.AVPs) bool { return reduction(r) > 0 })
	higher := awaitReport(t, as, "a higher one", func(r h.AVPs) bool { return reduction(r) > reduction(first) })
	if first.Get(ocReportType).Uint() != 0 || first.Get(ocValidityDuration).Uint() < 1 || sequence(higher) <= sequence(first) {
		t.Errorf("the reports are %v and %v", first, higher)
	}
	silent := as.Pull(alice, mmtel).Expect(h.TooBusy)
	if silent.Has(ocOLR) || silent.Has(ocSupportedFeatures) || loadOf(t, silent) != 0 {
		t.Errorf("a request with no OC-Supported-Features got %s", silent)
	}

	lock.Rollback()
	end := awaitReport(t, as, "the end", func(r h.AVPs) bool { return r.Get(ocValidityDuration).Uint() == 0 })
	if sequence(end) <= sequence(higher) || loadOf(t, as.Pull(alice, "Absent")) == 0 {
		t.Errorf("%v ended with %v", higher, end)
	}

	node.Kill()
	_, as, lock = overloaded()
	if next := awaitReport(t, as, "a report", func(r h.AVPs) bool { return reduction(r) > 0 }); sequence(next) <= sequence(end) {
		t.Errorf("the sequence number went from %d to %d in a restart", sequence(end), sequence(next))
	}
	lock.Rollback()
}
