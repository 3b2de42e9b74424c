package format

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"time"

	"pghss/server/internal/provision/document"
)

// Encode turns a pointer to an object into nodes, as the inverse of decode. The keys of a map are sorted.
func Encode(object any) document.Node { return encodeValue(reflect.ValueOf(object).Elem()) }

func encodeValue(v reflect.Value) (n document.Node) {
	switch value := v.Addr().Interface().(type) {
	case document.AnyOptional:
		if value.IsNull() {
			return document.Node{}
		}
		return Encode(document.Give(value, true))
	case *string:
		return document.Node{Kind: document.ScalarNode, Text: *value}
	case *time.Time:
		return document.Node{Kind: document.ScalarNode, Text: value.Format(time.RFC3339Nano)}
	case *bool:
		return document.Node{Kind: document.ScalarNode, Unquoted: true, Text: strconv.FormatBool(*value)}
	case *int64:
		return document.Node{Kind: document.ScalarNode, Unquoted: true, Text: strconv.FormatInt(*value, 10)}
	case *float64:
		return document.Node{Kind: document.ScalarNode, Unquoted: true, Text: strconv.FormatFloat(*value, 'f', -1, 64)}
	}
	n.Kind = document.MapNode
	add := func(key string, v reflect.Value) {
		child := encodeValue(v)
		child.Key = key
		n.Children = append(n.Children, child)
	}
	switch v.Kind() {
	case reflect.Slice:
		n.Kind = document.ListNode
		for i := range v.Len() {
			add("", v.Index(i))
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			addressable := reflect.New(value.Type()).Elem()
			addressable.Set(value)
			add(key.String(), addressable)
		}
		slices.SortFunc(n.Children, func(x, y document.Node) int { return cmp.Compare(x.Key, y.Key) })
	default:
		for i, key := range document.KeysOf(v.Type()).Names {
			if o, ok := v.Field(i).Addr().Interface().(document.AnyOptional); !ok || !o.IsZero() {
				add(key, v.Field(i))
			}
		}
	}
	return n
}
