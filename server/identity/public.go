// Package identity puts IMS public identities and telephone numbers into the one form in which they are stored and
// looked up.
package identity

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxLength is the longest public identity, in bytes.
const MaxLength = 512

var errTooLong = fmt.Errorf("identity is longer than %d bytes", MaxLength)

// Public is a public user identity or a public service identity.
type Public struct {
	// Canonical is the form of TS 29.328 clause 6. It is valid UTF-8 without white space or control characters, and
	// parses to itself.
	Canonical string
	// Tel is the tel URI to try when no identity matches Canonical. Only a SIP URI with a global number and
	// user=phone has one.
	Tel string
}

// Parse reads a sip, sips or tel URI. An exclamation mark is an ordinary character here (TS 23.003 13.5).
// Errors don't repeat the input, which may hold a password.
func Parse(s string) (Public, error) {
	s, err := trim(s)
	if err != nil {
		return Public{}, err
	}
	return canonicalize(s, false)
}

// trim removes surrounding space, and refuses what no URI may hold.
func trim(s string) (string, error) {
	s = strings.TrimSpace(s)
	if len(s) > MaxLength {
		return "", errTooLong
	}
	if !utf8.ValidString(s) {
		return "", errors.New("identity is not valid UTF-8")
	}
	for _, r := range s {
		if invisible(r) {
			return "", fmt.Errorf("identity contains the white space or control character %U", r)
		}
	}
	return s, nil
}

// invisible reports whether r is white space, a control character, or one that XML can't carry.
func invisible(r rune) bool {
	if r < utf8.RuneSelf {
		return r <= ' ' || r == 0x7f
	}
	return unicode.IsSpace(r) || unicode.IsControl(r) || r == 0xfffe || r == 0xffff
}

// canonicalize does the work of Parse. With wild set, a '!' stands for a wildcard's expression and may be part of a
// telephone number.
func canonicalize(s string, wild bool) (Public, error) {
	var (
		stack [MaxLength]byte
		out   []byte
		tel   string
		err   error
	)
	switch scheme, rest, found := strings.Cut(s, ":"); {
	case found && isWord(scheme, "sip"):
		out, tel, err = appendSIP(append(stack[:0], "sip:"...), rest, wild)
	case found && isWord(scheme, "sips"):
		out, tel, err = appendSIP(append(stack[:0], "sips:"...), rest, wild)
	case found && isWord(scheme, "tel"):
		out, err = appendSubscriber(append(stack[:0], "tel:"...), rest, wild)
	default:
		err = errors.New(`identity must start with "sip:", "sips:" or "tel:"`)
	}
	switch {
	case err != nil:
		return Public{}, err
	case len(out) > MaxLength:
		return Public{}, errTooLong
	case len(out) <= len(s) && s[:len(out)] == string(out):
		return Public{Canonical: s[:len(out)], Tel: tel}, nil
	}
	return Public{Canonical: string(out), Tel: tel}, nil
}

// isWord compares s with an ASCII word, ignoring case. The lengths keep out letters such as U+017F, which folds to s.
func isWord(s, word string) bool {
	return len(s) == len(word) && strings.EqualFold(s, word)
}

// parameter finds a URI parameter in a list separated by semicolons.
func parameter(list, name string) string {
	for item := range strings.SplitSeq(list, ";") {
		if key, value, _ := strings.Cut(item, "="); isWord(key, name) {
			return value
		}
	}
	return ""
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
