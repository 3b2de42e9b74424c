package format

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// recordReader splits CSV (RFC 4180) into cells. It stands in for encoding/csv, which can't end a line with CR alone,
// rewrites CRLF within a cell, and reads a quote that is never closed into memory without limit.
type recordReader struct {
	in        *bufio.Reader
	separator byte
	lines     int // Those that have ended.
	cell      []byte
}

var errOpenQuote = errors.New("a quote opens in this row and is never closed")

// next returns a record and its first line, or io.EOF.
func (r *recordReader) next() (cells []string, line int, err error) {
	line = r.lines + 1
	var quoted, wasQuoted bool
	for size := 0; size <= MaxObjectBytes; size++ {
		b, endsLine, err := readByte(r.in)
		if endsLine {
			r.lines++
		}
		switch {
		case errors.Is(err, io.EOF) && quoted:
			return nil, line, errOpenQuote
		case err != nil && (!errors.Is(err, io.EOF) || size == 0):
			return nil, line, err
		case quoted && b == '"':
			if next, _ := r.in.Peek(1); string(next) == `"` {
				_, _ = r.in.Discard(1) // It was peeked.
				r.cell = append(r.cell, b)
			} else {
				quoted = false
			}
		case quoted:
			r.cell = append(r.cell, b)
		case err != nil, endsLine, b == r.separator:
			cells, r.cell, wasQuoted = append(cells, string(r.cell)), r.cell[:0], false
			if err != nil || endsLine {
				return cells, line, nil
			}
		case b == '"' && !wasQuoted && len(bytes.Trim(r.cell, " "+byteOrderMark)) == 0:
			r.cell, quoted, wasQuoted = r.cell[:0], true, true
		case b == '\r', b == ' ' && wasQuoted:
		case wasQuoted:
			// Two stray quotes would otherwise swallow the rows between them.
			return nil, line, errors.New(`text follows a closing quote; write "" for a quote within quotes`)
		default:
			r.cell = append(r.cell, b)
		}
	}
	if quoted {
		return nil, line, errOpenQuote
	}
	return nil, line, fmt.Errorf("a row is larger than %d MiB", MaxObjectBytes>>20)
}
