package outbox

import (
	"testing"
	"time"
)

func TestAScanGoesBackToTheStart(t *testing.T) {
	for name, c := range map[string]struct {
		atEnd       bool
		age, effort time.Duration
		restarts    bool
	}{
		"when it has finished and was cheap":             {true, time.Second, time.Millisecond, true},
		"within seconds, however slow it was":            {true, 4 * time.Second, time.Minute, true},
		"not at once, when it was slow":                  {true, 0, time.Minute, false},
		"now and then during a backlog that is draining": {false, 2 * time.Second, time.Millisecond, true},
		"not before the end of rows that aren't ready":   {false, time.Minute, time.Minute, false},
	} {
		s := scan{after: 7, atEnd: c.atEnd, began: time.Now().Add(-c.age), effort: c.effort}
		if restarted := s.next(false).after == 0; restarted != c.restarts {
			t.Errorf("%s: restarted is %t", name, restarted)
		}
	}
}
