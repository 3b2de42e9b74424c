package provision

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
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
			known := &keys{}
			for _, c := range sheetColumns {
				known.names = append(known.names, c.name)
			}
			s.out.fail(line, `column %d (start its heading with "#" to skip it): %s`, i+1, known.unknown(heading))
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

func (s *sheet) readRow(cells []string, line int) *Object {
	o := &Object{Position: Position{s.out.file, line}, Subscriber: &Subscriber{}, row: &row{}}
	for i, cell := range cells {
		o.size += len(cell)
		switch {
		case strings.TrimFunc(cell, isPadding) == "":
		case i >= len(s.columns) || s.headings[i] == "":
			o.root().fail("column %d has a value and no heading; quote a cell that holds the separator", i+1)
		case s.columns[i] == nil:
		case !utf8.ValidString(cell):
			o.root().key(s.columns[i].name).fail(notUTF8)
		default:
			o.row.add(o.root().key(s.columns[i].name), s.columns[i], cell)
		}
	}
	if len(o.Errors) == 0 {
		o.Subscriber.Name = o.row.text(s.key)
		o.root().key(s.key.name).check(&o.Subscriber.Name, keyRules[s.key])
	}
	return o
}

// row is the cells of a row that are not empty.
type row struct{ cells []cell }

// cell has one value, unless its column is of public identities.
type cell struct {
	column *column
	values []node
}

func (r *row) add(at field, c *column, text string) {
	items := []string{text}
	if c.scope == ofPublic && c != publicsColumn {
		items = splitItems(text)
	}
	values := make([]node, len(items))
	for i, item := range items {
		value, marked := cellValue(item)
		if marked || !strings.EqualFold(value, nullCell) {
			values[i] = node{kind: scalarNode, text: value}
		} else if c.secret() || c == nameColumn || c == privateColumn {
			at.fail("cannot be cleared from CSV; leave the cell empty to keep it")
		}
		if err := c.damage(value); err != nil && !marked {
			at.fail("%v", err)
		}
	}
	switch first := values[0]; {
	case len(values) == 1 && first.kind == scalarNode && first.text == "": // Empty, though marked as text.
		return
	case c == publicsColumn:
		values = scalars(splitURIs(first.text))
		if first.kind != nullNode && len(values) == 0 || slices.ContainsFunc(values, func(n node) bool {
			return strings.Contains(n.text, ";") && withoutScheme.MatchString(n.text)
		}) {
			at.fail("each identity must start with sip:, sips: or tel:")
		}
	case c == externalsColumn && first.kind != nullNode:
		values[0] = node{kind: listNode, children: scalars(splitAddresses(first.text))}
	}
	r.cells = append(r.cells, cell{c, values})
}

func scalars(texts []string) []node {
	nodes := make([]node, len(texts))
	for i, text := range texts {
		nodes[i] = node{kind: scalarNode, text: text}
	}
	return nodes
}

func (r *row) values(c *column) (values []node, given bool) {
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
		return strings.TrimSpace(values[0].text)
	}
	return ""
}
