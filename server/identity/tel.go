package identity

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"
)

// appendSubscriber appends the canonical form of an RFC 3966 telephone-subscriber.
func appendSubscriber(out []byte, s string, wild bool) ([]byte, error) {
	s, _, _ = strings.Cut(s, "?")
	number, parameters, _ := strings.Cut(s, ";")
	start := len(out)
	out, err := appendNumber(out, number, wild)
	if err != nil || out[start] == '+' {
		return out, err
	}

	// A local number means nothing without its context (RFC 3966 5.1.5).
	context, err := unescape(parameter(parameters, "phone-context"))
	switch {
	case err != nil:
		return nil, err
	case context == "" && out[start] == '!':
		return out, nil // The expression may supply the "+".
	case context == "":
		return nil, errors.New(`telephone number needs a leading "+" or a phone-context parameter`)
	}
	out = append(out, ";phone-context="...)
	if context[0] == '+' {
		return appendNumber(out, context, false)
	}
	return appendDomain(out, context)
}

// appendNumber appends a global or local number without its visual separators. On success it has appended something.
func appendNumber(out []byte, s string, wild bool) ([]byte, error) {
	s, err := unescape(s)
	if err != nil {
		return nil, err
	}
	s, global := strings.CutPrefix(s, "+")
	if global {
		out = append(out, '+')
	}
	start, digits := len(out), 0
	for _, r := range s {
		switch c := lower(byte(r)); {
		case isVisualSeparator(r):
		case r < utf8.RuneSelf && isDigit(c):
			out = append(out, c)
			digits++
		case r == '!' && wild, !global && strings.ContainsRune("*#abcdefABCDEF", r):
			out = append(out, c)
		default:
			return nil, fmt.Errorf("telephone number contains %q", r)
		}
	}
	switch {
	case len(out) == start:
		return nil, errNoDigits
	case global && digits > maxDigits:
		return nil, errTooManyDigits
	}
	return out, nil
}

func isVisualSeparator(r rune) bool { return r == '-' || r == '.' || r == '(' || r == ')' }

func unescape(s string) (string, error) {
	s, err := url.PathUnescape(s)
	if err != nil {
		return "", errors.New(`identity has a "%" without two hexadecimal digits after it`)
	}
	return s, nil
}
