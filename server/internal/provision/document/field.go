package document

import (
	"fmt"
	"strconv"
	"strings"
)

// Field is a place in an object, at which errors can be reported.
type Field struct {
	Object *Object
	parent *Field // Nil for the object itself.
	name   string
	index  int // For an element of a list, which has no name.
}

// Key is the field of f that has this name.
func (f Field) Key(name string) Field { return Field{Object: f.Object, parent: &f, name: name} }

// Item is an element of f, which is a list.
func (f Field) Item(index int) Field { return Field{Object: f.Object, parent: &f, index: index} }

// locate returns the field's path, its node if the document has it, and the line of its nearest part that is there.
func (f Field) locate() (path string, n *Node, line int) {
	if f.parent == nil {
		return f.Object.path, f.Object.source, f.Object.Line
	}
	path, n, line = f.parent.locate()
	if f.name == "" {
		path += "[" + strconv.Itoa(f.index) + "]"
	} else {
		path = strings.TrimPrefix(path+"."+f.name, ".")
	}
	if n != nil {
		for i := range n.Children {
			child := &n.Children[i]
			if child.Key == f.name && (f.name != "" || i == f.index) {
				return path, child, child.Line
			}
		}
	}
	return path, nil, line
}

// Errorf returns an error with the field's file, line and path, and doesn't add it to the object.
func (f Field) Errorf(format string, args ...any) *Error {
	path, _, line := f.locate()
	if f.Object.row != nil {
		path = f.Object.row.ColumnName(f.keyPath())
	}
	return &Error{Position{f.Object.File, line}, path, fmt.Sprintf(format, args...)}
}

// Fail adds an error at this field to the object's, unless it has MaxErrors already.
func (f Field) Fail(format string, args ...any) {
	if len(f.Object.Errors) < MaxErrors {
		f.Object.Errors = append(f.Object.Errors, f.Errorf(format, args...))
	}
}

// FailOn is Fail with the line of n, a child of f whose key must stay out of the path: it may be a misplaced secret.
func (f Field) FailOn(n *Node, format string, args ...any) {
	count := len(f.Object.Errors)
	if f.Fail(format, args...); len(f.Object.Errors) > count {
		f.Object.Errors[count].Line = n.Line
	}
}

// keyPath returns the keys that lead from the object to the field, without the indexes of lists.
func (f Field) keyPath() []string {
	switch {
	case f.parent == nil:
		return nil
	case f.name == "":
		return f.parent.keyPath()
	}
	return append(f.parent.keyPath(), f.name)
}
