package format

import (
	"reflect"
	"slices"

	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
)

// ReadRegistrationChange reads and checks a JSON body.
func ReadRegistrationChange(body []byte) (*document.RegistrationChange, error) {
	return readPart(body, "", "", func(c *document.RegistrationChange, at document.Field) string {
		check.RegistrationChange(c, at)
		return ""
	})
}

// ReadServingNode reads a JSON body with keys of a node, and checks them together with those of base that it leaves
// out. Applying the result makes the stored node just that.
func ReadServingNode(body []byte, kind string, base document.ServingNode) (*document.ServingNode, error) {
	return readPart(body, "", "", func(n *document.ServingNode, at document.Field) string {
		if check.ServingNode(n, at, kind); len(at.Object.Errors) > 0 {
			return ""
		}
		// Left out, located_at follows the location.
		locatedAt := n.LocatedAt
		*n = document.MergeServingNode(*n, base)
		check.MergedServingNode(n, at, kind)
		fields := reflect.ValueOf(n).Elem()
		for i, key := range document.KeysOf(fields.Type()).Names {
			if value := fields.Field(i).Addr().Interface().(document.AnyOptional); !slices.Contains(document.ServingNodeKeys[kind], key) {
				fields.Field(i).SetZero()
			} else if value.IsZero() {
				document.Give(value, false)
			}
		}
		n.LocatedAt = locatedAt
		return ""
	})
}
