package provision

import (
	"fmt"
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

// field is a place in an object, at which errors can be reported.
type field struct {
	object *Object
	parent *field // Nil for the object itself.
	name   string
	index  int // For an element of a list, which has no name.
}

func (f field) key(name string) field { return field{object: f.object, parent: &f, name: name} }
func (f field) item(index int) field  { return field{object: f.object, parent: &f, index: index} }

// locate returns the field's path, its node if the document has it, and the line of its nearest part that is there.
func (f field) locate() (path string, n *node, line int) {
	if f.parent == nil {
		return f.object.path, f.object.source, f.object.Line
	}
	path, n, line = f.parent.locate()
	if f.name == "" {
		path += "[" + strconv.Itoa(f.index) + "]"
	} else {
		path = strings.TrimPrefix(path+"."+f.name, ".")
	}
	if n != nil {
		for i := range n.children {
			child := &n.children[i]
			if child.key == f.name && (f.name != "" || i == f.index) {
				return path, child, child.line
			}
		}
	}
	return path, nil, line
}

func (f field) errorf(format string, args ...any) *Error {
	path, _, line := f.locate()
	if f.object.row != nil {
		path = f.columnName()
	}
	return &Error{Position{f.object.File, line}, path, fmt.Sprintf(format, args...)}
}

func (f field) fail(format string, args ...any) {
	if len(f.object.Errors) < MaxErrors {
		f.object.Errors = append(f.object.Errors, f.errorf(format, args...))
	}
}

// failOn reports a fault of f on the line of n, whose key is unfit for a path.
func (f field) failOn(n *node, format string, args ...any) {
	count := len(f.object.Errors)
	if f.fail(format, args...); len(f.object.Errors) > count {
		f.object.Errors[count].Line = n.line
	}
}
