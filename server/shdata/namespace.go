package shdata

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// This file has the rules of Namespaces in XML 1.0.

const (
	xmlNamespace      = "http://www.w3.org/XML/1998/namespace"
	xmlnsNamespace    = "http://www.w3.org/2000/xmlns/"
	instanceNamespace = "http://www.w3.org/2001/XMLSchema-instance"
)

// binding is a namespace declaration. The default namespace has no prefix.
type binding struct{ prefix, space string }

// resolveNames applies the declarations of the current start tag, and gives each of its names a namespace.
func (s *scanner) resolveNames() {
	for i := range s.attributes {
		a := &s.attributes[i]
		if a.full != "xmlns" && a.prefix != "xmlns" {
			continue
		}
		a.space = xmlnsNamespace
		b := binding{space: expandReferences(a.value)}
		if a.prefix != "" {
			b.prefix = a.local
		}
		if err := s.bind(b); err != nil {
			s.failAt(a.at, "%s: %v", a.full, err)
		}
	}
	s.resolve(&s.name, s.start)
	for i := range s.attributes {
		a := &s.attributes[i]
		if a.prefix != "" && a.prefix != "xmlns" {
			s.resolve(&a.name, a.at)
		}
		for j := range i {
			if earlier := &s.attributes[j]; earlier.local == a.local && earlier.space == a.space {
				s.failAt(a.at, "duplicate attribute %s in <%s>", a.full, s.name.full)
			}
		}
	}
}

func (s *scanner) bind(b binding) error {
	switch {
	case b.prefix == "xmlns" || b.space == xmlnsNamespace || (b.prefix == "xml") != (b.space == xmlNamespace):
		return errors.New("the prefixes xml and xmlns and their namespaces are reserved")
	case b.prefix != "" && b.space == "":
		return errors.New("a prefix can't be bound to an empty namespace name")
	case len(b.space) > maxNameLength:
		return fmt.Errorf("namespace name is longer than %d bytes", maxNameLength)
	case !isNamespaceName(b.space):
		return fmt.Errorf("namespace name %.80q is not a valid URI", b.space)
	case len(s.bindings) == maxBindings:
		return fmt.Errorf("more than %d namespace declarations are in scope", maxBindings)
	}
	s.bindings = append(s.bindings, b)
	return nil
}

func (s *scanner) resolve(n *name, at int) {
	for i := len(s.bindings) - 1; i >= 0; i-- {
		if s.bindings[i].prefix == n.prefix {
			n.space = s.bindings[i].space
			return
		}
	}
	if n.prefix == "xml" {
		n.space = xmlNamespace
	} else if n.prefix != "" {
		s.failAt(at, "prefix %q of %s is not declared", n.prefix, n.full)
	}
}

// defaultNamespace returns the innermost default namespace that bindings declare. That of xmlns="" is empty.
func defaultNamespace(bindings []binding) (space string, declared bool) {
	for _, b := range slices.Backward(bindings) {
		if b.prefix == "" {
			return b.space, true
		}
	}
	return "", false
}

// usesDefaultNamespace reports whether the current start tag's name, or the type that its xsi:type names, has no prefix.
func (s *scanner) usesDefaultNamespace() bool {
	return s.name.prefix == "" || slices.ContainsFunc(s.attributes, func(a attribute) bool {
		return a.space == instanceNamespace && a.local == "type" && !strings.Contains(a.value, ":")
	})
}

func isNamespaceName(s string) bool {
	// libxml2 checks the name with each "&" still written as "&#38;", so both spellings have to pass.
	return isURIReference(s) && (!strings.Contains(s, "&") || isURIReference(strings.ReplaceAll(s, "&", "&#38;")))
}

const hostCharacters = letters + decimalDigits + "-._~!$&'()*+,;=%"

var (
	schemeBytes   = newByteSet(letters + decimalDigits + "+-.")
	hostBytes     = newByteSet(hostCharacters)
	userinfoBytes = newByteSet(hostCharacters + ":")
	pathBytes     = newByteSet(hostCharacters + ":@/?")
	hexBytes      = newByteSet(decimalDigits + "abcdefABCDEF")
)

// isURIReference follows RFC 3986 4.1, as libxml2 does for namespace names. net/url accepts more.
func isURIReference(s string) bool {
	for rest, found := s, true; found; {
		if _, rest, found = strings.Cut(rest, "%"); found && hexBytes.span(rest) < 2 {
			return false
		}
	}
	s, fragment, _ := strings.Cut(s, "#")
	if i := strings.IndexAny(s, ":/?"); i >= 0 && s[i] == ':' {
		if schemeBytes.span(s) != i || !strings.Contains(letters, s[:1]) {
			return false
		}
		s = s[i+1:]
	}
	if rest, ok := strings.CutPrefix(s, "//"); ok {
		end := strings.IndexAny(rest, "/?")
		if end < 0 {
			end = len(rest)
		}
		if !isAuthority(rest[:end]) {
			return false
		}
		s = rest[end:]
	}
	return pathBytes.span(s) == len(s) && pathBytes.span(fragment) == len(fragment)
}

func isAuthority(s string) bool {
	if n := userinfoBytes.span(s); strings.HasPrefix(s[n:], "@") {
		s = s[n+1:]
	}
	if literal, ok := strings.CutPrefix(s, "["); ok {
		if s, ok = strings.CutPrefix(literal[userinfoBytes.span(literal):], "]"); !ok {
			return false
		}
	} else {
		s = s[hostBytes.span(s):]
	}
	// libxml2 refuses a port that is empty or overflows.
	port, hasPort := strings.CutPrefix(s, ":")
	return s == "" || hasPort && port != "" && len(port) < 10 && strings.Trim(port, decimalDigits) == ""
}
