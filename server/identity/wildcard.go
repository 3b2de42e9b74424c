package identity

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"
)

// Wildcard is a wildcarded PSI or public user identity (TS 23.003 13.4A and 13.5).
type Wildcard struct {
	// Canonical has its fixed parts in canonical form, and its expression as written.
	Canonical string
	// Prefix is everything before the first '!'.
	Prefix string

	suffix     string
	expression *regexp.Regexp
}

// anything is by far the commonest expression, and compiling costs more than the rest of a look-up.
var anything = regexp.MustCompilePOSIX("")

// ParseWildcard reads an identity that has a POSIX extended regular expression between exclamation marks in its user
// part or telephone number.
func ParseWildcard(s string) (Wildcard, error) {
	s, err := trim(s)
	if err != nil {
		return Wildcard{}, err
	}
	first, last := strings.IndexByte(s, '!'), strings.LastIndexByte(s, '!')
	if at := strings.LastIndexByte(s, '@'); at >= 0 && !isWord(s[:min(len(s), 4)], "tel:") {
		last = strings.LastIndexByte(s[:at], '!')
	}
	if last <= first {
		return Wildcard{}, errors.New(`wildcard needs a regular expression between two "!" in its user part or number`)
	}
	fixed, err := canonicalize(s[:first]+s[last:], true)
	if err != nil {
		return Wildcard{}, err
	}
	prefix, suffix, found := strings.Cut(fixed.Canonical, "!")
	if !found || strings.Contains(suffix, "!") {
		return Wildcard{}, errors.New(`wildcard may have "!" only around and inside the expression in its user part or number`)
	}
	w := Wildcard{Canonical: prefix + s[first:last+1] + suffix, Prefix: prefix, suffix: suffix}
	if len(w.Canonical) > MaxLength {
		return Wildcard{}, errTooLong
	}
	if w.expression, err = compile(s[first+1 : last]); err != nil {
		return Wildcard{}, fmt.Errorf("wildcard is not a POSIX extended regular expression: %w", err)
	}
	return w, nil
}

func compile(expression string) (*regexp.Regexp, error) {
	switch expression {
	case "":
		return nil, errors.New("it is empty")
	case ".*":
		return anything, nil
	}
	// Checked alone first, or "a)|(b" would escape from the anchors.
	if _, err := syntax.Parse(expression, syntax.POSIX); err != nil {
		return nil, err
	}
	return regexp.CompilePOSIX("^(" + expression + ")$")
}

// Match reports whether the wildcard covers an identity in canonical form.
func (w Wildcard) Match(canonical string) bool {
	rest, hasPrefix := strings.CutPrefix(canonical, w.Prefix)
	rest, hasSuffix := strings.CutSuffix(rest, w.suffix)
	return hasPrefix && hasSuffix && w.expression != nil && w.expression.MatchString(rest)
}

// Prefixes lists every Prefix that a wildcard matching an identity in canonical form can have, longest first.
func Prefixes(canonical string) []string {
	start := strings.IndexByte(canonical, ':') + 1
	end := strings.IndexByte(canonical, '@')
	if strings.HasPrefix(canonical, "tel:") {
		number, _, _ := strings.Cut(canonical, ";")
		end = len(number)
	}
	if end < start {
		return nil
	}
	if mark := strings.IndexByte(canonical[start:end], '!'); mark >= 0 {
		end = start + mark
	}
	prefixes := make([]string, 0, end-start+1)
	for i := end; i >= start; i-- {
		if i == len(canonical) || utf8.RuneStart(canonical[i]) {
			prefixes = append(prefixes, canonical[:i])
		}
	}
	return prefixes
}

// Prefixes lists every Prefix that a wildcard covering p can have.
func (p Public) Prefixes() []string {
	if p.Tel == "" {
		return Prefixes(p.Canonical)
	}
	return append(Prefixes(p.Canonical), Prefixes(p.Tel)...)
}

// Wildcards are stored ones, in order of preference.
type Wildcards []storedWildcard

type storedWildcard struct {
	Wildcard
	stored string
}

// ParseWildcards leaves out what does not parse. The database refuses that, but may hold some from schema 13.
// A node logs each one when it starts.
func ParseWildcards(stored []string) (ws Wildcards) {
	for _, text := range stored {
		if wildcard, err := ParseWildcard(text); err == nil {
			ws = append(ws, storedWildcard{wildcard, text})
		}
	}
	return ws
}

// Covering returns the first wildcard that covers p or else its tel URI, as it is stored, or "".
func (ws Wildcards) Covering(p Public) string {
	for _, name := range []string{p.Canonical, p.Tel} {
		for _, w := range ws {
			if name != "" && w.Match(name) {
				return w.stored
			}
		}
	}
	return ""
}
