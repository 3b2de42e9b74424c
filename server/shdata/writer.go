package shdata

import (
	"strconv"
	"sync"
	"unicode/utf8"
)

// writer appends XML to a buffer.
type writer struct {
	buf []byte
	// keepTo is the length below which wrapper may not cut the buffer.
	keepTo int
}

var writers = sync.Pool{New: func() any { return new(writer) }}

func (w *writer) release() {
	*w = writer{buf: w.buf[:0]}
	writers.Put(w)
}

func (w *writer) raw(s string) { w.buf = append(w.buf, s...) }

func (w *writer) open(name string) { w.buf = append(append(append(w.buf, '<'), name...), '>') }

func (w *writer) close(name string) { w.buf = append(append(append(w.buf, '<', '/'), name...), '>') }

func (w *writer) element(name string, content func()) {
	w.open(name)
	content()
	w.close(name)
}

// wrapper writes an element only if content writes something or calls keep.
func (w *writer) wrapper(name string, content func()) {
	start := len(w.buf)
	w.open(name)
	inside := len(w.buf)
	content()
	if len(w.buf) == inside && w.keepTo < inside {
		w.buf = w.buf[:start]
		return
	}
	w.close(name)
}

func (w *writer) extension(content func()) { w.wrapper("Extension", content) }

// keep makes the open wrappers stay, even if they are empty.
func (w *writer) keep() { w.keepTo = len(w.buf) }

func (w *writer) text(name, value string) {
	w.open(name)
	w.escape(value)
	w.close(name)
}

func (w *writer) textIfSet(name, value string) {
	if value != "" {
		w.text(name, value)
	}
}

func (w *writer) texts(name string, values []string) {
	for _, value := range values {
		w.text(name, value)
	}
}

func (w *writer) number(name string, value int) {
	w.open(name)
	w.buf = strconv.AppendInt(w.buf, int64(value), 10)
	w.close(name)
}

func (w *writer) bit(name string, one bool) {
	if one {
		w.number(name, 1)
	} else {
		w.number(name, 0)
	}
}

func (w *writer) optionalText(name string, value *string) {
	if value != nil {
		w.text(name, *value)
	}
}

func (w *writer) optionalBit(name string, one *bool) {
	if one != nil {
		w.bit(name, *one)
	}
}

func optionalNumber[T ~int](w *writer, name string, value *T) {
	if value != nil {
		w.number(name, int(*value))
	}
}

func optional[T any](w *writer, name string, value *T, content func(*T)) {
	if value != nil {
		w.open(name)
		content(value)
		w.close(name)
	}
}

// escape writes s as text, or as a namespace name between double quotes. What XML can't hold becomes U+FFFD.
func (w *writer) escape(s string) {
	done := 0
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		i += size
		var replacement string
		switch {
		case r == '&':
			replacement = "&amp;"
		case r == '<':
			replacement = "&lt;"
		case r == '>':
			replacement = "&gt;"
		case r == '"':
			replacement = "&quot;"
		case r == '\r': // A parser would turn a bare one into a line feed.
			replacement = "&#13;"
		case r == utf8.RuneError || !isChar(r):
			replacement = string(utf8.RuneError)
		default:
			continue
		}
		w.raw(s[done : i-size])
		w.raw(replacement)
		done = i
	}
	w.raw(s[done:])
}
