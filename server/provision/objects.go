package provision

import (
	"iter"

	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
	"pghss/server/internal/provision/format"
)

// Object is one peer, service profile, subscriber or HSS location, with where it came from and what is wrong with it. A
// fault outside any object, such as a syntax error, is an Object with only Errors.
//
// It is a type of its own, and no alias, so that it can have the method Check: package document can't import the checks.
type Object document.Object

// Check adds to o.Errors whatever is wrong with the object on its own, and puts its values in canonical form.
// It leaves alone an object that could not be read, whose gaps would show as more errors.
func (o *Object) Check() { check.Object((*document.Object)(o)) }

// Format is a syntax of provisioning documents.
type Format = format.Format

// The formats. Detect goes by the file's name, or else by its first characters.
const (
	Detect    = format.Detect
	YAML      = format.YAML
	JSON      = format.JSON
	JSONLines = format.JSONLines
	CSV       = format.CSV
)

// FormatOf goes by a file's name, and returns Detect if that says nothing.
func FormatOf(name string) Format { return format.Of(name) }

// Source is a named stream of documents.
type Source = format.Source

// Read yields the objects of a source in their order. It streams them, YAML a document at a time. The objects are not checked.
func Read(source Source) iter.Seq[*Object] {
	return func(yield func(*Object) bool) {
		format.Read(source)(func(o *document.Object) bool { return yield((*Object)(o)) })
	}
}

// ErrNotJSON is wrapped by the error for a body that cannot be parsed. Any other fault in a body is Errors.
var ErrNotJSON = format.ErrNotJSON

// ReadSubscriber reads and checks a JSON body that is one subscriber. The body may leave out the name that the caller
// gives, and must not contradict it. The same goes for the keys in the other functions that read a body.
func ReadSubscriber(body []byte, name string) (*Object, error) {
	o, err := format.ReadSubscriber(body, name)
	return (*Object)(o), err
}

// ReadServiceProfile reads and checks a JSON body that is one service profile.
func ReadServiceProfile(body []byte, name string) (*Object, error) {
	o, err := format.ReadServiceProfile(body, name)
	return (*Object)(o), err
}

// ReadPeer reads and checks a JSON body that is one peer.
func ReadPeer(body []byte, originHost string) (*Object, error) {
	o, err := format.ReadPeer(body, originHost)
	return (*Object)(o), err
}

// ReadRepositoryData reads and checks a JSON body that is one document, and not its deletion.
func ReadRepositoryData(body []byte, serviceIndication string) (*RepositoryData, error) {
	return format.ReadRepositoryData(body, serviceIndication)
}

// ReadRegistrationChange reads and checks a JSON body.
func ReadRegistrationChange(body []byte) (*RegistrationChange, error) {
	return format.ReadRegistrationChange(body)
}

// ReadServingNode reads a JSON body with keys of a node, and checks them together with those of base that it leaves
// out. Applying the result makes the stored node just that.
func ReadServingNode(body []byte, kind string, base ServingNode) (*ServingNode, error) {
	return format.ReadServingNode(body, kind, base)
}
