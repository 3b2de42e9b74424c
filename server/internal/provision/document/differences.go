package document

import "strings"

// Differences returns the paths at which two encoded objects differ. Either may be nil.
func Differences(path string, old, wanted *Node) (paths []string) {
	either := wanted
	if either == nil {
		either = old
	}
	switch isElement := strings.HasSuffix(path, "]"); {
	case isElement && old == nil:
		return []string{path + " (added)"}
	case isElement && wanted == nil:
		return []string{path + " (removed)"}
	case old != nil && wanted != nil && old.Equal(wanted):
		return nil
	}
	old, wanted = keyed(old), keyed(wanted)
	compare := func(key string) {
		at := strings.TrimPrefix(path+"."+key, ".")
		if either.Kind == ListNode {
			at = path + "[" + key + "]"
		}
		paths = append(paths, Differences(at, old.Child(key), wanted.Child(key))...)
	}
	for _, child := range wanted.Children {
		compare(child.Key)
	}
	for _, child := range old.Children {
		if wanted.Child(child.Key) == nil {
			compare(child.Key)
		}
	}
	if len(paths) == 0 {
		return []string{path}
	}
	return paths
}

// keyed gives each element of a list its own text as its key, or else that of its first field.
func keyed(n *Node) *Node {
	if n == nil {
		return &Node{}
	}
	for i := 0; i < len(n.Children) && n.Kind == ListNode; i++ {
		element := &n.Children[i]
		if element.Key = element.Text; element.Kind == MapNode {
			element.Key = element.Children[0].Text
		}
	}
	return n
}
