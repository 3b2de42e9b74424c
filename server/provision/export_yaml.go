package provision

import (
	"bufio"
	"regexp"

	"go.yaml.in/yaml/v4"
)

// yamlDocumentBytes is about how much goes into one document, which is held whole when written and when read.
const yamlDocumentBytes = 256 << 10

type yamlWriter struct {
	out      *bufio.Writer
	document node
	bytes    int
	written  bool
}

func (w *yamlWriter) write(section string, object *node) error {
	if w.bytes >= yamlDocumentBytes {
		if err := w.finish(); err != nil {
			return err
		}
	}
	if w.document.child(section) == nil {
		w.document.children = append(w.document.children, node{kind: listNode, key: section})
	}
	list := w.document.child(section)
	list.children = append(list.children, *object)
	w.bytes += object.size(yamlDocumentBytes)
	return nil
}

// finish ends the current document.
func (w *yamlWriter) finish() error {
	if w.written {
		if _, err := w.out.WriteString("---\n"); err != nil {
			return err
		}
	}
	document := w.document
	*w = yamlWriter{out: w.out, written: true}
	if document.kind = mapNode; len(document.children) == 0 {
		document.children = []node{{kind: listNode, key: "subscribers"}}
	}
	encoder := yaml.NewEncoder(w.out)
	encoder.SetIndent(2)
	if err := encoder.Encode(yamlNode(&document)); err != nil {
		return err
	}
	return encoder.Close()
}

func yamlNode(n *node) *yaml.Node {
	switch {
	case n.kind == nullNode:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: "null"}
	case n.bare:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: n.text}
	case n.kind == scalarNode:
		return yamlText(n.text)
	}
	y := &yaml.Node{Kind: yaml.SequenceNode}
	if n.kind == mapNode {
		y.Kind = yaml.MappingNode
	}
	for i := range n.children {
		if n.kind == mapNode {
			y.Content = append(y.Content, yamlText(n.children[i].key))
		}
		y.Content = append(y.Content, yamlNode(&n.children[i]))
	}
	return y
}

var (
	// What any version of YAML takes for something other than text.
	yamlKeyword = regexp.MustCompile(`^(?i:y|n|yes|no|on|off|true|false|null)$`)
	// Lines that a literal block keeps as they are.
	yamlLines = regexp.MustCompile(`^[!-~][ -~]*(\n[ -~]+)+\n?$`)
)

func yamlText(text string) *yaml.Node {
	y := &yaml.Node{Kind: yaml.ScalarNode, Value: text, Style: yaml.DoubleQuotedStyle}
	switch {
	case isPlainLine(text) && (len(text) > len("false") || !yamlKeyword.MatchString(text)):
		y.Style = 0 // The encoder still quotes it if the syntax needs that.
	case yamlLines.MatchString(text):
		y.Style = yaml.LiteralStyle
	}
	return y
}

// isPlainLine reports whether text is printable ASCII that starts as a word or an XML tag does.
func isPlainLine(text string) bool {
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' {
			return false
		}
	}
	return len(text) > 0 && (text[0]|0x20 >= 'a' && text[0]|0x20 <= 'z' || text[0] == '<' && text != "<<")
}
