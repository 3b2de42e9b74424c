package shdata

import (
	"strconv"
	"strings"
)

// This file reads whole elements. Each method that reads one starts at its start tag and stops at its end tag.

// root reads a document whose one element has the given local name.
func (s *scanner) root(local string, read func()) {
	if !s.nextChild() {
		s.fail("there is no <%s> element", local)
		return
	}
	if s.name.local != local {
		s.fail("the root element is <%s>, not <%s>", s.name.full, local)
		return
	}
	read()
	if s.nextChild() {
		s.fail("<%s> follows the end of the document", s.name.full)
	}
}

// nextChild moves to the next child of an element that may hold no text, and reports whether there is one.
func (s *scanner) nextChild() bool {
	for {
		switch s.next() {
		case startTag:
			return true
		case endTag, endOfInput:
			return false
		case charData, cdataSection:
			if isBlank(s.token()) {
				continue
			}
			place := "outside the root element"
			if len(s.open) > 0 {
				place = "directly inside <" + s.open[len(s.open)-1].name + ">"
			}
			s.failAt(s.start+spaceBytes.span(s.token()), "text is not allowed %s", place)
		case remark:
		}
	}
}

// skip checks an element, and returns its content as written.
func (s *scanner) skip() string { return s.skipVisiting(nil) }

// skipVisiting is skip, and calls visit, unless it is nil, at each start tag inside the element.
func (s *scanner) skipVisiting(visit func()) string {
	start, depth := s.pos, len(s.open)
	for len(s.open) >= depth {
		kind := s.next()
		if kind == endOfInput {
			return ""
		}
		if kind == startTag && visit != nil {
			visit()
		}
	}
	return s.src[start:s.start]
}

// text reads an element that may hold only text.
func (s *scanner) text() string {
	element := s.name.full
	// Most values are one piece, which needs no copy.
	var first string
	var more strings.Builder
	for {
		var piece string
		switch s.next() {
		case endTag, endOfInput:
			return first + more.String()
		case startTag:
			s.fail("<%s> may hold only text, not <%s>", element, s.name.full)
		case charData:
			piece = expandReferences(normalizeLineEnds(s.token()))
		case cdataSection:
			piece = normalizeLineEnds(s.src[s.start+len("<![CDATA[") : s.pos-len("]]>")])
		case remark:
		}
		if first == "" {
			first = piece
		} else {
			more.WriteString(piece)
		}
	}
}

func (s *scanner) trimmedText() string { return strings.Trim(s.text(), whiteSpace) }

// number reads an element that holds an integer from 0 to limit.
func (s *scanner) number(limit int) int {
	at, element := s.start, s.name.full
	text := s.trimmedText()
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 || n > limit {
		s.failAt(at, "<%s> must be a number from 0 to %d, not %.20q", element, limit, text)
	}
	return n
}
