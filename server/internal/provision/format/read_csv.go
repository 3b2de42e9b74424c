package format

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
)

// headerWindow is how far into a file its header may be.
const headerWindow = 16 << 10

// layout is where the header of a sheet is, and what separates its cells.
type layout struct {
	separator byte
	line      int
	known     int // How many of its cells are the names of columns.
}

var separatorLine = regexp.MustCompile(`^"?(?i:sep)=([\t -~])`)

// findHeader takes the first row that names two columns, or else the first that names one. Rows above it are titles.
func findHeader(in *bufio.Reader) (best layout) {
	head, _ := in.Peek(headerWindow)
	separators := []byte(",;\t|")
	if declared := separatorLine.FindSubmatch(head); declared != nil {
		separators = declared[1]
	}
	for _, separator := range separators {
		records := recordReader{in: bufio.NewReader(bytes.NewReader(head)), separator: separator}
		for best.known < 2 || records.lines < best.line {
			cells, line, err := records.next()
			if errors.Is(err, io.EOF) {
				break
			}
			known := len(slices.DeleteFunc(cells, func(cell string) bool { return columnHeaded(cell) == nil }))
			if min(known, 2) > min(best.known, 2) || min(known, 2) == min(best.known, 2) && line < best.line {
				best = layout{separator, line, known}
			}
		}
	}
	return best
}

// sheet reads rows under a header.
type sheet struct {
	out      *emitter
	headings []string
	columns  []*column // By position. Nil where the heading is empty or a comment.
	key      *column
}

func readCSV(in *bufio.Reader, out *emitter) {
	found := findHeader(in)
	if found.known == 0 {
		if head, err := in.Peek(headerWindow); err != nil && !errors.Is(err, io.EOF) {
			out.fail(0, "%v", err)
		} else if len(bytes.TrimSpace(head)) > 0 {
			out.fail(1, "no row names the columns; add a header such as name,imsi,msisdn")
		}
		return
	}
	out.startDocument()
	s, records := sheet{out: out}, recordReader{in: in, separator: found.separator}
	for !out.stopped {
		cells, line, err := records.next()
		switch {
		case errors.Is(err, io.EOF):
			return
		case line < found.line: // A title, which may be anything.
		case err != nil:
			out.fail(line, "%v", err)
			return
		case s.key == nil:
			if !s.readHeader(cells, line) {
				return
			}
		case !s.isFiller(cells):
			out.emit(s.readRow(cells, line))
		}
	}
}

func (s *sheet) readHeader(cells []string, line int) bool {
	for i, cell := range cells {
		heading := strings.TrimFunc(cell, isPadding)
		c := columnHeaded(heading)
		switch {
		case c != nil && slices.Contains(s.columns, c):
			s.out.fail(line, "the column %s is given twice", c.name)
		case c == nil && heading != "" && heading[0] != '#':
			known := &document.Keys{}
			for _, c := range sheetColumns {
				known.Names = append(known.Names, c.name)
			}
			s.out.fail(line, `column %d (start its heading with "#" to skip it): %s`, i+1, known.UnknownKeyMessage(heading))
		}
		s.headings, s.columns = append(s.headings, heading), append(s.columns, c)
	}
	if i := slices.IndexFunc(keyColumns, func(c *column) bool { return slices.Contains(s.columns, c) }); i >= 0 {
		s.key = keyColumns[i]
	} else if !s.out.failed {
		s.out.fail(line, "a column must say whose row it is: name, imsi, private_identity or msisdn")
	}
	return !s.out.failed
}

// isFiller reports whether a row is empty, or is the header again, as in files that were joined.
func (s *sheet) isFiller(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimFunc(cell, isPadding) != "" }) ||
		len(cells) > 1 && slices.EqualFunc(cells, s.headings, func(cell, heading string) bool {
			return strings.TrimFunc(cell, isPadding) == heading
		})
}

func (s *sheet) readRow(cells []string, line int) *document.Object {
	r, size := &row{}, 0
	for _, cell := range cells {
		size += len(cell)
	}
	o := document.NewRowObject(document.Position{File: s.out.file, Line: line}, r, size)
	for i, cell := range cells {
		switch {
		case strings.TrimFunc(cell, isPadding) == "":
		case i >= len(s.columns) || s.headings[i] == "":
			o.Root().Fail("column %d has a value and no heading; quote a cell that holds the separator", i+1)
		case s.columns[i] == nil:
		case !utf8.ValidString(cell):
			o.Root().Key(s.columns[i].name).Fail(notUTF8)
		default:
			r.add(o.Root().Key(s.columns[i].name), s.columns[i], cell)
		}
	}
	if len(o.Errors) == 0 {
		o.Subscriber.Name = r.text(s.key)
		check.Value(o.Root().Key(s.key.name), &o.Subscriber.Name, keyRules[s.key])
	}
	return o
}

// row is the cells of a row that are not empty.
type row struct{ cells []cell }

// cell has one value, unless its column is of public identities.
type cell struct {
	column *column
	values []document.Node
}

func (r *row) add(at document.Field, c *column, text string) {
	items := []string{text}
	if c.scope == ofPublic && c != publicsColumn {
		items = splitItems(text)
	}
	values := make([]document.Node, len(items))
	for i, item := range items {
		value, marked := cellValue(item)
		if marked || !strings.EqualFold(value, nullCell) {
			values[i] = document.Node{Kind: document.ScalarNode, Text: value}
		} else if c.secret() || c == nameColumn || c == privateColumn {
			at.Fail("cannot be cleared from CSV; leave the cell empty to keep it")
		}
		if err := c.damage(value); err != nil && !marked {
			at.Fail("%v", err)
		}
	}
	switch first := values[0]; {
	case len(values) == 1 && first.Kind == document.ScalarNode && first.Text == "": // Empty, though marked as text.
		return
	case c == publicsColumn:
		values = scalars(splitURIs(first.Text))
		if first.Kind != document.NullNode && len(values) == 0 || slices.ContainsFunc(values, func(n document.Node) bool {
			return strings.Contains(n.Text, ";") && withoutScheme.MatchString(n.Text)
		}) {
			at.Fail("each identity must start with sip:, sips: or tel:")
		}
	case c == externalsColumn && first.Kind != document.NullNode:
		values[0] = document.Node{Kind: document.ListNode, Children: scalars(splitAddresses(first.Text))}
	}
	r.cells = append(r.cells, cell{c, values})
}

func scalars(texts []string) []document.Node {
	nodes := make([]document.Node, len(texts))
	for i, text := range texts {
		nodes[i] = document.Node{Kind: document.ScalarNode, Text: text}
	}
	return nodes
}

func (r *row) values(c *column) (values []document.Node, given bool) {
	for _, cell := range r.cells {
		if cell.column == c {
			return cell.values, true
		}
	}
	return nil, false
}

// text is empty for a cell that is empty or null.
func (r *row) text(c *column) string {
	if values, _ := r.values(c); len(values) > 0 {
		return strings.TrimSpace(values[0].Text)
	}
	return ""
}
