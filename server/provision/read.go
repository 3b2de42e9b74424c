package provision

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
)

// Format is a syntax of provisioning documents.
type Format string

// The formats. Detect goes by the file's name, or else by its first characters.
const (
	Detect    Format = ""
	YAML      Format = "yaml"
	JSON      Format = "json"
	JSONLines Format = "jsonl"
	CSV       Format = "csv"
)

const (
	maxObjectBytes = 16 << 20
	// maxObjectText leaves room for the escapes and indentation with which the largest object is exported.
	maxObjectText = 3 * maxObjectBytes
	maxNesting    = 32
)

// Source is a named stream of documents.
type Source struct {
	Name   string
	Format Format
	Reader io.Reader
	// Warn, unless nil, is told when the encoding had to be guessed.
	Warn func(string)
}

// Object is one peer, service profile, subscriber or HSS location, with where it came from and what is wrong with it. A
// fault outside any object, such as a syntax error, is an Object with only Errors.
type Object struct {
	Peer           *Peer
	ServiceProfile *ServiceProfile
	Subscriber     *Subscriber
	HSSLocation    *HSSLocation

	Position
	Errors Errors

	path   string
	source *node
	size   int
	row    *row // For CSV, from which Subscriber is made once it is known what is stored.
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
	bare     bool // An encoded number or boolean, which is written without quotes.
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

// Read yields the objects of a source in their order. It streams them, YAML a document at a time. The objects are not checked.
func Read(source Source) iter.Seq[*Object] {
	return func(yield func(*Object) bool) {
		out := &emitter{file: source.Name, yield: yield}
		text, err := asUTF8(source.Reader, func() {
			if source.Warn != nil {
				source.Warn(source.Name + " is not UTF-8, and is read as Windows-1252")
			}
		})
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
		case CSV:
			readCSV(text, out)
		default:
			out.fail(0, "unknown format %q", format)
		}
		if !out.sawDocument && !out.failed {
			out.fail(0, "the file is empty")
		}
	}
}

var (
	startOfJSON = regexp.MustCompile(`^\s*\{\s*["}]`)
	yamlSection = regexp.MustCompile(`(^|[\r\n{])\s*(peers|service_profiles|subscribers|hss_locations):`)
)

// FormatOf goes by a file's name, and returns Detect if that says nothing.
func FormatOf(name string) Format {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".yaml", ".yml":
		return YAML
	case ".json":
		return JSON
	case ".jsonl", ".ndjson":
		return JSONLines
	case ".csv", ".tsv":
		return CSV
	}
	return Detect
}

func detect(name string, text *bufio.Reader) Format {
	if format := FormatOf(name); format != Detect {
		return format
	}
	// The JSON reader takes any number of documents, so it reads JSON Lines too.
	if head, _ := text.Peek(512); startOfJSON.Match(head) {
		return JSON
	}
	if head, _ := text.Peek(headerWindow); !yamlSection.Match(head) && findHeader(text).known > 0 {
		return CSV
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
	e.fail(line, "a document must be an object with the keys peers, service_profiles, subscribers or hss_locations")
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
	case section == "hss_locations":
		o.HSSLocation = decodeNew[HSSLocation](o)
	default:
		o.Subscriber = decodeNew[Subscriber](o)
	}
	e.emit(o)
}
