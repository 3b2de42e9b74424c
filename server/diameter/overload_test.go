package diameter

import (
	"encoding/binary"
	"testing"
	"time"
)

// simulation drives a reporter with a node that can serve 1,000 requests in a tick.
type simulation struct {
	*reporter
	now time.Time
}

func newSimulation() *simulation {
	limits := Limits{}.withDefaults()
	return &simulation{newReporter("hss", &limits), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
}

// run returns the share of the capacity that was used, and of the requests that were shed.
func (s *simulation) run(d time.Duration, demand int, reacting bool) (used, shed float64) {
	var total tally
	ticks := int(d / tickInterval)
	for range ticks {
		offered := demand
		if reacting {
			offered = demand * (100 - s.current.Load().reduction) / 100
		}
		counted := tally{offered: offered, shed: max(0, offered-1000), shedReacting: reacting}
		total.offered, total.shed = total.offered+counted.offered, total.shed+counted.shed
		s.now = s.now.Add(tickInterval)
		s.sample(s.now, counted, 0, 0)
	}
	return float64(total.offered-total.shed) / float64(1000*ticks), float64(total.shed) / float64(total.offered)
}

func (s *simulation) olr() (sequence uint64, validity uint32) {
	members := GroupOf(s.current.Load().olr)
	validity, _ = members.Uint32(OCValidityDuration)
	return binary.BigEndian.Uint64(members.Bytes(OCSequenceNumber)), validity
}

func TestObeyedReportsKeepTheNodeBusyWithLittleShed(t *testing.T) {
	for _, demand := range []int{1200, 2000, 4000} {
		s := newSimulation()
		s.run(5*time.Second, demand, true)
		if used, shed := s.run(time.Minute, demand, true); used < 0.9 || shed > 0.2 {
			t.Errorf("at a demand of %d, %.2f of the capacity is used and %.2f of the requests are shed", demand, used, shed)
		}
	}
}

func TestFloodThatTakesNoReportsCostsOthersLittle(t *testing.T) {
	s := newSimulation()
	s.run(time.Minute, 10000, false)
	if got := s.current.Load().reduction; got < 1 || got > 20 {
		t.Errorf("reduction = %d%%", got)
	}
}

func TestReportIsRenewedThenEndedThenDropped(t *testing.T) {
	s := newSimulation()
	s.run(5*time.Second, 100000, true)
	first, validity := s.olr()
	s.run(time.Duration(validity)*time.Second/2, 100000, true)
	renewed, _ := s.olr()
	if validity == 0 || renewed <= first {
		t.Fatalf("validity %d, and sequence number %d after %d", validity, renewed, first)
	}
	s.run(5*time.Second+time.Duration(validity)*time.Second, 1, true)
	if last, validity := s.olr(); validity != 0 || last <= renewed {
		t.Errorf("the end has validity %d, and sequence number %d after %d", validity, last, renewed)
	}
	if s.run(time.Minute, 1, true); s.current.Load().olr != nil {
		t.Error("the report is still sent")
	}
}
