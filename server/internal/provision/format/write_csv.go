package format

import (
	"bufio"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pghss/server/internal/provision/document"
)

// csvWriter writes a subscriber a row, and counts what has no column.
type csvWriter struct {
	out     *bufio.Writer
	columns []*column
	warn    func(string)
	omitted map[string]int
}

func newCSVWriter(out *bufio.Writer, secrets bool, warn func(string)) *csvWriter {
	w := &csvWriter{out: out, warn: warn, omitted: map[string]int{}}
	var header []string
	for _, c := range sheetColumns {
		if secrets || !c.secret() {
			w.columns, header = append(w.columns, c), append(header, c.name)
		}
	}
	_ = w.writeRow(header) // The buffer keeps its error for the next write.
	return w
}

func (w *csvWriter) writeRow(cells []string) error {
	for i, cell := range cells {
		// A spreadsheet may split at any of these separators, and find a formula after one.
		if strings.ContainsAny(cell, "\",;\t\r\n") {
			cells[i] = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
	}
	_, err := w.out.WriteString(strings.Join(cells, ",") + "\n")
	return err
}

func (w *csvWriter) Write(section string, object *document.Node) error {
	if section != "subscribers" {
		w.omitted[section]++
		return nil
	}
	for _, key := range []string{"scscf_candidates", "mandatory_capabilities", "optional_capabilities", "visited_networks"} {
		if object.Child(key) != nil {
			w.omitted["the "+key+" of subscribers"]++
		}
	}
	var private *document.Node
	if privates := object.Child("private_identities"); privates != nil {
		private = &privates.Children[0]
		w.countOmitted(ofPrivate, private)
		if others := len(privates.Children) - 1; others > 0 {
			w.omitted["private identities after a subscriber's first"] += others
		}
	}
	var publics []document.Node
	if list := object.Child("public_identities"); list != nil {
		publics = list.Children
	}
	for i := range publics {
		w.countOmitted(ofPublic, &publics[i])
	}

	cells := make([]string, len(w.columns))
	for i, c := range w.columns {
		switch c.scope {
		case ofSubscriber:
			cells[i] = singleCell(c, object.Child(c.path...))
		case ofPrivate:
			cells[i] = singleCell(c, private.Child(c.path...))
		case ofPublic:
			cells[i] = publicCell(c, publics)
		}
	}
	return w.writeRow(cells)
}

func (w *csvWriter) countOmitted(s scope, identity *document.Node) {
	for _, child := range identity.Children {
		if !slices.ContainsFunc(w.columns, func(c *column) bool { return c.scope == s && c.path[0] == child.Key }) {
			w.omitted["the "+child.Key+" of identities"]++
		}
	}
}

func singleCell(c *column, value *document.Node) string {
	if value == nil {
		return ""
	}
	if value.Kind != document.ListNode {
		return c.cell(value.Text)
	}
	texts := make([]string, len(value.Children))
	for i, element := range value.Children {
		texts[i] = element.Text
	}
	return c.cell(strings.Join(texts, " "))
}

// publicCell writes null where an empty cell would give a new subscriber a default.
func publicCell(c *column, publics []document.Node) string {
	items := make([]string, len(publics))
	for i := range publics {
		switch value := publics[i].Child(c.path...); {
		case value == nil:
			items[i] = c.fallback
		case c == publicsColumn:
			items[i] = value.Text
		default:
			items[i] = escapeItem.Replace(c.cell(value.Text))
		}
	}
	switch {
	case c == publicsColumn && len(items) == 0:
		return nullCell
	case c == publicsColumn:
		return strings.Join(items, " ")
	case slices.ContainsFunc(items, func(item string) bool { return item != items[0] }):
		return strings.Join(items, "|")
	case len(items) == 0 || items[0] == c.fallback && c != implicitSetColumn:
		return ""
	}
	return items[0]
}

func (w *csvWriter) Finish() error {
	for _, what := range slices.Sorted(maps.Keys(w.omitted)) {
		w.warn(fmt.Sprintf("CSV cannot hold %s: %d left out", what, w.omitted[what]))
	}
	if w.omitted["service_profiles"] > 0 {
		w.warn("another database needs the service profiles first; export --no-subscribers writes them")
	}
	return nil
}
