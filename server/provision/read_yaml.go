package provision

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"
)

// Aliases may expand a file to maxObjectBytes and this many times its size.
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
	case y.document > maxObjectText:
		y.err = fmt.Errorf(`a YAML document may have %d MiB: split it with "---", or use JSON Lines`, maxObjectText>>20)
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
	tree := yamlTree{out: out, anchors: map[*yaml.Node]*node{}, budget: maxObjectBytes}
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
			document, ok := tree.convert(content, 0)
			if !ok {
				return
			}
			emitDocument(&document, out)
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

func emitDocument(document *node, out *emitter) {
	if document.kind == nullNode {
		return
	}
	if document.kind != mapNode {
		out.notADocument(document.line)
		return
	}
	out.startDocument()
	for _, section := range document.children {
		if !out.startSection(section.key, section.kind, section.line) {
			continue
		}
		for i := 0; i < len(section.children) && !out.stopped; i++ {
			out.element(section.key, i, &section.children[i])
		}
	}
}

// yamlTree resolves aliases and merge keys.
type yamlTree struct {
	out     *emitter
	anchors map[*yaml.Node]*node
	budget  int
}

func (t *yamlTree) convert(y *yaml.Node, depth int) (n node, ok bool) {
	refuse := func(reason string) (node, bool) {
		t.out.fail(y.Line, "%s", reason)
		return node{}, false
	}
	n.line = y.Line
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
		if t.budget -= target.size(t.budget); t.budget < 0 {
			return refuse("aliases expand to too much data")
		}
		n = *target
		n.line = y.Line
	case y.Kind == yaml.ScalarNode && y.ShortTag() == "!!null":
		if y.Anchor != "" && y.Value == "" {
			return refuse(`an anchor has no value; quote a value that starts with "&"`)
		}
	case y.Kind == yaml.ScalarNode:
		n.kind, n.text = scalarNode, y.Value
	default:
		children := make([]node, len(y.Content))
		for i, child := range y.Content {
			if children[i], ok = t.convert(child, depth+1); !ok {
				return n, false
			}
		}
		n.kind, n.children = listNode, children
		if y.Kind == yaml.MappingNode {
			n.kind = mapNode
			if n.children, ok = pairUp(children); !ok {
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
func pairUp(keysAndValues []node) (entries []node, ok bool) {
	var merged []node
	for i := 0; i < len(keysAndValues); i += 2 {
		key, value := keysAndValues[i], keysAndValues[i+1]
		switch {
		case key.kind != scalarNode:
			return nil, false
		case key.text != "<<":
			value.key, value.line = key.text, key.line
			entries = append(entries, value)
		case value.kind == listNode:
			merged = append(merged, value.children...)
		default:
			merged = append(merged, value)
		}
	}
	if merged == nil {
		return entries, true
	}
	taken := map[string]bool{}
	for _, entry := range entries {
		taken[entry.key] = true
	}
	for _, object := range merged {
		if object.kind != mapNode {
			return nil, false
		}
		for _, entry := range object.children {
			if !taken[entry.key] {
				taken[entry.key] = true
				entries = append(entries, entry)
			}
		}
	}
	return entries, true
}
