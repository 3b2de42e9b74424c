package format

import (
	"errors"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
)

func decodeNew[T any](o *document.Object) *T {
	target := new(T)
	decode(o.Root(), o.Source(), reflect.ValueOf(target).Elem())
	return target
}

// decode fills target from n, and reports all that doesn't fit. It quotes no value.
func decode(at document.Field, n *document.Node, target reflect.Value) {
	pointer := target.Addr().Interface()
	if o, ok := pointer.(document.AnyOptional); ok {
		if value := document.Give(o, n.Kind != document.NullNode); n.Kind != document.NullNode {
			decode(at, n, reflect.ValueOf(value).Elem())
		}
		return
	}
	_, isTime := pointer.(*time.Time)
	switch kind := target.Kind(); {
	case n.Kind == document.NullNode:
		at.Fail("needs a value")
	case kind == reflect.Slice:
		decodeList(at, n, target)
	case isTime || kind != reflect.Struct && kind != reflect.Map:
		decodeScalar(at, n, pointer)
	case n.Kind != document.MapNode:
		at.Fail("must be an object with keys and values")
	case kind == reflect.Map:
		decodeMap(at, n, target)
	default:
		decodeStruct(at, n, target)
	}
}

func decodeList(at document.Field, n *document.Node, target reflect.Value) {
	if n.Kind != document.ListNode {
		at.Fail("must be a list")
		return
	}
	target.Set(reflect.MakeSlice(target.Type(), len(n.Children), len(n.Children)))
	for i := range n.Children {
		decode(at.Item(i), &n.Children[i], target.Index(i))
	}
}

func decodeMap(at document.Field, n *document.Node, target reflect.Value) {
	target.Set(reflect.MakeMapWithSize(target.Type(), len(n.Children)))
	for i := range n.Children {
		child := &n.Children[i]
		key, value := reflect.ValueOf(strings.TrimSpace(child.Key)), reflect.New(target.Type().Elem()).Elem()
		if _, err := check.Name(child.Key); err != nil {
			at.FailOn(child, "a key %v", err)
		} else if target.MapIndex(key).IsValid() {
			at.FailOn(child, "%q is given twice", key)
		} else {
			decode(at.Key(key.String()), child, value)
			target.SetMapIndex(key, value)
		}
	}
}

func decodeStruct(at document.Field, n *document.Node, target reflect.Value) {
	known := document.KeysOf(target.Type())
	seen := make([]string, 0, 16)
	misspelt := false
	for i := range n.Children {
		child := &n.Children[i]
		if index, ok := known.Index[child.Key]; !ok {
			at.FailOn(child, "%s", known.UnknownKeyMessage(child.Key))
			misspelt = true
		} else if slices.Contains(seen, child.Key) {
			at.FailOn(child, "%s is given twice", child.Key)
		} else {
			seen = append(seen, child.Key)
			decode(at.Key(child.Key), child, target.Field(index))
		}
	}
	for _, key := range known.Required {
		if !misspelt && !slices.Contains(seen, key) {
			at.Key(key).Fail("is required")
		}
	}
}

var decimalNumber = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

func decodeScalar(at document.Field, n *document.Node, target any) {
	if n.Kind != document.ScalarNode {
		at.Fail("must be a single value, not a list or an object")
		return
	}
	text := strings.TrimSpace(n.Text)
	var err error
	switch target := target.(type) {
	case *string:
		*target = n.Text
	case *bool:
		switch strings.ToLower(text) {
		case "true", "yes", "on", "y", "1":
			*target = true
		case "false", "no", "off", "n", "0":
		default:
			at.Fail("must be true or false")
		}
	case *int64:
		base := 10
		if digits, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
			text, base = digits, 16
		}
		if *target, err = strconv.ParseInt(text, base, 64); err != nil {
			at.Fail("%v", check.ExplainRounding(text, errors.New("must be a whole number")))
		}
	case *float64:
		if *target, err = strconv.ParseFloat(text, 64); err != nil || !decimalNumber.MatchString(text) {
			at.Fail("must be a number, such as 52.5")
		}
	case *time.Time:
		for _, zone := range []string{"Z07:00", "Z0700", "Z07"} { // RFC 3339, ISO 8601, and as psql prints it.
			if *target, err = time.Parse("2006-01-02T15:04:05"+zone, strings.Replace(text, " ", "T", 1)); err == nil {
				return
			}
		}
		at.Fail("must be a time with its zone, such as 2025-01-31T12:00:00Z")
	}
}
