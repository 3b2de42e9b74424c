package tokens

import (
	"testing"
	"time"
)

func TestSessionEndsAndCannotBeAltered(t *testing.T) {
	t.Parallel()
	var set Set
	want, err := set.Add("token", false)
	if err != nil {
		t.Fatal(err)
	}
	end := time.Unix(2_000_000_000, 0)
	session, _ := set.StartSession("token", end)
	if got, ok := set.CheckSession(session, end.Add(-time.Second)); !ok || got != want {
		t.Errorf("before its end: got %v, want %v", got, want)
	}
	if _, ok := set.CheckSession(session, end); ok {
		t.Error("it holds at its end")
	}
	for i := range session {
		altered := []byte(session)
		altered[i] ^= 1
		if _, ok := set.CheckSession(string(altered), time.Unix(0, 0)); ok {
			t.Errorf("it holds with byte %d altered", i)
		}
	}
}
