package shdata

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// MaxDepth is the deepest nesting that is ever accepted, whatever the caller asks for. libxml2, which many
// application servers use, reads no more.
const MaxDepth = 256

// These limits bound the work that one document can cause.
const (
	maxAttributes = 256  // of one element
	maxBindings   = 128  // namespace declarations in scope
	maxNameLength = 1024 // bytes of a name or a namespace name
)

type tokenKind int

const (
	endOfInput tokenKind = iota // also after an error
	startTag
	endTag // an empty-element tag gives a startTag and an endTag of no length
	charData
	cdataSection
	remark // a comment or a processing instruction
)

type name struct {
	full, prefix, local string
	// space is the namespace name.
	space string
}

type attribute struct {
	name
	value string // as written
	at    int
}

type openElement struct {
	name string
	// bindings is how many were in scope outside the element.
	bindings int
}

// scanner reads XML content, and checks that it is well-formed and namespace-well-formed. encoding/xml lets through
// much that other parsers refuse, and stored service data has to be readable by them all.
//
// The first error sticks, and makes the input look ended.
type scanner struct {
	src string
	err error

	// The current token is src[start:pos]. A start tag also has a name and attributes.
	start, pos int
	name       name
	attributes []attribute
	selfClosed bool

	open     []openElement
	bindings []binding
	// outerDepth is how many elements will enclose src when it is sent.
	outerDepth, maxDepth int

	// Room for the usual document, so that the three lists need no allocation of their own.
	attributeRoom [4]attribute
	openRoom      [12]openElement
	bindingRoom   [6]binding
}

func newScanner(src string, start, outerDepth, maxDepth int) *scanner {
	s := &scanner{src: src, pos: start, outerDepth: outerDepth, maxDepth: min(maxDepth, MaxDepth)}
	s.attributes, s.open, s.bindings = s.attributeRoom[:0], s.openRoom[:0], s.bindingRoom[:0]
	if i := indexIllegal(src); i >= 0 {
		if r, _ := utf8.DecodeRuneInString(src[i:]); r == utf8.RuneError {
			s.failAt(i, "byte 0x%02X is not valid UTF-8", src[i])
		} else {
			s.failAt(i, "character %U is not allowed in XML", r)
		}
	}
	return s
}

func (s *scanner) failAt(offset int, format string, args ...any) {
	if s.err != nil {
		return
	}
	before := s.src[:offset]
	line := 1 + strings.Count(before, "\n")
	column := 1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	s.err = fmt.Errorf("line %d, column %d: %s", line, column, fmt.Sprintf(format, args...))
}

// fail reports an error at the current token.
func (s *scanner) fail(format string, args ...any) { s.failAt(s.start, format, args...) }

func (s *scanner) token() string { return s.src[s.start:s.pos] }

// next moves to the next token.
func (s *scanner) next() tokenKind {
	if s.err != nil {
		return endOfInput
	}
	s.start = s.pos
	kind := s.scan()
	if s.err != nil {
		return endOfInput
	}
	return kind
}

func (s *scanner) scan() tokenKind {
	switch rest := s.src[s.pos:]; {
	case s.selfClosed:
		s.selfClosed = false
		s.pop()
		return endTag
	case rest == "":
		if len(s.open) > 0 {
			s.fail("<%s> is not closed", s.open[len(s.open)-1].name)
		}
		return endOfInput
	case rest[0] != '<':
		s.scanCharData()
		return charData
	case s.accept("</"):
		s.scanEndTag()
		return endTag
	case s.accept("<?"):
		s.scanInstruction()
		return remark
	case !s.accept("<!"):
		s.pos++
		s.scanStartTag()
		return startTag
	case s.accept("--"):
		if s.skipPast("--", "comment"); !s.accept(">") {
			s.fail(`a comment may not contain "--"`)
		}
		return remark
	case s.accept("[CDATA["):
		s.skipPast("]]>", "CDATA section")
		return cdataSection
	case s.accept("DOCTYPE"):
		s.fail("a DOCTYPE is not allowed")
	default:
		s.fail(`"<!" must start a comment or a CDATA section`)
	}
	return endOfInput
}

func (s *scanner) accept(prefix string) bool {
	found := strings.HasPrefix(s.src[s.pos:], prefix)
	if found {
		s.pos += len(prefix)
	}
	return found
}

func (s *scanner) skipSpace() bool {
	n := spaceBytes.span(s.src[s.pos:])
	s.pos += n
	return n > 0
}

func (s *scanner) skipPast(end, what string) {
	i := strings.Index(s.src[s.pos:], end)
	if i < 0 {
		s.fail("%s is not closed", what)
		return
	}
	s.pos += i + len(end)
}

func (s *scanner) scanCharData() {
	if s.skipSpace(); strings.HasPrefix(s.src[s.pos:], "<") {
		return // Indentation needs no more checks.
	}
	text := s.src[s.pos:]
	if end := strings.IndexByte(text, '<'); end >= 0 {
		text = text[:end]
	}
	if i := strings.Index(text, "]]>"); i >= 0 {
		s.failAt(s.pos+i, `"]]>" is not allowed in text: write "]]&gt;"`)
	}
	s.passText(len(text))
}

// passText moves over n bytes of text or of an attribute's value, and checks their references.
func (s *scanner) passText(n int) {
	for end := s.pos + n; s.err == nil; {
		i := strings.IndexByte(s.src[s.pos:end], '&')
		if i < 0 {
			s.pos = end
			return
		}
		s.pos += i
		_, size := readReference(s.src[s.pos:end])
		if size == 0 {
			s.failAt(s.pos, `%.12q is not a reference to a legal character or a predefined entity: write "&" as "&amp;"`,
				s.src[s.pos:end])
		}
		s.pos += size
	}
}

func (s *scanner) scanInstruction() {
	switch target := s.scanNamePart(); {
	case strings.EqualFold(target, "xml"):
		s.fail("an XML declaration is allowed only at the very start of a document")
	case s.accept("?>"):
	case s.skipSpace():
		s.skipPast("?>", "processing instruction")
	default:
		s.fail("malformed processing instruction")
	}
}

func (s *scanner) scanNamePart() string {
	n := nameLength(s.src[s.pos:])
	if n == 0 {
		s.failAt(s.pos, "expected a name, found %.12q", s.src[s.pos:])
	} else if n > maxNameLength {
		s.failAt(s.pos, "name is longer than %d bytes", maxNameLength)
	}
	s.pos += n
	return s.src[s.pos-n : s.pos]
}

func (s *scanner) scanName(n *name) {
	start := s.pos
	n.prefix, n.local, n.space = "", s.scanNamePart(), ""
	if s.accept(":") {
		n.prefix, n.local = n.local, s.scanNamePart()
	}
	n.full = s.src[start:s.pos]
}

func (s *scanner) scanStartTag() {
	s.scanName(&s.name)
	if s.outerDepth+len(s.open) >= s.maxDepth {
		s.fail("<%s> is nested more than %d elements deep, counting from Sh-Data", s.name.full, s.maxDepth)
	}
	s.open = append(s.open, openElement{s.name.full, len(s.bindings)})
	s.attributes = s.attributes[:0]
	for s.err == nil {
		spaced := s.skipSpace()
		if s.selfClosed = s.accept("/>"); s.selfClosed || s.accept(">") {
			s.resolveNames()
			return
		}
		switch {
		case !spaced:
			s.failAt(s.pos, `expected white space or ">" in <%s>, found %.12q`, s.name.full, s.src[s.pos:])
		case len(s.attributes) == maxAttributes:
			s.fail("<%s> has more than %d attributes", s.name.full, maxAttributes)
		default:
			s.attributes = append(s.attributes, attribute{at: s.pos})
			s.scanAttribute(&s.attributes[len(s.attributes)-1])
		}
	}
}

func (s *scanner) scanAttribute(a *attribute) {
	s.scanName(&a.name)
	s.skipSpace()
	equals := s.accept("=")
	s.skipSpace()
	if !equals || !s.accept(`"`) && !s.accept("'") {
		s.failAt(a.at, `attribute %s needs "=" and a value in quotes`, a.full)
		return
	}
	end := strings.IndexByte(s.src[s.pos:], s.src[s.pos-1])
	if end < 0 || strings.Contains(s.src[s.pos:s.pos+end], "<") {
		s.failAt(a.at, `the value of attribute %s has a "<" or no closing quote`, a.full)
		return
	}
	a.value = s.src[s.pos : s.pos+end]
	s.passText(end)
	s.pos++
}

func (s *scanner) scanEndTag() {
	var n name
	s.scanName(&n)
	s.skipSpace()
	switch {
	case !s.accept(">"):
		s.fail(`</%s has no ">"`, n.full)
	case len(s.open) == 0:
		s.fail("</%s> has no start tag", n.full)
	case s.open[len(s.open)-1].name != n.full:
		s.fail("expected </%s>, found </%s>", s.open[len(s.open)-1].name, n.full)
	default:
		s.pop()
	}
}

func (s *scanner) pop() {
	last := len(s.open) - 1
	s.bindings, s.open = s.bindings[:s.open[last].bindings], s.open[:last]
}
