package format

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"pghss/server/internal/provision/document"
)

// jsonReader streams the objects of a run of JSON documents. It stands in for encoding/json, which knows no line
// numbers and refuses the leading zeros of an unquoted IMSI.
type jsonReader struct {
	in      *bufio.Reader
	out     *emitter
	oneLine bool // Each document must end on its line.

	c     int // The current byte, or endOfInput.
	line  int
	bytes int   // Read since the current object began.
	err   error // Of the underlying reader.
	token []byte
	stack []document.Node

	serviceData int // Bytes of repository data in the current object.
}

const endOfInput = -1

var errObjectTooLarge = fmt.Errorf("an object is larger than %d MiB", MaxObjectBytes>>20)

func readJSON(in *bufio.Reader, oneLine bool, out *emitter) {
	r := &jsonReader{in: in, out: out, oneLine: oneLine, line: 1}
	for r.advance(); !out.stopped; {
		for r.skipSpace(); r.c == '\n'; r.skipSpace() {
			skipByteOrderMark(in) // Files that were joined have one each.
			r.advance()
		}
		var err error
		if r.c != endOfInput {
			err = r.document()
		} else if r.err == nil {
			return
		}
		switch {
		case r.err != nil:
			out.fail(r.line, "%v", r.err)
			return
		case err != nil:
			out.fail(r.line, "invalid JSON: %v", err)
			if !oneLine {
				return
			}
			for r.c != '\n' && r.c != endOfInput {
				r.advance()
			}
		}
	}
}

func (r *jsonReader) advance() {
	if r.c == endOfInput {
		return
	}
	if r.c == '\n' {
		r.line++
	}
	b, endsLine, err := readByte(r.in)
	if endsLine {
		b = '\n'
	}
	if r.bytes++; r.bytes > MaxObjectText {
		err = errObjectTooLarge
	}
	r.c = int(b)
	if err != nil {
		r.c = endOfInput
		if !errors.Is(err, io.EOF) {
			r.err = err
		}
	}
}

func (r *jsonReader) skipSpace() {
	for r.c == ' ' || r.c == '\t' || r.c == '\r' {
		r.advance()
	}
}

// peek returns the first byte of the next token.
func (r *jsonReader) peek() int {
	for r.skipSpace(); r.c == '\n' && !r.oneLine; r.skipSpace() {
		r.advance()
	}
	return r.c
}

// expected never says what it found, which may be part of a secret.
func (r *jsonReader) expected(what string) error {
	switch r.c {
	case endOfInput:
		return fmt.Errorf("the input ends where %s should be", what)
	case '\n':
		return fmt.Errorf("the line ends where %s should be", what)
	}
	return fmt.Errorf("expected %s", what)
}

func (r *jsonReader) document() error {
	r.bytes, r.stack = 0, r.stack[:0]
	if r.c != '{' {
		return r.expected("an object with the keys peers, service_profiles, subscribers or hss_locations")
	}
	r.out.startDocument()
	return r.members(func(key string, line int) error {
		if r.peek() != '[' {
			n, err := r.value(0)
			if err == nil {
				r.out.startSection(key, n.Kind, line)
			}
			return err
		}
		wanted, index := r.out.startSection(key, document.ListNode, line), 0
		return r.sequence(']', func() error {
			r.bytes, r.serviceData = 0, 0
			n, err := r.value(0)
			if err == nil && wanted {
				r.out.element(key, index, &n)
				index++
			}
			return err
		})
	})
}

// sequence calls each for the elements of the array or object that opens at the current byte.
func (r *jsonReader) sequence(closer int, each func() error) error {
	for r.advance(); r.peek() != closer && !r.out.stopped; {
		if err := each(); err != nil {
			return err
		}
		if r.peek() == ',' {
			r.advance()
		} else if r.c != closer {
			return r.expected(fmt.Sprintf(`"," or "%c"`, closer))
		}
	}
	r.advance()
	return nil
}

func (r *jsonReader) members(each func(key string, line int) error) error {
	return r.sequence('}', func() error {
		if r.c != '"' {
			return r.expected("a key in double quotes")
		}
		line := r.line
		key, err := r.quoted()
		if err != nil {
			return err
		}
		if r.peek() != ':' {
			return r.expected(`":"`)
		}
		r.advance()
		return each(key, line)
	})
}

func (r *jsonReader) value(depth int) (n document.Node, err error) {
	if depth > maxNesting {
		return n, errors.New("values are nested too deeply")
	}
	first, base := r.peek(), len(r.stack)
	n.Line = r.line
	child := func(key string, line int) error {
		before := r.bytes
		child, err := r.value(depth + 1)
		if key == serviceDataKey && child.Kind == document.ScalarNode {
			// Repository data has a limit of its own.
			if r.serviceData += len(child.Text); r.serviceData <= maxSubscriberBytes {
				r.bytes = before
			}
		}
		child.Key, child.Line = key, line
		r.stack = append(r.stack, child)
		return err
	}
	switch first {
	case '"':
		n.Kind = document.ScalarNode
		n.Text, err = r.quoted()
		return n, err
	case '{':
		n.Kind, err = document.MapNode, r.members(child)
	case '[':
		n.Kind, err = document.ListNode, r.sequence(']', func() error { return child("", r.line) })
	default:
		return r.bare()
	}
	n.Children, r.stack = slices.Clone(r.stack[base:]), r.stack[:base]
	return n, err
}

func (r *jsonReader) quoted() (string, error) {
	r.token = append(r.token[:0], '"')
	escaped, hasEscapes := false, false
	for r.advance(); r.c != '"' || escaped; r.advance() {
		if r.c < ' ' {
			return "", r.expected("a closing quote or an escaped control character")
		}
		escaped = r.c == '\\' && !escaped
		hasEscapes = hasEscapes || escaped
		r.token = append(r.token, byte(r.c))
	}
	r.advance()
	if !utf8.Valid(r.token) {
		return "", errors.New(notUTF8)
	}
	if !hasEscapes {
		return string(r.token[1:]), nil
	}
	var text string
	if json.Unmarshal(append(r.token, '"'), &text) != nil {
		return "", errors.New("a string has an invalid escape")
	}
	return text, nil
}

// bare reads a literal, or a number as it is written.
func (r *jsonReader) bare() (document.Node, error) {
	r.token = r.token[:0]
	for r.c > ' ' && r.c != ',' && r.c != ']' && r.c != '}' {
		r.token = append(r.token, byte(r.c))
		r.advance()
	}
	switch text := string(r.token); {
	case text == "null":
		return document.Node{Line: r.line}, nil
	case text == "true", text == "false", decimalNumber.MatchString(text):
		return document.Node{Kind: document.ScalarNode, Line: r.line, Text: text}, nil
	case text == "":
		return document.Node{}, r.expected("a value")
	}
	return document.Node{}, errors.New("text must be in double quotes")
}
