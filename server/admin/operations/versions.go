package operations

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"
)

// Tagged is a value with the tag of its version.
type Tagged[T any] struct {
	Value T
	// Tag changes whenever Value does. It is empty if there is no such value.
	Tag string
	// Created says that the call has just made it.
	Created bool
	// Warning says what was not stored as it was given, if anything.
	Warning string
}

// tagged hashes a value, and the version of any part that the value doesn't show.
func tagged[T any](value T, hidden string) (Tagged[T], error) {
	encoded, err := json.Marshal(value)
	sum := sha256.Sum256(append(encoded, hidden...))
	return Tagged[T]{Value: value, Tag: hex.EncodeToString(sum[:16])}, err
}

// AnyTag stands for every version in a Condition.
const AnyTag = "*"

// Condition limits a change to some versions of its target. The zero value allows all.
type Condition struct {
	// Match, unless empty, has the tags of which the target must have one.
	Match []string
	// NoneMatch has those that it must not have.
	NoneMatch []string
}

// Check takes the tag of the target as it is now.
func (c Condition) Check(tag string) error {
	among := func(tags []string) bool {
		return tag != "" && (slices.Contains(tags, tag) || slices.Contains(tags, AnyTag))
	}
	switch {
	case len(c.Match) > 0 && tag == "":
		return failf(Stale, "it does not exist, and the request is for an existing version")
	case len(c.Match) > 0 && !among(c.Match):
		return failf(Stale, "it has changed since that version; read it again")
	case among(c.NoneMatch):
		return failf(Stale, "it exists already")
	}
	return nil
}
