package console

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestUneditedLinesKeepTheirBytes(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		var stored, sent, want, first string
		for i := range 1 + random.IntN(12) {
			line, ending := fmt.Sprintf("\t<ü%d/> ", i), []string{"\n", "\r\n", "\r"}[random.IntN(3)]
			if stored += line + ending; i == 0 {
				first = ending
			}
			switch random.IntN(5) {
			case 0: // Deleted.
			case 1:
				sent, want = sent+"<new/>\r\n", want+"<new/>"+first
			default:
				sent, want = sent+line+"\r\n", want+line+ending
			}
		}
		if got, err := restoreLineEnds(stored, sent); got != want || err != nil {
			t.Fatalf("%q edited to %q: got %q (%v), want %q", stored, sent, got, err, want)
		}
	}
}

func TestDiffNumbersTheLinesOfBothTexts(t *testing.T) {
	t.Parallel()
	const middle = "a\nb\nc\nd\ne\nf\ng\nh\n"
	before, after := "old\n"+middle+"end", "new\nmore\n"+middle
	hunks := compare(before, after).Hunks
	if len(hunks) != 2 {
		t.Fatalf("got %v, want two hunks", hunks)
	}
	for _, line := range slices.Concat(hunks...) {
		for text, number := range map[string]int{before: line.Before, after: line.After} {
			if want := slices.Index(strings.Split(text, "\n"), line.Text) + 1; number != want {
				t.Errorf("%q has the number %d, want %d", line.Text, number, want)
			}
		}
	}
}
