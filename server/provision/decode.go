package provision

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/agnivade/levenshtein"
)

// keys are the JSON names of a struct's fields.
type keys struct {
	names    []string
	index    map[string]int
	required []string
	secret   bool
}

var keysByType sync.Map

func keysOf(t reflect.Type) *keys {
	if cached, ok := keysByType.Load(t); ok {
		return cached.(*keys)
	}
	k := &keys{index: map[string]int{}, secret: t == reflect.TypeFor[Auth]()}
	for i := range t.NumField() {
		name, options, _ := strings.Cut(t.Field(i).Tag.Get("json"), ",")
		k.names, k.index[name] = append(k.names, name), i
		if options == "" {
			k.required = append(k.required, name)
		}
	}
	keysByType.Store(t, k)
	return k
}

// A slip of punctuation can turn a secret into a key, as in {k:0011...}. So only what looks like a word is quoted.
var likeAKey = regexp.MustCompile(`^[\pL_][\pL\d_ -]{0,29}$`)

func (k *keys) unknown(key string) string {
	message := "unknown key"
	if !k.secret && likeAKey.MatchString(key) {
		message += " " + strconv.Quote(key)
	}
	if near := nearest(key, k.names); near != "" {
		return fmt.Sprintf("%s; did you mean %q?", message, near)
	}
	return message + "; the keys here are " + strings.Join(k.names, ", ")
}

// nearest returns the candidate that word is probably a misspelling of, if any.
func nearest(word string, candidates []string) (best string) {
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

func decodeNew[T any](o *Object) *T {
	target := new(T)
	decode(o.root(), o.source, reflect.ValueOf(target).Elem())
	return target
}

// decode fills target from n, and reports all that doesn't fit. It quotes no value.
func decode(at field, n *node, target reflect.Value) {
	pointer := target.Addr().Interface()
	if o, ok := pointer.(optional); ok {
		if value := o.give(n.kind != nullNode); n.kind != nullNode {
			decode(at, n, reflect.ValueOf(value).Elem())
		}
		return
	}
	_, isTime := pointer.(*time.Time)
	switch kind := target.Kind(); {
	case n.kind == nullNode:
		at.fail("needs a value")
	case kind == reflect.Slice:
		decodeList(at, n, target)
	case isTime || kind != reflect.Struct && kind != reflect.Map:
		decodeScalar(at, n, pointer)
	case n.kind != mapNode:
		at.fail("must be an object with keys and values")
	case kind == reflect.Map:
		decodeMap(at, n, target)
	default:
		decodeStruct(at, n, target)
	}
}

func decodeList(at field, n *node, target reflect.Value) {
	if n.kind != listNode {
		at.fail("must be a list")
		return
	}
	target.Set(reflect.MakeSlice(target.Type(), len(n.children), len(n.children)))
	for i := range n.children {
		decode(at.item(i), &n.children[i], target.Index(i))
	}
}

func decodeMap(at field, n *node, target reflect.Value) {
	target.Set(reflect.MakeMapWithSize(target.Type(), len(n.children)))
	for i := range n.children {
		child := &n.children[i]
		key, value := reflect.ValueOf(strings.TrimSpace(child.key)), reflect.New(target.Type().Elem()).Elem()
		if _, err := name(child.key); err != nil {
			at.failOn(child, "a key %v", err)
		} else if target.MapIndex(key).IsValid() {
			at.failOn(child, "%q is given twice", key)
		} else {
			decode(at.key(key.String()), child, value)
			target.SetMapIndex(key, value)
		}
	}
}

func decodeStruct(at field, n *node, target reflect.Value) {
	known := keysOf(target.Type())
	seen := make([]string, 0, 16)
	misspelt := false
	for i := range n.children {
		child := &n.children[i]
		if index, ok := known.index[child.key]; !ok {
			at.failOn(child, "%s", known.unknown(child.key))
			misspelt = true
		} else if slices.Contains(seen, child.key) {
			at.failOn(child, "%s is given twice", child.key)
		} else {
			seen = append(seen, child.key)
			decode(at.key(child.key), child, target.Field(index))
		}
	}
	for _, key := range known.required {
		if !misspelt && !slices.Contains(seen, key) {
			at.key(key).fail("is required")
		}
	}
}

var decimalNumber = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

func decodeScalar(at field, n *node, target any) {
	if n.kind != scalarNode {
		at.fail("must be a single value, not a list or an object")
		return
	}
	text := strings.TrimSpace(n.text)
	var err error
	switch target := target.(type) {
	case *string:
		*target = n.text
	case *bool:
		switch strings.ToLower(text) {
		case "true", "yes", "on", "y", "1":
			*target = true
		case "false", "no", "off", "n", "0":
		default:
			at.fail("must be true or false")
		}
	case *int64:
		base := 10
		if digits, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
			text, base = digits, 16
		}
		if *target, err = strconv.ParseInt(text, base, 64); err != nil {
			at.fail("%v", explainRounding(text, errors.New("must be a whole number")))
		}
	case *float64:
		if *target, err = strconv.ParseFloat(text, 64); err != nil || !decimalNumber.MatchString(text) {
			at.fail("must be a number, such as 52.5")
		}
	case *time.Time:
		for _, zone := range []string{"Z07:00", "Z0700", "Z07"} { // RFC 3339, ISO 8601, and as psql prints it.
			if *target, err = time.Parse("2006-01-02T15:04:05"+zone, strings.Replace(text, " ", "T", 1)); err == nil {
				return
			}
		}
		at.fail("must be a time with its zone, such as 2025-01-31T12:00:00Z")
	}
}
