package shdata

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// serviceDataDepth counts Sh-Data, RepositoryData and ServiceData.
const serviceDataDepth = 3

// DefaultNamespaceKey is the key of the default namespace in [ServiceData.Namespaces]. XML reserves the prefixes that
// start with "xml", so no document needs this one. It is a well-formed prefix all the same: an older pghss that shares
// the database declares it as one, which does no harm.
const DefaultNamespaceKey = "xml-default"

// ServiceData is an AS's own data, which the HSS doesn't interpret.
type ServiceData struct {
	// XML is exactly what stood between the tags, in UTF-8. It may be empty or plain text.
	XML string `json:"xml"`
	// Namespaces maps the prefixes that XML inherits to their namespace names, and [DefaultNamespaceKey] to the default
	// namespace that it inherits. Marshal declares them on the ServiceData element.
	Namespaces map[string]string `json:"namespaces,omitempty"`
}

// DeclarationName returns the name of the attribute that declares a key of [ServiceData.Namespaces].
func DeclarationName(key string) string {
	if key == DefaultNamespaceKey {
		return "xmlns"
	}
	return "xmlns:" + key
}

func (d *ServiceData) inherit(key, space string) {
	if d.Namespaces == nil {
		d.Namespaces = make(map[string]string)
	}
	d.Namespaces[key] = space
}

// serviceData reads a ServiceData element.
//
// The content must come back unchanged, so a default namespace can be declared again only on ServiceData. That moves
// the element itself into the namespace, where a reader that follows the schema takes it for an extension. So the
// default namespace is kept only if the content uses it, and never if it is the one that Sh-Data is in: that belongs
// to the envelope, and answers have an envelope with none.
func (p *parser) serviceData() *ServiceData {
	// The content's own declarations go after these, and leave them as they are.
	at, inherited := p.start, p.bindings
	data := new(ServiceData)
	if space, _ := defaultNamespace(inherited); space == "" || space == p.space {
		data.XML = p.skip()
	} else {
		data.XML = p.skipVisiting(func() {
			if _, overridden := defaultNamespace(p.bindings[len(inherited):]); !overridden && p.usesDefaultNamespace() {
				data.inherit(DefaultNamespaceKey, space)
			}
		})
	}
	for _, b := range inherited {
		// Text and attribute values can hold prefixes too, as xsi:type does, so any mention counts.
		if b.prefix == "" || b.prefix == "xml" || !strings.Contains(data.XML, b.prefix+":") {
			continue
		}
		if b.prefix == DefaultNamespaceKey {
			p.failAt(at, "the prefix %s is reserved: use another, or declare it inside <ServiceData>", b.prefix)
		}
		data.inherit(b.prefix, b.space)
	}
	return data
}

// CheckServiceData reports whether Parse, given the same maxDepth, would accept data inside a document.
func CheckServiceData(data ServiceData, maxDepth int) error {
	s := newScanner(data.XML, 0, serviceDataDepth, maxDepth)
	for _, prefix := range slices.Sorted(maps.Keys(data.Namespaces)) {
		if prefix == "" || len(prefix) > maxNameLength || nameLength(prefix) != len(prefix) || indexIllegal(prefix) >= 0 {
			return fmt.Errorf("%.40q is not a valid namespace prefix", prefix)
		}
		b := binding{prefix, data.Namespaces[prefix]}
		if prefix == DefaultNamespaceKey {
			b.prefix = ""
		}
		if err := s.bind(b); err != nil {
			return fmt.Errorf("prefix %s: %w", prefix, err)
		}
	}
	return s.checkRest()
}

// ServiceDataFromFile turns the contents of a file into checked service data. A byte-order mark goes, and so does an
// XML declaration with the white space after it.
func ServiceDataFromFile(contents []byte) (string, error) {
	src, start, err := decode(contents)
	if err != nil {
		return "", err
	}
	if start > 0 {
		start += spaceBytes.span(src[start:])
	}
	if err := newScanner(src, start, serviceDataDepth, MaxDepth).checkRest(); err != nil {
		return "", err
	}
	return src[start:], nil
}

func (s *scanner) checkRest() error {
	for {
		if s.next() == endOfInput {
			return s.err
		}
	}
}
