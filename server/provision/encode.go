package provision

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"time"
)

// encode is the inverse of decode. The keys of a map are sorted.
func encode(object any) node { return encodeValue(reflect.ValueOf(object).Elem()) }

func encodeValue(v reflect.Value) (n node) {
	switch value := v.Addr().Interface().(type) {
	case optional:
		if value.IsNull() {
			return node{}
		}
		return encode(value.give(true))
	case *string:
		return node{kind: scalarNode, text: *value}
	case *time.Time:
		return node{kind: scalarNode, text: value.Format(time.RFC3339Nano)}
	case *bool:
		return node{kind: scalarNode, bare: true, text: strconv.FormatBool(*value)}
	case *int64:
		return node{kind: scalarNode, bare: true, text: strconv.FormatInt(*value, 10)}
	case *float64:
		return node{kind: scalarNode, bare: true, text: strconv.FormatFloat(*value, 'f', -1, 64)}
	}
	n.kind = mapNode
	add := func(key string, v reflect.Value) {
		child := encodeValue(v)
		child.key = key
		n.children = append(n.children, child)
	}
	switch v.Kind() {
	case reflect.Slice:
		n.kind = listNode
		for i := range v.Len() {
			add("", v.Index(i))
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			addressable := reflect.New(value.Type()).Elem()
			addressable.Set(value)
			add(key.String(), addressable)
		}
		slices.SortFunc(n.children, func(x, y node) int { return cmp.Compare(x.key, y.key) })
	default:
		for i, key := range keysOf(v.Type()).names {
			if o, ok := v.Field(i).Addr().Interface().(optional); !ok || !o.IsZero() {
				add(key, v.Field(i))
			}
		}
	}
	return n
}

// child returns the node at a path of keys, or nil. The receiver may be nil.
func (n *node) child(path ...string) *node {
	if n == nil || len(path) == 0 {
		return n
	}
	for i := range n.children {
		if n.children[i].key == path[0] {
			return n.children[i].child(path[1:]...)
		}
	}
	return nil
}

func (n *node) equal(other *node) bool {
	return n.kind == other.kind && n.key == other.key && n.text == other.text &&
		slices.EqualFunc(n.children, other.children, func(x, y node) bool { return x.equal(&y) })
}
