package shdata

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

const (
	byteOrderMark       = "\ufeff"
	standardDeclaration = `<?xml version="1.0" encoding="UTF-8"?>`
)

// decode returns a document as UTF-8 without byte-order mark or trailing NULs, and the offset at which its XML
// declaration ends. The first bytes outrank the declaration (XML 1.0 appendix F).
func decode(data []byte) (text string, start int, err error) {
	order := utf16Order(data)
	if order == nil {
		text = string(data)
	} else if text, err = decodeUTF16(data, order); err != nil {
		return "", 0, err
	}
	text, marked := strings.CutPrefix(strings.TrimRight(text, "\x00"), byteOrderMark)
	start, charset, err := readDeclaration(text)
	if err != nil || marked || order != nil || meansUTF8(charset) {
		return text, start, err
	}
	body, err := decodeLegacy(text[start:], charset)
	return text[:start] + body, start, err
}

// meansUTF8 includes UTF-16: a document whose declaration could be read a byte at a time was serialised to a string,
// and then sent as UTF-8.
func meansUTF8(charset string) bool {
	return charset == "" || strings.EqualFold(charset, "UTF-8") || strings.EqualFold(charset, "UTF8") ||
		strings.EqualFold(charset, "UTF-16")
}

func utf16Order(data []byte) binary.ByteOrder {
	switch string(data[:min(len(data), 2)]) {
	case "\xff\xfe", "<\x00":
		return binary.LittleEndian
	case "\xfe\xff", "\x00<":
		return binary.BigEndian
	}
	return nil
}

// decodeUTF16 refuses what library decoders would replace, since service data must not change unnoticed.
func decodeUTF16(data []byte, order binary.ByteOrder) (string, error) {
	if len(data)%2 == 1 {
		var terminated bool
		if data, terminated = bytes.CutSuffix(data, []byte{0}); !terminated {
			return "", errors.New("UTF-16 text ends in the middle of a character")
		}
	}
	out := make([]byte, 0, len(data)/2)
	for i := 0; i < len(data); i += 2 {
		r := rune(order.Uint16(data[i:]))
		if utf16.IsSurrogate(r) {
			var low rune
			if i+2 < len(data) {
				low = rune(order.Uint16(data[i+2:]))
			}
			if r = utf16.DecodeRune(r, low); r == utf8.RuneError {
				return "", fmt.Errorf("UTF-16 text has half a surrogate pair at byte %d", i)
			}
			i += 2
		}
		out = utf8.AppendRune(out, r)
	}
	return string(out), nil
}

func decodeLegacy(text, charset string) (string, error) {
	encoding, err := ianaindex.IANA.Encoding(charset)
	if err != nil || encoding == nil {
		// The web's labels add common unregistered names, such as cp1252.
		if encoding, err = htmlindex.Get(charset); err != nil {
			return "", fmt.Errorf("the declared encoding %.40q is not supported: use UTF-8", charset)
		}
	}
	text, err = encoding.NewDecoder().String(text)
	if err != nil || strings.ContainsRune(text, utf8.RuneError) {
		return "", fmt.Errorf("the text is not in its declared encoding, %s", charset)
	}
	return text, nil
}

// declaration is production 23 of XML 1.0. Either group is the encoding.
var declaration = regexp.MustCompile(strings.ReplaceAll(`^<\?xml +version *= *(?:"1\.\d+"|'1\.\d+')`+
	`(?: +encoding *= *(?:"([A-Za-z][\w.-]*)"|'([A-Za-z][\w.-]*)'))?`+
	`(?: +standalone *= *(?:"(?:yes|no)"|'(?:yes|no)'))? *\?>`, " ", `[ \t\r\n]`))

// readDeclaration returns the length and the encoding of the XML declaration that text starts with, if it has one.
func readDeclaration(text string) (length int, charset string, err error) {
	if strings.HasPrefix(text, standardDeclaration) {
		return len(standardDeclaration), "", nil
	}
	if rest, ok := strings.CutPrefix(text, "<?xml"); !ok || spaceBytes.span(rest) == 0 {
		return 0, "", nil
	}
	match := declaration.FindStringSubmatch(text)
	if match == nil {
		return 0, "", errors.New("line 1, column 1: malformed XML declaration")
	}
	return len(match[0]), match[1] + match[2], nil
}
