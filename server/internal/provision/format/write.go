package format

import (
	"bufio"
	"fmt"

	"pghss/server/internal/provision/document"
)

// Writer writes encoded objects in one format. Errors of the output show when it is flushed.
type Writer interface {
	// Write takes the objects section by section, where a section is a key of the document, such as peers.
	Write(section string, object *document.Node) error
	// Finish follows the last object.
	Finish() error
}

// NewWriter returns the writer for a format. Only CSV uses the last two arguments: it has columns for secrets if asked,
// and tells warn of what has no column.
func NewWriter(format Format, out *bufio.Writer, secrets bool, warn func(string)) (Writer, error) {
	switch format {
	case YAML:
		return &yamlWriter{out: out}, nil
	case JSON, JSONLines:
		return newJSONWriter(out, format == JSONLines), nil
	case CSV:
		return newCSVWriter(out, secrets, warn), nil
	}
	return nil, fmt.Errorf("unknown format %q", format)
}
