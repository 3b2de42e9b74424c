package document

import (
	"strconv"
	"strings"
)

// MaxErrors is how many errors are collected before an import stops.
const MaxErrors = 100

// Position is a line of a file. An object that came from no file has the zero Position.
type Position struct {
	File string
	Line int
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return p.File + ":" + strconv.Itoa(p.Line)
}

// Error is one fault in a document. It never holds a secret.
type Error struct {
	Position
	// Field is a path such as subscribers[2].private_identities[0].imsi, or a column of CSV. A syntax error has none.
	Field   string
	Message string
}

func (e *Error) Error() string {
	var text strings.Builder
	for _, part := range []string{e.String(), e.Field} {
		if part != "" {
			text.WriteString(part + ": ")
		}
	}
	return text.String() + e.Message
}

// Errors is every fault that was found, up to MaxErrors.
type Errors []*Error

func (e Errors) Error() string {
	lines := make([]string, len(e))
	for i, err := range e {
		lines[i] = err.Error()
	}
	return strings.Join(lines, "\n")
}
