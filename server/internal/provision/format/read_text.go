package format

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	byteOrderMark = "\uFEFF"
	notUTF8       = "the text is not valid UTF-8: save the file as UTF-8"
	BufferSize    = 64 << 10
)

// asUTF8 tells the encoding by the byte-order mark, or by the zeros in a first character that is ASCII (YAML 1.2 5.2).
// Other text is UTF-8 or Windows-1252, and guessed is called if it turns out to be the second.
func asUTF8(r io.Reader, guessed func()) (*bufio.Reader, error) {
	raw := bufio.NewReaderSize(r, BufferSize)
	head, err := raw.Peek(4)
	if err != nil && err != io.EOF {
		return nil, err
	}
	has := func(offset int, mark string) bool {
		return len(head) > offset && bytes.HasPrefix(head[offset:], []byte(mark))
	}
	var wide encoding.Encoding
	switch {
	case has(0, "PK\x03\x04"), has(0, "\xD0\xCF\x11\xE0"):
		return nil, errors.New(`this is a workbook (.xlsx, .xls, .ods) or an archive, not text: save the sheet as "CSV UTF-8"`)
	case has(0, "\x1F\x8B"):
		return nil, errors.New("the file is compressed: pipe it through gunzip")
	case has(0, "\x00\x00"):
		wide = utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case has(2, "\x00\x00") && (has(0, "\xFF\xFE") || has(1, "\x00")):
		wide = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case has(0, "\xFE\xFF"), has(0, "\x00"):
		wide = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case has(0, "\xFF\xFE"), has(1, "\x00"):
		wide = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case has(0, byteOrderMark):
		skipByteOrderMark(raw)
		return raw, nil
	default:
		return bufio.NewReaderSize(&unmarkedText{raw: raw, guessed: guessed}, BufferSize), nil
	}
	return bufio.NewReaderSize(wide.NewDecoder().Reader(raw), BufferSize), nil
}

func skipByteOrderMark(r *bufio.Reader) {
	if head, _ := r.Peek(len(byteOrderMark)); string(head) == byteOrderMark {
		_, _ = r.Discard(len(head)) // Peeked bytes can always be discarded.
	}
}

// unmarkedText passes ASCII on, and chooses an encoding at the first other byte, however far into a stream that is.
type unmarkedText struct {
	raw     *bufio.Reader
	guessed func()
	rest    io.Reader // Set once the choice is made.
}

func (t *unmarkedText) Read(p []byte) (int, error) {
	if t.rest != nil {
		return t.rest.Read(p)
	}
	if _, err := t.raw.Peek(1); err != nil {
		return 0, err
	}
	ahead, _ := t.raw.Peek(min(len(p), t.raw.Buffered()))
	switch ascii := slices.IndexFunc(ahead, func(b byte) bool { return b >= utf8.RuneSelf }); {
	case ascii < 0:
		return t.raw.Read(p)
	case ascii > 0:
		return t.raw.Read(p[:ascii])
	}
	ahead, err := t.raw.Peek(BufferSize / 4)
	if err != nil && err != io.EOF {
		return 0, err
	}
	if t.rest = t.raw; !mostlyUTF8(ahead) {
		t.rest = charmap.Windows1252.NewDecoder().Reader(t.raw)
		t.guessed()
	}
	return t.rest.Read(p)
}

// mostlyUTF8 lets a stray byte in UTF-8 be reported, rather than garble every other letter.
func mostlyUTF8(text []byte) bool {
	balance := 0
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if size > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance--
		}
		text = text[size:]
	}
	return balance >= 0
}

// readByte returns the next byte, and whether it ends a line. Lines end with LF, CRLF or CR.
func readByte(in *bufio.Reader) (b byte, endsLine bool, err error) {
	if b, err = in.ReadByte(); b == '\r' {
		next, _ := in.Peek(1)
		return b, string(next) != "\n", err
	}
	return b, b == '\n', err
}
