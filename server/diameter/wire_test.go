package diameter_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
)

// This file writes and reads the wire format of RFC 6733 clauses 3 and 4.1 by
// itself, so that no expectation comes from the code under test.

const (
	flagR, flagP, flagE, flagT = 0x80, 0x40, 0x20, 0x10
	bitV, bitM                 = 0x80, 0x40

	// patience only ends a test that would hang.
	patience = 30 * time.Second
)

func u32(n uint32) string { return string(binary.BigEndian.AppendUint32(nil, n)) }

func join(parts ...string) string { return strings.Join(parts, "") }

// rawAVP is an AVP whose payload, after any Vendor-ID, is the parts joined.
func rawAVP(code uint32, flags byte, parts ...string) string {
	payload := join(parts...)
	return u32(code) + u32(uint32(flags)<<24|uint32(8+len(payload))) + payload + "\x00\x00\x00"[:-len(payload)&3]
}

func baseAVP(code uint32, parts ...string) string { return rawAVP(code, bitM, parts...) }

func vendorAVP(code uint32, parts ...string) string {
	return rawAVP(code, bitV|bitM, u32(testVendor), join(parts...))
}

func rawMessage(flags byte, command, application, id uint32, avps ...string) string {
	body := join(avps...)
	return join(u32(1<<24|uint32(20+len(body))), u32(uint32(flags)<<24|command), u32(application), u32(id), u32(^id), body)
}

func origin(host string) string { return baseAVP(264, host) + baseAVP(296, "example.org") }

var (
	sessionID     = baseAVP(263, "as;1;2")
	toOurRealm    = baseAVP(283, "example.org")
	advertisement = baseAVP(260, baseAVP(266, u32(testVendor)), baseAVP(258, u32(testApplication)))
	aboutPeer     = baseAVP(257, "\x00\x01\x7f\x00\x00\x01") + baseAVP(266, u32(0)) + rawAVP(269, 0, "script")
)

func cer(host string, avps ...string) string {
	return rawMessage(flagR, 257, 0, 1, origin(host), aboutPeer, join(avps...))
}

func dwr(id uint32) string { return rawMessage(flagR, 280, 0, id, origin(asHost)) }

func dpr(id uint32) string {
	return rawMessage(flagR, 282, 0, id, origin(asHost), baseAVP(273, u32(0)))
}

// echo is a valid request of the test application, followed by avps.
func echo(id uint32, avps ...string) string {
	return rawMessage(flagR|flagP, commandEcho, testApplication, id, sessionID, origin(asHost), toOurRealm, join(avps...))
}

// received is a message as a scripted peer read it.
type received struct {
	flags                         byte
	command, application, id, e2e uint32
	avps                          []string // each with its header and padding
}

// all returns the top-level AVPs with the given code.
func (r received) all(code uint32) []string {
	return slices.DeleteFunc(slices.Clone(r.avps), func(a string) bool { return a[:4] != u32(code) })
}

// payload returns the data of the first AVP with the given code and no vendor.
func (r received) payload(code uint32) string {
	for _, a := range r.all(code) {
		return a[8 : wordAt(a, 4)&0xffffff]
	}
	return ""
}

// answer is a successful answer to r, followed by avps.
func (r received) answer(avps ...string) string {
	return rawMessage(r.flags&flagP, r.command, r.application, r.id, baseAVP(268, u32(2001)), origin(asHost), join(avps...))
}

func wordAt(s string, offset int) uint32 {
	return binary.BigEndian.Uint32([]byte(s[offset : offset+4]))
}

// script is a peer that does exactly what its test says.
type script struct {
	t *testing.T
	*net.TCPConn
}

func newScript(t *testing.T, socket net.Conn, err error) *script {
	t.Helper()
	must(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	must(t, socket.SetDeadline(time.Now().Add(patience)))
	return &script{t: t, TCPConn: socket.(*net.TCPConn)}
}

func (s *script) send(messages ...string) {
	s.t.Helper()
	_, err := io.WriteString(s, join(messages...))
	must(s.t, err)
}

func (s *script) read() received {
	s.t.Helper()
	raw := make([]byte, 20)
	_, err := io.ReadFull(s, raw)
	must(s.t, err)
	header := string(raw)
	equal(s.t, "version", header[0], 1)
	raw = make([]byte, wordAt(header, 0)&0xffffff-20)
	_, err = io.ReadFull(s, raw)
	must(s.t, err)

	r := received{
		flags: header[4], command: wordAt(header, 4) & 0xffffff,
		application: wordAt(header, 8), id: wordAt(header, 12), e2e: wordAt(header, 16),
	}
	for body := string(raw); body != ""; {
		length := wordAt(body, 4) & 0xffffff
		if length == 8 || (length == 12 && body[4]&bitV != 0) {
			s.t.Errorf("top-level AVP %d is empty", wordAt(body, 0))
		}
		length = (length + 3) &^ 3
		r.avps, body = append(r.avps, body[:length]), body[length:]
	}
	return r
}

// expect reads an answer and checks its Result-Code, with what that implies.
func (s *script) expect(code uint32) received {
	s.t.Helper()
	r := s.read()
	if got := r.all(268); !slices.Equal(got, []string{baseAVP(268, u32(code))}) {
		s.t.Fatalf("Result-Code = %x (%q), want %d", got, r.payload(281), code)
	}
	equal(s.t, "R and T flags", r.flags&(flagR|flagT), 0)
	equal(s.t, "E bit", r.flags&flagE != 0, code/1000 == 3)
	equal(s.t, "End-to-End Identifier", r.e2e, ^r.id)
	equal(s.t, "has Error-Message", r.payload(281) != "", code != 2001)
	equal(s.t, "Origin-Host AVPs", len(r.all(264)), 1)
	equal(s.t, "Origin-Realm AVPs", len(r.all(296)), 1)
	return r
}

func (s *script) expectRequest(command uint32) received {
	s.t.Helper()
	r := s.read()
	if r.flags&flagR == 0 || r.command != command {
		s.t.Fatalf("got command %d with flags %#x, want request %d", r.command, r.flags, command)
	}
	return r
}

func (s *script) expectEOF() {
	s.t.Helper()
	var rest bytes.Buffer
	if _, err := io.Copy(&rest, s); err != nil || rest.Len() > 0 {
		s.t.Fatalf("want the end of the stream, got %x and error %v", rest.Bytes(), err)
	}
}

// expectAlive shows that the connection is served, and that everything sent
// before has been read.
func (s *script) expectAlive() {
	s.t.Helper()
	s.send(dwr(0xa11e))
	equal(s.t, "Hop-by-Hop Identifier", s.expect(2001).id, 0xa11e)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %#v, want %#v", what, got, want)
	}
}

func errorIs(t testing.TB, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("error = %v, want %v", got, want)
	}
}

func await[T any](t testing.TB, signal <-chan T) T {
	t.Helper()
	select {
	case value := <-signal:
		return value
	case <-time.After(patience):
		t.Fatal("the signal never came")
		panic("unreachable")
	}
}

// background runs f and delivers its result.
func background[T any](f func() T) <-chan T {
	result := make(chan T, 1)
	go func() { result <- f() }()
	return result
}
