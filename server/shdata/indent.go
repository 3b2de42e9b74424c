package shdata

import (
	"bytes"
	"slices"
	"strings"
)

// Indent lays XML out for people to read: in UTF-8, an element a line, each line ended. Only white space between
// elements changes. An element that holds text, or has xml:space="preserve", stays as it is, and so does input that
// is plain text or isn't well-formed.
func Indent(xml []byte) []byte {
	src, start, err := decode(xml)
	if err != nil {
		return xml
	}
	s := newScanner(src, start, 0, MaxDepth)
	lines, hasText := s.layOut(nil)
	if s.err != nil || hasText {
		return xml
	}
	var out []byte
	// The declaration is no longer true of text that was converted, or whose byte-order mark overruled it.
	if _, charset, _ := readDeclaration(src); start > 0 && meansUTF8(charset) && bytes.Contains(xml, []byte(src)) {
		out = append(append(out, src[:start]...), '\n')
	}
	for _, l := range lines {
		out = append(append(append(out, strings.Repeat("  ", l.depth)...), l.text...), '\n')
	}
	return out
}

type line struct {
	depth int
	text  string
}

// layOut reads to the end of the current element, appends the lines of its content, and reports whether it has text.
func (s *scanner) layOut(lines []line) (_ []line, hasText bool) {
	depth := len(s.open)
	for {
		switch s.next() {
		case endTag, endOfInput:
			return lines, hasText
		case charData, cdataSection:
			hasText = hasText || !isBlank(s.token())
		case remark:
			lines = append(lines, line{depth, s.token()})
		case startTag:
			start, first := s.start, len(lines)
			preserve := slices.ContainsFunc(s.attributes, func(a attribute) bool {
				return a.full == "xml:space" && a.value == "preserve"
			})
			var mixed bool
			lines, mixed = s.layOut(append(lines, line{depth, s.token()}))
			switch {
			case s.err != nil:
				return nil, false
			case mixed || preserve || len(lines) == first+1:
				lines = append(lines[:first], line{depth, s.src[start:s.pos]})
			default:
				lines = append(lines, line{depth, s.token()})
			}
		}
	}
}
