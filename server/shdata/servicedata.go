package shdata

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// serviceDataDepth counts Sh-Data, RepositoryData and ServiceData.
const serviceDataDepth = 3

// ServiceData is an AS's own data, which the HSS doesn't interpret.
type ServiceData struct {
	// XML is exactly what stood between the tags, in UTF-8. It may be empty or plain text.
	XML string `json:"xml"`
	// Namespaces maps the prefixes that XML inherits to their namespace names. Marshal declares them on the
	// ServiceData element.
	Namespaces map[string]string `json:"namespaces,omitempty"`
}

// serviceData reads a ServiceData element.
func (s *scanner) serviceData() *ServiceData {
	// The content's own declarations go after these, and leave them as they are.
	inherited := s.bindings
	data := &ServiceData{XML: s.skip()}
	for _, b := range inherited {
		// Text and attribute values can hold prefixes too, as xsi:type does, so any mention counts.
		if b.prefix == "" || b.prefix == "xml" || !strings.Contains(data.XML, b.prefix+":") {
			continue
		}
		if data.Namespaces == nil {
			data.Namespaces = make(map[string]string)
		}
		data.Namespaces[b.prefix] = b.space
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
		if err := s.bind(binding{prefix, data.Namespaces[prefix]}); err != nil {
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
