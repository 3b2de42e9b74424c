package diameter

import (
	"bytes"
	"context"
	"encoding/hex"
	"net"
	"testing"
	"unicode/utf8"
)

// FuzzFrames feeds a stream to the frame reader, the decoder and the checks.
// Whatever it holds, the limits must hold, and each request must get an answer
// that is one well-framed message with one result.
func FuzzFrames(f *testing.F) {
	const (
		ids    = "0000000100000002"
		origin = "000001084000000a61730000" + "000001284000000b6f726700"
		proxy  = "0000011c40000020" + "000001184000000970000000" + "000000214000000901000000"
	)
	for _, seed := range []string{
		"0100002c8000011800000000" + ids + origin, // DWR
		"0100005cc000038400000007" + ids + origin + proxy + "0000030980000010000028af00000001",
		"0100002c0000011800000000" + ids + origin + "0200002c8000011800000000" + ids + origin,
		"01000034c000038400000007" + ids + "0000011740000020000001174000001800000117400000100000011740000008",
		"01000020c000038400000007" + ids + "000001074000ffff61620000",
		"01fffffcc000038400000007" + ids + origin,
		"010000008000010100000000" + ids,
	} {
		stream, err := hex.DecodeString(seed)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(stream)
	}

	limits := Limits{MessageBytes: 1024, AVPs: 20, Nesting: 3}
	n, err := newNode(Config{OriginHost: "hss", OriginRealm: "org", Limits: limits, Applications: []Application{{
		ID:       7,
		Commands: []Command{{Code: 900, Request: Grammar{Required(OriginHost), Optional(SessionID), Forbidden(Class)}}},
		Handlers: map[uint32]Handler{900: func(context.Context, *Request) (AVPs, error) { return nil, nil }},
	}}})
	if err != nil {
		f.Fatal(err)
	}
	c := newConn(n, addressOnly{})

	f.Fuzz(func(t *testing.T, stream []byte) {
		reader := newFrameReader(bytes.NewReader(stream), c.reserve)
		for {
			frame, err := reader.next(limits.MessageBytes)
			if err != nil {
				return
			}
			req, failure := c.accept(&frame)
			if count, depth := measure(req.AVPs); count > limits.AVPs || depth > limits.Nesting {
				t.Fatalf("decoded %d AVPs, %d deep", count, depth)
			}
			if frame.fault == nil && len(frame.body) > limits.MessageBytes {
				t.Fatalf("read a body of %d bytes", len(frame.body))
			}
			checkAnswer(t, c.answer(req, nil, failure), failure != nil)
			if frame.last {
				return
			}
		}
	})
}

func checkAnswer(t *testing.T, answer *Message, failed bool) {
	t.Helper()
	wire, err := appendMessage(nil, answer, maxMessageLength)
	if err != nil {
		t.Fatal(err)
	}
	frame, err := newFrameReader(bytes.NewReader(wire), func(int) func() { return func() {} }).next(maxMessageLength)
	if err != nil || frame.fault != nil || int(frame.header.MessageLength) != len(wire) || len(wire)%4 != 0 {
		t.Fatalf("badly framed answer %x", wire)
	}
	avps, _, fault := decode(frame.body, dictionary{}, &Limits{AVPs: len(wire)})
	text := avps.String(ErrorMessage)
	if fault != nil || len(avps.All(ResultCode)) != 1 || failed != (text != "") || !utf8.ValidString(text) {
		t.Fatalf("bad answer %x: %v", wire, fault)
	}
}

func measure(avps AVPs) (count, depth int) {
	for _, a := range avps {
		count++
		if members := GroupOf(a); members != nil {
			inner, innerDepth := measure(members)
			count, depth = count+inner, max(depth, innerDepth+1)
		}
	}
	return count, depth
}

// addressOnly stands in for a socket that is never read or written.
type addressOnly struct{ net.Conn }

func (addressOnly) LocalAddr() net.Addr  { return &net.TCPAddr{IP: net.IPv6loopback} }
func (addressOnly) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv6loopback} }
