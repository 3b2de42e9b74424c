package shdata

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// This file has the character rules of XML 1.0, fifth edition.

const (
	whiteSpace    = " \t\r\n"
	decimalDigits = "0123456789"
	letters       = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
)

// byteSet answers membership with one load.
type byteSet [256]bool

func newByteSet(members string) *byteSet {
	var set byteSet
	for i := range len(members) {
		set[members[i]] = true
	}
	return &set
}

// span returns the length of the run of members that s starts with.
func (set *byteSet) span(s string) int {
	for i := range len(s) {
		if !set[s[i]] {
			return i
		}
	}
	return len(s)
}

var (
	spaceBytes = newByteSet(whiteSpace)
	nameBytes  = newByteSet(letters + decimalDigits + "_-.")
)

func isBlank(s string) bool { return spaceBytes.span(s) == len(s) }

// isChar is production 2.
func isChar(r rune) bool {
	return r >= ' ' && r <= 0xd7ff || r == '\t' || r == '\n' || r == '\r' ||
		r >= 0xe000 && r <= 0xfffd || r >= 0x10000 && r <= utf8.MaxRune
}

// indexIllegal returns the offset of the first byte that isn't part of a legal character in UTF-8, or -1.
func indexIllegal(s string) int {
	for i := 0; i < len(s); {
		if c := s[i]; c >= ' ' && c < utf8.RuneSelf {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if !isChar(r) || r == utf8.RuneError && size == 1 {
			return i
		}
		i += size
	}
	return -1
}

// isNameStart is production 4, without the colon.
func isNameStart(r rune) bool {
	return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r == '_' ||
		r >= 0xc0 && r <= 0x2ff && r != 0xd7 && r != 0xf7 ||
		r >= 0x370 && r <= 0x1fff && r != 0x37e ||
		r == 0x200c || r == 0x200d || r >= 0x2070 && r <= 0x218f || r >= 0x2c00 && r <= 0x2fef ||
		r >= 0x3001 && r <= 0xd7ff || r >= 0xf900 && r <= 0xfdcf || r >= 0xfdf0 && r <= 0xfffd ||
		r >= 0x10000 && r <= 0xeffff
}

// nameLength returns the length of the name without a colon (an NCName) that s starts with.
func nameLength(s string) int {
	if r, _ := utf8.DecodeRuneInString(s); s == "" || !isNameStart(r) {
		return 0
	}
	i := 0
	for {
		i += nameBytes.span(s[i:])
		if i == len(s) || s[i] < utf8.RuneSelf {
			return i
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if !isNameStart(r) && r != 0xb7 && (r < 0x300 || r > 0x36f) && r != 0x203f && r != 0x2040 {
			return i
		}
		i += size
	}
}

// readReference reads the character or entity reference that s starts with. Its size is 0 if it isn't legal: without
// a DOCTYPE there are only five entities (4.6).
func readReference(s string) (r rune, size int) {
	name, _, found := strings.Cut(s[1:], ";")
	if !found {
		return 0, 0
	}
	size = len(name) + len("&;")
	switch name {
	case "lt":
		return '<', size
	case "gt":
		return '>', size
	case "amp":
		return '&', size
	case "apos":
		return '\'', size
	case "quot":
		return '"', size
	}
	digits, numeric := strings.CutPrefix(name, "#")
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 31)
	if !numeric || err != nil || !isChar(rune(n)) {
		return 0, 0
	}
	return rune(n), size
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// normalizeLineEnds applies 2.11.
func normalizeLineEnds(s string) string {
	if !strings.Contains(s, "\r") {
		return s
	}
	return lineEnds.Replace(s)
}

// expandReferences replaces the references in text that the scanner has checked.
func expandReferences(s string) string {
	if !strings.Contains(s, "&") {
		return s
	}
	out := make([]byte, 0, len(s))
	for {
		i := strings.IndexByte(s, '&')
		if i < 0 {
			return string(append(out, s...))
		}
		r, size := readReference(s[i:])
		out, s = utf8.AppendRune(append(out, s[:i]...), r), s[i+size:]
	}
}
