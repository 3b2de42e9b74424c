package provision

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// ErrNotJSON is wrapped by the error for a body that cannot be parsed. Any other fault in a body is Errors.
var ErrNotJSON = errors.New("invalid JSON")

// ReadSubscriber reads and checks a JSON body that is one subscriber. The body may leave out the name that the caller
// gives, and must not contradict it. The same goes for the keys in the other functions that read a body.
func ReadSubscriber(body []byte, name string) (*Object, error) {
	o, err := parseBody(body, "name", name)
	if err != nil {
		return nil, err
	}
	o.Subscriber = decodeNew[Subscriber](o)
	o.Check()
	return o, o.verdict("name", o.Subscriber.Name, name)
}

// ReadServiceProfile reads and checks a JSON body that is one service profile.
func ReadServiceProfile(body []byte, name string) (*Object, error) {
	o, err := parseBody(body, "name", name)
	if err != nil {
		return nil, err
	}
	o.ServiceProfile = decodeNew[ServiceProfile](o)
	o.Check()
	return o, o.verdict("name", o.ServiceProfile.Name, name)
}

// ReadPeer reads and checks a JSON body that is one peer.
func ReadPeer(body []byte, originHost string) (*Object, error) {
	o, err := parseBody(body, "origin_host", originHost)
	if err != nil {
		return nil, err
	}
	o.Peer = decodeNew[Peer](o)
	o.Check()
	return o, o.verdict("origin_host", o.Peer.OriginHost, originHost)
}

// ReadRepositoryData reads and checks a JSON body that is one document, and not its deletion.
func ReadRepositoryData(body []byte, serviceIndication string) (*RepositoryData, error) {
	return readPart(body, "service_indication", serviceIndication, func(d *RepositoryData, at field) string {
		if d.ServiceData.Valid {
			d.check(at)
		} else {
			at.key("service_data").fail("is required")
		}
		return d.ServiceIndication
	})
}

// readPart reads a body that is less than an object. Its check returns the value of the key, if it has one.
func readPart[T any](body []byte, key, value string, check func(*T, field) string) (*T, error) {
	o, err := parseBody(body, key, value)
	if err != nil {
		return nil, err
	}
	part := decodeNew[T](o)
	if len(o.Errors) > 0 {
		return nil, o.Errors
	}
	return part, o.verdict(key, check(part, o.root()), value)
}

func parseBody(body []byte, key, value string) (*Object, error) {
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
	if key != "" && n.kind == mapNode && !slices.ContainsFunc(n.children, func(child node) bool { return child.key == key }) {
		n.children = append(n.children, node{kind: scalarNode, key: key, text: value})
	}
	return &Object{source: &n, size: len(body)}, nil
}

func (o *Object) verdict(key, got, want string) error {
	if len(o.Errors) == 0 && got != want {
		o.root().key(key).fail("must be %q, or be left out", want)
	}
	if len(o.Errors) > 0 {
		return o.Errors
	}
	return nil
}
