package document

import "slices"

// NodeKind says what a Node holds.
type NodeKind uint8

// The kinds of node.
const (
	NullNode NodeKind = iota
	ScalarNode
	ListNode
	MapNode
)

// Node is a value in any format. A scalar stays text until its field says what it is, which keeps leading zeros.
type Node struct {
	Kind     NodeKind
	Unquoted bool // An encoded number or boolean, which is written without quotes.
	Line     int
	Key      string // Within a MapNode.
	Text     string
	Children []Node
}

// Size estimates the bytes that n takes when written out. It stops counting soon after limit.
func (n *Node) Size(limit int) int {
	size := 8 + len(n.Key) + len(n.Text)
	for i := 0; i < len(n.Children) && size <= limit; i++ {
		size += n.Children[i].Size(limit - size)
	}
	return size
}

// Child returns the node at a path of keys, or nil. The receiver may be nil.
func (n *Node) Child(path ...string) *Node {
	if n == nil || len(path) == 0 {
		return n
	}
	for i := range n.Children {
		if n.Children[i].Key == path[0] {
			return n.Children[i].Child(path[1:]...)
		}
	}
	return nil
}

// Equal reports whether two nodes have the same key and value, on whatever lines they stand.
func (n *Node) Equal(other *Node) bool {
	return n.Kind == other.Kind && n.Key == other.Key && n.Text == other.Text &&
		slices.EqualFunc(n.Children, other.Children, func(x, y Node) bool { return x.Equal(&y) })
}
