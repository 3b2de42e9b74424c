package format

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"

	"pghss/server/internal/provision/document"
)

// jsonWriter writes one indented document, or a document a line.
type jsonWriter struct {
	out     *bufio.Writer
	lines   bool
	section string // The one that is open.

	object, indented bytes.Buffer
	text             *json.Encoder // Writes to object.
}

func newJSONWriter(out *bufio.Writer, lines bool) *jsonWriter {
	w := &jsonWriter{out: out, lines: lines}
	w.text = json.NewEncoder(&w.object)
	w.text.SetEscapeHTML(false)
	return w
}

func (w *jsonWriter) Write(section string, object *document.Node) error {
	w.object.Reset()
	w.value(object)
	previous := w.section
	if w.section = section; w.lines {
		_, err := fmt.Fprintf(w.out, "{%q:[%s]}\n", section, w.object.Bytes())
		return err
	}
	lead := ","
	if previous == "" {
		lead = fmt.Sprintf("{\n  %q: [", section)
	} else if previous != section {
		lead = fmt.Sprintf("\n  ],\n  %q: [", section)
	}
	w.indented.Reset()
	if err := json.Indent(&w.indented, w.object.Bytes(), "    ", "  "); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w.out, "%s\n    %s", lead, w.indented.Bytes())
	return err
}

func (w *jsonWriter) value(n *document.Node) {
	switch {
	case n.Kind == document.NullNode:
		w.object.WriteString("null")
	case n.Unquoted:
		w.object.WriteString(n.Text)
	case n.Kind == document.ScalarNode:
		w.quoted(n.Text)
	default:
		brackets := "[]"
		if n.Kind == document.MapNode {
			brackets = "{}"
		}
		w.object.WriteByte(brackets[0])
		for i := range n.Children {
			if i > 0 {
				w.object.WriteByte(',')
			}
			if n.Kind == document.MapNode {
				w.quoted(n.Children[i].Key)
				w.object.WriteByte(':')
			}
			w.value(&n.Children[i])
		}
		w.object.WriteByte(brackets[1])
	}
}

func (w *jsonWriter) quoted(text string) {
	_ = w.text.Encode(text) // A string can always be written to a buffer.
	w.object.Truncate(w.object.Len() - len("\n"))
}

func (w *jsonWriter) Finish() (err error) {
	if w.section == "" {
		_, err = w.out.WriteString(`{"subscribers":[]}` + "\n")
	} else if !w.lines {
		_, err = w.out.WriteString("\n  ]\n}\n")
	}
	return err
}
