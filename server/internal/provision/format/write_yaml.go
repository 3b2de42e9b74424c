package format

import (
	"bufio"
	"regexp"

	"go.yaml.in/yaml/v4"

	"pghss/server/internal/provision/document"
)

// yamlDocumentBytes is about how much goes into one document, which is held whole when written and when read.
const yamlDocumentBytes = 256 << 10

type yamlWriter struct {
	out      *bufio.Writer
	document document.Node
	bytes    int
	written  bool
}

func (w *yamlWriter) Write(section string, object *document.Node) error {
	if w.bytes >= yamlDocumentBytes {
		if err := w.Finish(); err != nil {
			return err
		}
	}
	if w.document.Child(section) == nil {
		w.document.Children = append(w.document.Children, document.Node{Kind: document.ListNode, Key: section})
	}
	list := w.document.Child(section)
	list.Children = append(list.Children, *object)
	w.bytes += object.Size(yamlDocumentBytes)
	return nil
}

// Finish ends the current document.
func (w *yamlWriter) Finish() error {
	if w.written {
		if _, err := w.out.WriteString("---\n"); err != nil {
			return err
		}
	}
	doc := w.document
	*w = yamlWriter{out: w.out, written: true}
	if doc.Kind = document.MapNode; len(doc.Children) == 0 {
		doc.Children = []document.Node{{Kind: document.ListNode, Key: "subscribers"}}
	}
	encoder := yaml.NewEncoder(w.out)
	encoder.SetIndent(2)
	if err := encoder.Encode(yamlNode(&doc)); err != nil {
		return err
	}
	return encoder.Close()
}

func yamlNode(n *document.Node) *yaml.Node {
	switch {
	case n.Kind == document.NullNode:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: "null"}
	case n.Unquoted:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: n.Text}
	case n.Kind == document.ScalarNode:
		return yamlText(n.Text)
	}
	y := &yaml.Node{Kind: yaml.SequenceNode}
	if n.Kind == document.MapNode {
		y.Kind = yaml.MappingNode
	}
	for i := range n.Children {
		if n.Kind == document.MapNode {
			y.Content = append(y.Content, yamlText(n.Children[i].Key))
		}
		y.Content = append(y.Content, yamlNode(&n.Children[i]))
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
