package overload_test

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"testing"
	"time"

	h "pghss/integration/harness"
)

// socket is a peer that keeps nothing and reads only when told to, which the harness's AS can't be.
type socket struct {
	net.Conn
	reader *bufio.Reader
	buffer []byte
}

func dial(t testing.TB, node *h.Node) *socket {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", node.Diameter)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(2 * h.Patience)); err != nil {
		t.Fatal(err)
	}
	return &socket{Conn: conn, reader: bufio.NewReaderSize(conn, 32<<10)}
}

// greet reports whether the node admits host.
func (s *socket) greet(host string) bool {
	_, _ = s.Write((&h.AS{Host: host}).CER().Bytes()) // A failure shows in the read.
	result, _, err := s.next()
	return err == nil && result == h.Success
}

func connect(t testing.TB, node *h.Node, host string) *socket {
	t.Helper()
	s := dial(t, node)
	if !s.greet(host) {
		t.Fatalf("%s was not admitted", host)
	}
	return s
}

// next reads an answer, and returns its result and Hop-by-Hop Identifier.
func (s *socket) next() (result h.Result, id uint32, err error) {
	header, err := s.reader.Peek(20)
	if err != nil {
		return result, 0, err
	}
	length, id := int(binary.BigEndian.Uint32(header)&0xffffff), binary.BigEndian.Uint32(header[12:])
	if len(s.buffer) < length {
		s.buffer = make([]byte, length)
	}
	if _, err := io.ReadFull(s.reader, s.buffer[:length]); err != nil {
		return result, 0, err
	}
	for b := s.buffer[20:length]; len(b) > 0; b = b[(binary.BigEndian.Uint32(b[4:])&0xffffff+3)&^3:] {
		switch binary.BigEndian.Uint32(b) {
		case h.ResultCode.Number:
			return h.Result{Code: binary.BigEndian.Uint32(b[8:])}, id, nil
		case h.ExperimentalResult.Number:
			return h.Result{Code: binary.BigEndian.Uint32(b[28:]), Experimental: true}, id, nil
		}
	}
	return result, id, nil
}
