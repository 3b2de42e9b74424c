package main

import (
	"strings"
	"testing"
)

func TestServeRefusesLimitsOutOfRange(t *testing.T) {
	t.Parallel()
	for flag, want := range map[string]string{
		"--max-xml-depth=257": "--max-xml-depth must be at most 256",
		"--lock-wait=0":       "--lock-wait must be more than 0",
		"--max-queued=-1":     "--max-queued must be more than 0",
	} {
		if _, err := newParser(t).Parse([]string{"serve", flag}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", flag, err, want)
		}
	}
	if _, err := newParser(t).Parse([]string{"serve", "--max-xml-depth=256"}); err != nil {
		t.Errorf("the deepest nesting is refused: %v", err)
	}
}
