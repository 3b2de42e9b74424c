package provision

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

// fromColumn is a field that is left out if its column is null.
func fromColumn[T any](column *T) Optional[T] {
	if column == nil {
		return Optional[T]{}
	}
	return Some(*column)
}

// fromArray is fromColumn for an array, which may be empty and yet not null.
func fromArray[T any](column []T) Optional[[]T] {
	return Optional[[]T]{Value: column, Given: column != nil, Valid: column != nil}
}

// unless is a field that is left out if it has its default.
func unless[T comparable](value, fallback T) Optional[T] {
	if value == fallback {
		return Optional[T]{}
	}
	return Some(value)
}

// appendTo adds to a list, which is then given.
func appendTo[T any](list *Optional[[]T], values ...T) { *list = Some(append(list.Value, values...)) }

// IsNull reports whether the field is an explicit null.
func (o Optional[T]) IsNull() bool { return o.Given && !o.Valid }

// IsZero makes encoders skip a field that was left out.
func (o Optional[T]) IsZero() bool { return !o.Given }

// MarshalJSON writes the value or null. Whether to escape HTML is left to the caller's encoder, which can't undo it.
func (o Optional[T]) MarshalJSON() ([]byte, error) {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(o.pointer())
	return encoded.Bytes(), err
}

// MarshalYAML writes the value or null.
func (o Optional[T]) MarshalYAML() (any, error) { return o.pointer(), nil }

// UnmarshalJSON reads the value or null.
func (o *Optional[T]) UnmarshalJSON(data []byte) error {
	*o = Optional[T]{Given: true, Valid: string(data) != "null"}
	return json.Unmarshal(data, &o.Value)
}

func (o Optional[T]) pointer() *T {
	if !o.Valid {
		return nil
	}
	return &o.Value
}

// or is the value of a field that has a default.
func (o Optional[T]) or(fallback T) T {
	if !o.Valid {
		return fallback
	}
	return o.Value
}

// over is the new value of a column that changes only where the document gives it.
func (o Optional[T]) over(stored *T) *T {
	if !o.Given {
		return stored
	}
	return o.pointer()
}

// optional is any *Optional, for code that works by reflection.
type optional interface {
	IsZero() bool
	IsNull() bool
	give(valid bool) (value any)
}

func (o *Optional[T]) give(valid bool) any {
	o.Given, o.Valid = true, valid
	return &o.Value
}
