package document

import (
	"bytes"
	"encoding/json"
)

// Optional is a field that a document may leave out, set to null or give a value. The zero value is left out.
type Optional[T any] struct {
	// Value is the zero value unless Valid.
	Value T
	// Given says that the key is present.
	Given bool
	// Valid says that it is present and not null.
	Valid bool
}

// Some is a field with a value.
func Some[T any](value T) Optional[T] { return Optional[T]{Value: value, Given: true, Valid: true} }

// FromColumn is a field that is left out if its column is null.
func FromColumn[T any](column *T) Optional[T] {
	if column == nil {
		return Optional[T]{}
	}
	return Some(*column)
}

// FromArray is FromColumn for an array, which may be empty and yet not null.
func FromArray[T any](column []T) Optional[[]T] {
	return Optional[[]T]{Value: column, Given: column != nil, Valid: column != nil}
}

// UnlessDefault is a field that is left out if it has its default.
func UnlessDefault[T comparable](value, fallback T) Optional[T] {
	if value == fallback {
		return Optional[T]{}
	}
	return Some(value)
}

// AppendTo adds to a list, which is then given.
func AppendTo[T any](list *Optional[[]T], values ...T) { *list = Some(append(list.Value, values...)) }

// IsNull reports whether the field is an explicit null.
func (o Optional[T]) IsNull() bool { return o.Given && !o.Valid }

// IsZero makes encoders skip a field that was left out.
func (o Optional[T]) IsZero() bool { return !o.Given }

// MarshalJSON writes the value or null. Whether to escape HTML is left to the caller's encoder, which can't undo it.
func (o Optional[T]) MarshalJSON() ([]byte, error) {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(Pointer(o))
	return encoded.Bytes(), err
}

// MarshalYAML writes the value or null.
func (o Optional[T]) MarshalYAML() (any, error) { return Pointer(o), nil }

// UnmarshalJSON reads the value or null.
func (o *Optional[T]) UnmarshalJSON(data []byte) error {
	*o = Optional[T]{Given: true, Valid: string(data) != "null"}
	return json.Unmarshal(data, &o.Value)
}

// Pointer is the value as a nullable column: nil if the field is null or left out.
func Pointer[T any](o Optional[T]) *T {
	if !o.Valid {
		return nil
	}
	return &o.Value
}

// ValueOr is the value of a field that has a default.
func ValueOr[T any](o Optional[T], fallback T) T {
	if !o.Valid {
		return fallback
	}
	return o.Value
}

// GivenOr is the new value of a column that changes only where the document gives it.
func GivenOr[T any](o Optional[T], stored *T) *T {
	if !o.Given {
		return stored
	}
	return Pointer(o)
}

// AnyOptional is any *Optional, for code that works by reflection.
type AnyOptional interface {
	IsZero() bool
	IsNull() bool
	give(valid bool) (value any)
}

func (o *Optional[T]) give(valid bool) any {
	o.Given, o.Valid = true, valid
	return &o.Value
}

// Give marks a field as given, with a value if valid or else as null, and returns a pointer to its Value.
func Give(o AnyOptional, valid bool) (value any) { return o.give(valid) }
