package harness

import "testing"

// Within returns the node and its database for a subtest, so that cases can share them and still fail one by one.
// Connections that the subtest opens close when it ends. It cannot stop the node.
func (n *Node) Within(t testing.TB) (*Node, *Database) {
	db := &Database{URL: n.db.URL, Pool: n.db.Pool, t: t}
	return &Node{Diameter: n.Diameter, HTTP: n.HTTP, t: t, db: db, log: n.log}, db
}
