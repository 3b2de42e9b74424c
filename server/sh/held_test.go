package sh

import (
	"bytes"
	"testing"

	"pghss/server/shdata"
)

// TS 29.328 6.1.4.1.
func TestWhatAnASIsToldOfTheUserState(t *testing.T) {
	const no, yes, pending, nothing = shdata.NotRegistered, shdata.Registered, shdata.AuthenticationPending, shdata.IMSUserState(-1)
	state := func(s shdata.IMSUserState) *shdata.Document { return &shdata.Document{IMSUserState: &s} }
	type states = []shdata.IMSUserState
	for why, c := range map[string]struct {
		held                 states
		present, told, holds shdata.IMSUserState
	}{
		"no change":                           {states{yes}, yes, nothing, yes},
		"a change":                            {states{no}, yes, yes, yes},
		"it pulled a value that changed back": {states{yes, no}, yes, yes, yes},
		"it pulled the change early":          {states{no, yes}, yes, yes, yes},
		"an authentication begins":            {states{no}, pending, nothing, no},
		"one hides a deregistration":          {states{yes}, pending, no, no},
		"it pulled the pending state":         {states{no, pending}, pending, nothing, pending},
		"and that has ended":                  {states{pending}, no, no, no},
	} {
		var held [][]byte
		for _, s := range c.held {
			held = append(held, digestOf(state(s)))
		}
		told := nothing
		notification, digest := news(state(c.present), held)
		if notification != nil {
			told = *notification.IMSUserState
		}
		if told != c.told || !bytes.Equal(digest, digestOf(state(c.holds))) {
			t.Errorf("%s: it is told %d, want %d, and should then hold %d", why, told, c.told, c.holds)
		}
	}
	if notification, _ := news(state(yes), [][]byte{nil}); notification == nil {
		t.Error("an AS of which nothing is known is not told")
	}
}
