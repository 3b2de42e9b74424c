package console

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/aymanbagabas/go-udiff"
)

// difference is the lines that differ between two texts, with some around them.
type difference struct{ Hunks [][]diffLine }

// diffLine has its number in each text, or 0 if that lacks it.
type diffLine struct {
	Before, After int
	Text          string
}

// compare ignores how lines end.
func compare(before, after string) *difference {
	whole := func(text string) string {
		if text = toLF(text); text != "" && !strings.HasSuffix(text, "\n") {
			text += "\n"
		}
		return text
	}
	before, after = whole(before), whole(after)
	// It fails only for edits that don't fit the text.
	unified, _ := udiff.ToUnifiedDiff("", "", before, udiff.Lines(before, after), udiff.DefaultContextLines)
	var d difference
	gained := 0
	for _, hunk := range unified.Hunks {
		var shown []diffLine
		number := hunk.FromLine
		for _, l := range hunk.Lines {
			line := diffLine{number, number + gained, strings.TrimSuffix(l.Content, "\n")}
			switch l.Kind {
			case udiff.Insert:
				line.Before, gained = 0, gained+1
			case udiff.Delete:
				line.After, gained, number = 0, gained-1, number+1
			case udiff.Equal:
				number++
			}
			shown = append(shown, line)
		}
		d.Hunks = append(d.Hunks, shown)
	}
	return &d
}

var lineEnd = regexp.MustCompile("\r\n|\r|\n")

func toLF(text string) string { return lineEnd.ReplaceAllString(text, "\n") }

// restoreLineEnds undoes what a text area does: it sends every line back with CRLF. Lines that weren't edited get their
// stored bytes, and the others end as the first stored line does.
func restoreLineEnds(stored, edited string) (string, error) {
	at, atLF := 0, 0
	// storedOffset takes rising offsets into toLF(stored).
	storedOffset := func(offset int) int {
		for ; atLF < offset; at, atLF = at+1, atLF+1 {
			if strings.HasPrefix(stored[at:], "\r\n") {
				at++
			}
		}
		return at
	}
	ending := cmp.Or(lineEnd.FindString(stored), "\n")
	edits := udiff.Lines(toLF(stored), toLF(edited))
	for i, e := range edits {
		edits[i] = udiff.Edit{Start: storedOffset(e.Start), End: storedOffset(e.End), New: strings.ReplaceAll(e.New, "\n", ending)}
	}
	return udiff.Apply(stored, edits)
}
