package provision

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Format is a syntax of provisioning documents.
type Format string

// The formats. Detect goes by the file's name, or else by its first characters.
const (
	Detect    Format = ""
	YAML      Format = "yaml"
	JSON      Format = "json"
	JSONLines Format = "jsonl"
)

const (
	maxObjectBytes = 16 << 20
	maxNesting     = 32
	byteOrderMark  = "\uFEFF"
	notUTF8        = "the text is not valid UTF-8: save the file as UTF-8"
)

// Source is a named stream of documents.
type Source struct {
	Name   string
	Format Format
	Reader io.Reader
}

// Object is one peer, service profile or subscriber, with where it came from and what is wrong with it. A fault
// outside any object, such as a syntax error, is an Object with only Errors.
type Object struct {
	Peer           *Peer
	ServiceProfile *ServiceProfile
	Subscriber     *Subscriber

	Position
	Errors Errors

	path   string
	source *node
	size   int
}

func (o *Object) root() field { return field{object: o} }

type nodeKind uint8

const (
	nullNode nodeKind = iota
	scalarNode
	listNode
	mapNode
)

// node is a value in any format. A scalar stays text until its field says what it is, which keeps leading zeros.
type node struct {
	kind     nodeKind
	line     int
	key      string // Within a mapNode.
	text     string
	children []node
}

// size estimates the bytes that n takes when written out. It stops counting soon after limit.
func (n *node) size(limit int) int {
	size := 8 + len(n.key) + len(n.text)
	for i := 0; i < len(n.children) && size <= limit; i++ {
		size += n.children[i].size(limit - size)
	}
	return size
}

// Read yields the objects of a source in their order. JSON and JSON Lines are streamed. The objects are not checked.
func Read(source Source) iter.Seq[*Object] {
	return func(yield func(*Object) bool) {
		out := &emitter{file: source.Name, yield: yield}
		text, err := asUTF8(source.Reader)
		if err != nil {
			out.fail(0, "%v", err)
			return
		}
		format := source.Format
		if format == Detect {
			format = detect(source.Name, text)
		}
		switch format {
		case YAML:
			readYAML(text, out)
		case JSON, JSONLines:
			readJSON(text, format == JSONLines, out)
		default:
			out.fail(0, "unknown format %q", format)
		}
		if !out.sawDocument && !out.failed {
			out.fail(0, "the file is empty")
		}
	}
}

// asUTF8 tells the encoding by the byte-order mark, or by the zeros in a first character that is ASCII (YAML 1.2 5.2).
func asUTF8(r io.Reader) (*bufio.Reader, error) {
	const bufferSize = 64 << 10
	raw := bufio.NewReaderSize(r, bufferSize)
	head, err := raw.Peek(4)
	if err != nil && err != io.EOF {
		return nil, err
	}
	has := func(offset int, mark string) bool {
		return len(head) > offset && bytes.HasPrefix(head[offset:], []byte(mark))
	}
	var wide encoding.Encoding
	switch {
	case has(0, "\x00\x00"):
		wide = utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case has(2, "\x00\x00"):
		wide = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case has(0, "\xFE\xFF"), has(0, "\x00"):
		wide = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case has(0, "\xFF\xFE"), has(1, "\x00"):
		wide = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	default:
		skipByteOrderMark(raw)
		return raw, nil
	}
	return bufio.NewReaderSize(wide.NewDecoder().Reader(raw), bufferSize), nil
}

func skipByteOrderMark(r *bufio.Reader) {
	if head, _ := r.Peek(len(byteOrderMark)); string(head) == byteOrderMark {
		_, _ = r.Discard(len(head)) // Peeked bytes can always be discarded.
	}
}

var startOfJSON = regexp.MustCompile(`^\s*\{\s*["}]`)

func detect(name string, text *bufio.Reader) Format {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".yaml", ".yml":
		return YAML
	case ".json":
		return JSON
	case ".jsonl", ".ndjson":
		return JSONLines
	}
	// The JSON reader takes any number of documents, so it reads JSON Lines too.
	if head, _ := text.Peek(512); startOfJSON.Match(head) {
		return JSON
	}
	return YAML
}

// emitter turns the parts of documents, as a format's reader finds them, into objects.
type emitter struct {
	file        string
	yield       func(*Object) bool
	stopped     bool
	failed      bool
	sawDocument bool
	sections    []string // Those seen in the current document.
}

func (e *emitter) emit(o *Object) {
	e.stopped = e.stopped || !e.yield(o)
}

func (e *emitter) fail(line int, format string, args ...any) {
	e.failed = true
	e.emit(&Object{Errors: Errors{{Position: Position{e.file, line}, Message: fmt.Sprintf(format, args...)}}})
}

func (e *emitter) startDocument() {
	e.sawDocument, e.sections = true, e.sections[:0]
}

func (e *emitter) notADocument(line int) {
	e.fail(line, "a document must be an object with the keys peers, service_profiles or subscribers")
}

// startSection reports whether the elements of a top-level key should be read.
func (e *emitter) startSection(key string, kind nodeKind, line int) bool {
	known := keysOf(reflect.TypeFor[Document]())
	if _, ok := known.index[key]; !ok {
		e.fail(line, "%s", known.unknown(key))
		return false
	}
	for _, seen := range e.sections {
		if seen == key {
			e.fail(line, "%s: is given twice", key)
			return false
		}
	}
	e.sections = append(e.sections, key)
	if kind != listNode && kind != nullNode {
		e.fail(line, "%s: must be a list", key)
	}
	return kind == listNode
}

func (e *emitter) element(section string, index int, n *node) {
	o := &Object{
		Position: Position{e.file, n.line},
		path:     fmt.Sprintf("%s[%d]", section, index),
		source:   n,
		size:     n.size(maxObjectBytes),
	}
	switch {
	case o.size > maxObjectBytes:
		o.root().fail("is larger than %d MiB", maxObjectBytes>>20)
	case section == "peers":
		o.Peer = decodeNew[Peer](o)
	case section == "service_profiles":
		o.ServiceProfile = decodeNew[ServiceProfile](o)
	default:
		o.Subscriber = decodeNew[Subscriber](o)
	}
	e.emit(o)
}
