package shclient

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// This file keeps text from a peer from steering a terminal.

// steers reports whether a terminal may act on r rather than show it.
func steers(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }

// escape writes each character that steers, except those in keep, by format. Bytes that aren't UTF-8 become \xNN.
func escape(text, keep, format string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&out, `\x%02x`, text[0])
		case steers(r) && !strings.ContainsRune(keep, r):
			fmt.Fprintf(&out, format, r)
		default:
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// escapeLine leaves one line, so that a peer can't forge a second.
func escapeLine(text string) string { return escape(text, "", `\u%04x`) }

// escapeXML uses character references. A CR before an LF is dropped, as any XML parser would.
func escapeXML(xml []byte) string {
	return escape(strings.ReplaceAll(string(xml), "\r\n", "\n"), "\n\t", "&#x%X;")
}

// escapeJSON covers the controls that JSON lets through in strings, and changes no value.
func escapeJSON(json []byte) string { return escape(string(json), "\n", `\u%04x`) }
