package format

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
)

// ErrNotJSON is wrapped by the error for a body that cannot be parsed. Any other fault in a body is Errors.
var ErrNotJSON = errors.New("invalid JSON")

// ReadSubscriber reads and checks a JSON body that is one subscriber. The body may leave out the name that the caller
// gives, and must not contradict it. The same goes for the keys in the other functions that read a body.
func ReadSubscriber(body []byte, name string) (*document.Object, error) {
	o, err := parseBody(body, "name", name)
	if err != nil {
		return nil, err
	}
	o.Subscriber = decodeNew[document.Subscriber](o)
	check.Object(o)
	return o, bodyErrors(o, "name", o.Subscriber.Name, name)
}

// ReadServiceProfile reads and checks a JSON body that is one service profile.
func ReadServiceProfile(body []byte, name string) (*document.Object, error) {
	o, err := parseBody(body, "name", name)
	if err != nil {
		return nil, err
	}
	o.ServiceProfile = decodeNew[document.ServiceProfile](o)
	check.Object(o)
	return o, bodyErrors(o, "name", o.ServiceProfile.Name, name)
}

// ReadPeer reads and checks a JSON body that is one peer.
func ReadPeer(body []byte, originHost string) (*document.Object, error) {
	o, err := parseBody(body, "origin_host", originHost)
	if err != nil {
		return nil, err
	}
	o.Peer = decodeNew[document.Peer](o)
	check.Object(o)
	return o, bodyErrors(o, "origin_host", o.Peer.OriginHost, originHost)
}

// ReadRepositoryData reads and checks a JSON body that is one document, and not its deletion.
func ReadRepositoryData(body []byte, serviceIndication string) (*document.RepositoryData, error) {
	return readPart(body, "service_indication", serviceIndication, func(d *document.RepositoryData, at document.Field) string {
		if d.ServiceData.Valid {
			check.RepositoryData(d, at)
		} else {
			at.Key("service_data").Fail("is required")
		}
		return d.ServiceIndication
	})
}

// readPart reads a body that is less than an object. checkPart returns the value of the key, if it has one.
func readPart[T any](body []byte, key, value string, checkPart func(*T, document.Field) string) (*T, error) {
	o, err := parseBody(body, key, value)
	if err != nil {
		return nil, err
	}
	part := decodeNew[T](o)
	if len(o.Errors) > 0 {
		return nil, o.Errors
	}
	return part, bodyErrors(o, key, checkPart(part, o.Root()), value)
}

func parseBody(body []byte, key, value string) (*document.Object, error) {
	body = bytes.TrimPrefix(body, []byte(byteOrderMark))
	r := &jsonReader{in: bufio.NewReader(bytes.NewReader(body)), out: &emitter{}, line: 1}
	r.advance()
	n, err := r.value(0)
	if err == nil && r.peek() != endOfInput {
		err = errors.New("more follows the object")
	}
	if err = cmp.Or(r.err, err); err != nil {
		return nil, fmt.Errorf("%w in line %d: %w", ErrNotJSON, r.line, err)
	}
	if key != "" && n.Kind == document.MapNode && !slices.ContainsFunc(n.Children, func(child document.Node) bool { return child.Key == key }) {
		n.Children = append(n.Children, document.Node{Kind: document.ScalarNode, Key: key, Text: value})
	}
	return document.NewObject(document.Position{}, "", &n, len(body)), nil
}

// bodyErrors returns the faults of a body, if any. One is a key that differs from what the caller gave.
func bodyErrors(o *document.Object, key, got, want string) error {
	if len(o.Errors) == 0 && got != want {
		o.Root().Key(key).Fail("must be %q, or be left out", want)
	}
	if len(o.Errors) > 0 {
		return o.Errors
	}
	return nil
}
