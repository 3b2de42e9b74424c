// Package format turns text into provisioning objects and back: YAML, JSON, JSON Lines, CSV and the API's bodies.
package format

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"

	"pghss/server/internal/provision/document"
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
	// MaxObjectBytes is the size of the largest object that is read, without its repository data.
	MaxObjectBytes = 16 << 20
	// maxSubscriberBytes is the size with it. Sh's default limits let one identity fill more than MaxObjectBytes. The
	// documents go to PostgreSQL as one jsonb value, which holds 256 MiB.
	maxSubscriberBytes = 200 << 20
	// MaxObjectText leaves room for the escapes and indentation with which the largest object is exported.
	MaxObjectText = 3 * MaxObjectBytes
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

// Read yields the objects of a source in their order. It streams them, YAML a document at a time. The objects are not checked.
func Read(source Source) iter.Seq[*document.Object] {
	return func(yield func(*document.Object) bool) {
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

// Of returns the format that a file's name suggests, or Detect if it suggests none.
func Of(name string) Format {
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
	if format := Of(name); format != Detect {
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
	yield       func(*document.Object) bool
	stopped     bool
	failed      bool
	sawDocument bool
	sections    []string // Those seen in the current document.
}

func (e *emitter) emit(o *document.Object) {
	e.stopped = e.stopped || !e.yield(o)
}

func (e *emitter) fail(line int, format string, args ...any) {
	e.failed = true
	e.emit(&document.Object{Errors: document.Errors{{Position: document.Position{File: e.file, Line: line}, Message: fmt.Sprintf(format, args...)}}})
}

func (e *emitter) startDocument() {
	e.sawDocument, e.sections = true, e.sections[:0]
}

func (e *emitter) notADocument(line int) {
	e.fail(line, "a document must be an object with the keys peers, service_profiles, subscribers or hss_locations")
}

// startSection reports whether the elements of a top-level key should be read.
func (e *emitter) startSection(key string, kind document.NodeKind, line int) bool {
	known := document.KeysOf(reflect.TypeFor[document.Document]())
	if _, ok := known.Index[key]; !ok {
		e.fail(line, "%s", known.UnknownKeyMessage(key))
		return false
	}
	for _, seen := range e.sections {
		if seen == key {
			e.fail(line, "%s: is given twice", key)
			return false
		}
	}
	e.sections = append(e.sections, key)
	if kind != document.ListNode && kind != document.NullNode {
		e.fail(line, "%s: must be a list", key)
	}
	return kind == document.ListNode
}

func (e *emitter) element(section string, index int, n *document.Node) {
	o := document.NewObject(document.Position{File: e.file, Line: n.Line}, fmt.Sprintf("%s[%d]", section, index), n, n.Size(maxSubscriberBytes))
	switch err := CheckSize(n); {
	case err != nil:
		o.Root().Fail("%v", err)
	case section == "peers":
		o.Peer = decodeNew[document.Peer](o)
	case section == "service_profiles":
		o.ServiceProfile = decodeNew[document.ServiceProfile](o)
	case section == "hss_locations":
		o.HSSLocation = decodeNew[document.HSSLocation](o)
	default:
		o.Subscriber = decodeNew[document.Subscriber](o)
	}
	e.emit(o)
}

// CheckSize says why an object is too large to be read.
func CheckSize(n *document.Node) error {
	switch size := n.Size(maxSubscriberBytes); {
	case size > maxSubscriberBytes:
		return fmt.Errorf("is larger than %d MiB", maxSubscriberBytes>>20)
	case size > MaxObjectBytes && size-serviceDataBytes(n) > MaxObjectBytes:
		return fmt.Errorf("is larger than %d MiB", MaxObjectBytes>>20)
	}
	return nil
}

const serviceDataKey = "service_data"

func serviceDataBytes(n *document.Node) (size int) {
	if n.Key == serviceDataKey {
		return len(n.Text)
	}
	for i := range n.Children {
		size += serviceDataBytes(&n.Children[i])
	}
	return size
}
