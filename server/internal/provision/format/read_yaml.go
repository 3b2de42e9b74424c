package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"

	"pghss/server/internal/provision/document"
)

// Aliases may expand a file to MaxObjectBytes and this many times its size.
const maxAliasGrowth = 100

// yamlInput bounds each document, which is parsed whole and takes many times its size in memory. It also keeps the
// errors that the parser would report without a line.
type yamlInput struct {
	in       io.Reader
	lines    int
	document int // Bytes read since the last one ended.
	err      error
}

func (y *yamlInput) Read(p []byte) (int, error) {
	n, err := y.in.Read(p)
	y.lines += bytes.Count(p[:n], []byte("\n"))
	switch y.document += n; {
	case y.document > MaxObjectText:
		y.err = fmt.Errorf(`a YAML document may have %d MiB: split it with "---", or use JSON Lines`, MaxObjectText>>20)
	case errors.Is(err, encoding.ErrInvalidUTF8):
		y.err = errors.New(notUTF8)
	case err == nil || errors.Is(err, io.EOF):
		return n, err
	default:
		y.err = err
	}
	return 0, y.err
}

func readYAML(r io.Reader, out *emitter) {
	input := &yamlInput{in: transform.NewReader(r, encoding.UTF8Validator)}
	tree := yamlTree{out: out, anchors: map[*yaml.Node]*document.Node{}, budget: MaxObjectBytes}
	decoder := yaml.NewDecoder(input)
	for !out.stopped {
		var parsed yaml.Node
		if err := decoder.Decode(&parsed); err != nil {
			if input.err != nil {
				out.fail(input.lines+1, "%v", input.err)
			} else if !errors.Is(err, io.EOF) {
				failYAMLSyntax(err, out)
			}
			return
		}
		tree.budget, input.document = tree.budget+maxAliasGrowth*input.document, 0
		for _, content := range parsed.Content {
			doc, ok := tree.convert(content, 0)
			if !ok {
				return
			}
			emitDocument(&doc, out)
		}
	}
}

// failYAMLSyntax takes care that nothing of the source is repeated: an unquoted password can look like any syntax.
func failYAMLSyntax(err error, out *emitter) {
	syntax, ok := errors.AsType[*yaml.LoadError](err)
	switch {
	case !ok:
		out.fail(0, "invalid YAML")
	case strings.Contains(syntax.Message, "anchor"):
		out.fail(syntax.Mark.Line, `invalid YAML: a bad or unknown anchor; quote a value that starts with "*" or "&"`)
	case strings.Contains(syntax.Message, "cannot start any token"):
		out.fail(syntax.Mark.Line, "invalid YAML: indent with spaces, not tabs, and quote a value that starts with @, %% or `")
	case syntax.ContextMsg != "" && syntax.ContextMark.Line != syntax.Mark.Line:
		out.fail(syntax.Mark.Line, "invalid YAML: %s (%s from line %d)", syntax.Message, syntax.ContextMsg, syntax.ContextMark.Line)
	default:
		out.fail(syntax.Mark.Line, "invalid YAML: %s", syntax.Message)
	}
}

func emitDocument(doc *document.Node, out *emitter) {
	if doc.Kind == document.NullNode {
		return
	}
	if doc.Kind != document.MapNode {
		out.notADocument(doc.Line)
		return
	}
	out.startDocument()
	for _, section := range doc.Children {
		if !out.startSection(section.Key, section.Kind, section.Line) {
			continue
		}
		for i := 0; i < len(section.Children) && !out.stopped; i++ {
			out.element(section.Key, i, &section.Children[i])
		}
	}
}

// yamlTree resolves aliases and merge keys.
type yamlTree struct {
	out     *emitter
	anchors map[*yaml.Node]*document.Node
	budget  int
}

func (t *yamlTree) convert(y *yaml.Node, depth int) (n document.Node, ok bool) {
	refuse := func(reason string) (document.Node, bool) {
		t.out.fail(y.Line, "%s", reason)
		return document.Node{}, false
	}
	n.Line = y.Line
	switch {
	case depth > maxNesting:
		return refuse("values are nested too deeply")
	case y.Style&yaml.TaggedStyle != 0 && !plainTags[y.Tag]:
		return refuse(`YAML tags are not supported; quote a value that starts with "!"`)
	case y.Kind == yaml.AliasNode:
		target := t.anchors[y.Alias]
		if target == nil {
			return refuse("an alias refers to a value that contains it")
		}
		if t.budget -= target.Size(t.budget); t.budget < 0 {
			return refuse("aliases expand to too much data")
		}
		n = *target
		n.Line = y.Line
	case y.Kind == yaml.ScalarNode && y.ShortTag() == "!!null":
		if y.Anchor != "" && y.Value == "" {
			return refuse(`an anchor has no value; quote a value that starts with "&"`)
		}
	case y.Kind == yaml.ScalarNode:
		n.Kind, n.Text = document.ScalarNode, y.Value
	default:
		children := make([]document.Node, len(y.Content))
		for i, child := range y.Content {
			if children[i], ok = t.convert(child, depth+1); !ok {
				return n, false
			}
		}
		n.Kind, n.Children = document.ListNode, children
		if y.Kind == yaml.MappingNode {
			n.Kind = document.MapNode
			if n.Children, ok = pairUp(children, y.Content); !ok {
				return refuse(`a key must be text, and "<<" must name objects`)
			}
		}
	}
	if y.Anchor != "" {
		anchored := n
		t.anchors[y] = &anchored
	}
	return n, true
}

var plainTags = map[string]bool{
	"!!str": true, "!!int": true, "!!float": true, "!!bool": true, "!!null": true, "!!timestamp": true,
	"!!seq": true, "!!map": true, "!!merge": true,
}

// pairUp turns alternating keys and values into entries. Entries merged with "<<" yield to those before them.
// In quotes and before a single value, "<<" is an ordinary key, such as a DSAI tag.
func pairUp(keysAndValues []document.Node, written []*yaml.Node) (entries []document.Node, ok bool) {
	var merged []document.Node
	for i := 0; i < len(keysAndValues); i += 2 {
		key, value := keysAndValues[i], keysAndValues[i+1]
		switch {
		case key.Kind != document.ScalarNode:
			return nil, false
		case key.Text != "<<", written[i].Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0 && value.Kind == document.ScalarNode:
			value.Key, value.Line = key.Text, key.Line
			entries = append(entries, value)
		case value.Kind == document.ListNode:
			merged = append(merged, value.Children...)
		default:
			merged = append(merged, value)
		}
	}
	if merged == nil {
		return entries, true
	}
	taken := map[string]bool{}
	for _, entry := range entries {
		taken[entry.Key] = true
	}
	for _, object := range merged {
		if object.Kind != document.MapNode {
			return nil, false
		}
		for _, entry := range object.Children {
			if !taken[entry.Key] {
				taken[entry.Key] = true
				entries = append(entries, entry)
			}
		}
	}
	return entries, true
}
