package document

import (
	"fmt"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/agnivade/levenshtein"
)

// Keys are the JSON names of a struct's fields.
type Keys struct {
	Names    []string
	Index    map[string]int
	Required []string
	secret   bool
}

var keysByType sync.Map

// KeysOf returns the keys of a struct type, in the order of its fields. Callers share the result.
func KeysOf(t reflect.Type) *Keys {
	if cached, ok := keysByType.Load(t); ok {
		return cached.(*Keys)
	}
	k := &Keys{Index: map[string]int{}, secret: t == reflect.TypeFor[Auth]()}
	for i := range t.NumField() {
		name, options, _ := strings.Cut(t.Field(i).Tag.Get("json"), ",")
		k.Names, k.Index[name] = append(k.Names, name), i
		if options == "" {
			k.Required = append(k.Required, name)
		}
	}
	keysByType.Store(t, k)
	return k
}

// A slip of punctuation can turn a secret into a key, as in {k:0011...}. So only what looks like a word is quoted.
var likeAKey = regexp.MustCompile(`^[\pL_][\pL\d_ -]{0,29}$`)

// UnknownKeyMessage says that a key is not one of k, and suggests the nearest or else lists them all.
func (k *Keys) UnknownKeyMessage(key string) string {
	message := "unknown key"
	if !k.secret && likeAKey.MatchString(key) {
		message += " " + strconv.Quote(key)
	}
	if near := Nearest(key, k.Names); near != "" {
		return fmt.Sprintf("%s; did you mean %q?", message, near)
	}
	return message + "; the keys here are " + strings.Join(k.Names, ", ")
}

// Nearest returns the candidate that word is probably a misspelling of, if any.
func Nearest(word string, candidates []string) (best string) {
	const longestWord = 64
	if len(word) > longestWord {
		return ""
	}
	limit := max(2, len(word)/4) + 1
	for _, candidate := range candidates {
		distance := levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(candidate))
		if distance < limit && distance < len(candidate) {
			best, limit = candidate, distance
		}
	}
	return best
}
