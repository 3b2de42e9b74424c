package provision

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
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

func (w *jsonWriter) write(section string, object *node) error {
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

func (w *jsonWriter) value(n *node) {
	switch {
	case n.kind == nullNode:
		w.object.WriteString("null")
	case n.bare:
		w.object.WriteString(n.text)
	case n.kind == scalarNode:
		w.quoted(n.text)
	default:
		brackets := "[]"
		if n.kind == mapNode {
			brackets = "{}"
		}
		w.object.WriteByte(brackets[0])
		for i := range n.children {
			if i > 0 {
				w.object.WriteByte(',')
			}
			if n.kind == mapNode {
				w.quoted(n.children[i].key)
				w.object.WriteByte(':')
			}
			w.value(&n.children[i])
		}
		w.object.WriteByte(brackets[1])
	}
}

func (w *jsonWriter) quoted(text string) {
	_ = w.text.Encode(text) // A string can always be written to a buffer.
	w.object.Truncate(w.object.Len() - len("\n"))
}

func (w *jsonWriter) finish() (err error) {
	if w.section == "" {
		_, err = w.out.WriteString(`{"subscribers":[]}` + "\n")
	} else if !w.lines {
		_, err = w.out.WriteString("\n  ]\n}\n")
	}
	return err
}
