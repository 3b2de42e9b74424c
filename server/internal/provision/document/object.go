package document

// Object is one peer, service profile, subscriber or HSS location, with where it came from and what is wrong with it. A
// fault outside any object, such as a syntax error, is an Object with only Errors.
type Object struct {
	Peer           *Peer
	ServiceProfile *ServiceProfile
	Subscriber     *Subscriber
	HSSLocation    *HSSLocation

	Position
	Errors Errors

	// These stay unexported, because provision.Object has the same fields.
	path   string
	source *Node
	size   int
	row    TableRow // For CSV, from which Subscriber is made once it is known what is stored.
}

// TableRow is a row of CSV. Its cells are the business of package format, which imports this one.
type TableRow interface {
	// ColumnName returns the column that fills the field with this path of keys.
	ColumnName(keys []string) string
}

// NewObject returns an object that is yet to be decoded from source. Its errors name fields that start with path.
func NewObject(at Position, path string, source *Node, size int) *Object {
	return &Object{Position: at, path: path, source: source, size: size}
}

// NewRowObject returns an empty subscriber that is yet to be made from a row of CSV. Its errors name columns.
func NewRowObject(at Position, row TableRow, size int) *Object {
	return &Object{Position: at, Subscriber: &Subscriber{}, row: row, size: size}
}

// Root is the object as a field, from which its other fields are reached.
func (o *Object) Root() Field { return Field{Object: o} }

// Source is the parsed text of the object. It is nil for a row of CSV, and for an object that was not read.
func (o *Object) Source() *Node { return o.source }

// Size is about how many bytes the object took in its file.
func (o *Object) Size() int { return o.size }

// Row is nil unless the object is a row of CSV.
func (o *Object) Row() TableRow { return o.row }
