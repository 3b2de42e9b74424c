//go:build interop

package interop_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	h "pghss/integration/harness"
)

const exampleFolder = "../../docs/examples/kamailio"

// core is the example of docs/kamailio.md, running on free ports.
type core struct {
	t            *testing.T
	db           *h.Database
	node         *h.Node
	folder       string
	icscf, scscf string
	phone        *sipSocket // the contact that is registered
	as           *sipSocket // the application server of the filter criteria
}

func startCore(t *testing.T) *core {
	t.Helper()
	t.Parallel()
	c := &core{t: t, db: h.NewDatabase(t), folder: t.TempDir(), phone: listenSIP(t), as: listenSIP(t)}
	c.node = c.db.StartNode("--origin-host", "127.0.0.1")
	// The ports stay taken until Kamailio is about to bind them.
	icscf, scscf := listenSIP(t), listenSIP(t)
	c.icscf, c.scscf = icscf.address(), scscf.address()
	c.copyExample(strings.NewReplacer("/etc/kamailio/pghss", c.folder, "3868", portOf(t, c.node.Diameter),
		"4060", portOf(t, c.icscf), "6060", portOf(t, c.scscf), "7060", portOf(t, c.as.address())))
	c.db.Import(read(t, filepath.Join(c.folder, "network.yaml")))

	c.startKamailio("icscf.cfg", icscf)
	c.startKamailio("scscf.cfg", scscf)
	for _, cscf := range []string{c.icscf, c.scscf} {
		h.Eventually(t, "Kamailio at "+cscf+" to reach the HSS", func() bool {
			reply := c.probe(cscf, "sip:nobody@ims.example.org")
			return reply != "" && !strings.HasPrefix(reply, "SIP/2.0 503")
		})
	}
	return c
}

func (c *core) copyExample(substitutes *strings.Replacer) {
	c.t.Helper()
	must(c.t, os.CopyFS(c.folder, os.DirFS(exampleFolder)))
	must(c.t, filepath.WalkDir(c.folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		return os.WriteFile(path, []byte(substitutes.Replace(read(c.t, path))), 0o600)
	}))
}

func (c *core) startKamailio(configuration string, reserved *sipSocket) {
	c.t.Helper()
	p := prepare(c.t, "kamailio", "-DD", "-E", "-Y", c.t.TempDir(), "-f", filepath.Join(c.folder, configuration))
	must(c.t, reserved.Close())
	p.start()
}

// probe sends a MESSAGE to a CSCF and returns the first reply, or "" if none comes soon.
func (c *core) probe(cscf, identity string) string {
	c.t.Helper()
	caller := listenSIP(c.t)
	defer caller.Close()
	caller.message(cscf, identity)
	reply, _ := caller.read("SIP/2.0 ", time.Second)
	return reply
}

// awaitRefusal waits until a CSCF answers a MESSAGE with this status.
func (c *core) awaitRefusal(cscf, identity, status string) {
	c.t.Helper()
	h.Eventually(c.t, status+" for "+identity, func() bool { return strings.HasPrefix(c.probe(cscf, identity), "SIP/2.0 "+status) })
}

// expectDelivery sends a MESSAGE to the I-CSCF, which must reach the phone.
func (c *core) expectDelivery(user string) {
	c.t.Helper()
	caller := listenSIP(c.t)
	caller.message(c.icscf, "sip:"+user+"@ims.example.org")
	c.phone.accept("MESSAGE sip:" + user + "@" + c.phone.address())
	caller.accept("SIP/2.0 200")
}

// sipSocket is just enough of a user agent to send a MESSAGE and to accept a request.
type sipSocket struct {
	*net.UDPConn

	t *testing.T
}

func listenSIP(t *testing.T) *sipSocket {
	t.Helper()
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	return &sipSocket{socket, t}
}

func (s *sipSocket) address() string { return s.LocalAddr().String() }

func (s *sipSocket) message(cscf, identity string) {
	s.t.Helper()
	to, err := net.ResolveUDPAddr("udp", cscf)
	must(s.t, err)
	_, err = s.WriteTo(fmt.Appendf(nil, "MESSAGE %[1]s SIP/2.0\r\nVia: SIP/2.0/UDP %[2]s;branch=z9hG4bK%[3]s\r\nMax-Forwards: 70\r\n"+
		"From: <sip:caller@ims.example.org>;tag=1\r\nTo: <%[1]s>\r\nCall-ID: %[3]s\r\nCSeq: 1 MESSAGE\r\nContent-Length: 0\r\n\r\n",
		identity, s.address(), rand.Text()), to)
	must(s.t, err)
}

// read returns the first message that starts with prefix, or "" if none comes in time.
func (s *sipSocket) read(prefix string, patience time.Duration) (string, net.Addr) {
	s.t.Helper()
	must(s.t, s.SetReadDeadline(time.Now().Add(patience)))
	buffer := make([]byte, 1<<16)
	for {
		n, from, err := s.ReadFrom(buffer)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return "", nil
		}
		must(s.t, err)
		message := string(buffer[:n])
		if strings.HasPrefix(message, prefix) {
			return message, from
		}
		s.t.Logf("while waiting for %q:\n%s", prefix, message)
	}
}

// accept waits for a message that starts with prefix. If that is a request, it answers 200.
func (s *sipSocket) accept(prefix string) string {
	s.t.Helper()
	message, from := s.read(prefix, h.Patience)
	if message == "" {
		s.t.Fatalf("no %q arrived", prefix)
	}
	if !strings.HasPrefix(message, "SIP/2.0") {
		_, headers, _ := strings.Cut(message, "\r\n")
		_, err := s.WriteTo([]byte("SIP/2.0 200 OK\r\n"+headers), from)
		must(s.t, err)
	}
	return message
}
