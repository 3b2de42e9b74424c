// Package transport_test checks from outside how the built binary listens and dials: TLS, IPv6 and SCTP.
package transport_test

import (
	"encoding/json"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	h "pghss/integration/harness"
)

func TestMain(m *testing.M) { os.Exit(h.Main(m)) }

const (
	tas     = "tas.ims.example.org"
	watcher = "watcher.ims.example.org"
	dra     = "dra.ims.example.org"
	onIPv6  = "six.ims.example.org"
	alice   = "sip:alice@ims.example.org"
	notes   = "Notes"

	// The Host-IP-Address of 127.0.0.1 and of ::1 (RFC 6733 4.3.1).
	loopback4 = "\x00\x01\x7f\x00\x00\x01"
	loopback6 = "\x00\x02\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01"
)

const testNetwork = `
peers:
  - {origin_host: tas.ims.example.org, role: application_server, permissions: {pull: [0], update: [0], subscribe: [0]}}
  - {origin_host: watcher.ims.example.org, role: application_server, permissions: {pull: [0], subscribe: [0]}}
  - {origin_host: six.ims.example.org, role: application_server, addresses: ["::1/128"], permissions: {pull: [0]}}
  - {origin_host: dra.ims.example.org, role: agent}
subscribers:
  - name: alice
    private_identities: [{identity: alice@ims.example.org}]
    public_identities:
      - identity: sip:alice@ims.example.org
        repository_data: [{service_indication: Notes, service_data: <first/>}]
`

var first = h.Version(notes, 0, "<first/>")

func provisioned(t *testing.T) *h.Database {
	t.Helper()
	t.Parallel()
	return h.NewImportedDatabase(t, testNetwork)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// listening returns the node's addresses for a transport, in the order of their flags.
func listening(node *h.Node, transport string) (addresses []string) {
	for text := range strings.Lines(node.Log()) {
		var line struct{ Message, Transport, Address string }
		if json.Unmarshal([]byte(text), &line) == nil && line.Message == "listening" && line.Transport == transport {
			addresses = append(addresses, line.Address)
		}
	}
	return addresses
}

func awaitLog(t *testing.T, node *h.Node, text string) {
	t.Helper()
	h.Eventually(t, "the log to have "+text, func() bool { return strings.Contains(node.Log(), text) })
}

func listen(t *testing.T) *net.TCPListener {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	must(t, listener.SetDeadline(time.Now().Add(2*h.Patience)))
	return listener
}

func accept(t *testing.T, listener net.Listener) net.Conn {
	t.Helper()
	socket, err := listener.Accept()
	must(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	return socket
}

// dialAt is node.Dial for another of its addresses.
func dialAt(node *h.Node, address, host string) *h.AS {
	elsewhere := *node
	elsewhere.Diameter = address
	return elsewhere.Dial(host)
}

// over puts the harness's peer, which only dials plain TCP, on any socket to the node. It leaves a CER to the test.
func over(t *testing.T, node *h.Node, socket io.ReadWriteCloser, host string) *h.AS {
	t.Helper()
	listener := listen(t)
	as := dialAt(node, listener.Addr().String(), host)
	as.Ignore(h.CapabilitiesExchange)
	plain := accept(t, listener)
	pipe := func(to io.WriteCloser, from io.Reader) {
		_, _ = io.Copy(to, from) // A failure shows as a closed connection.
		_ = to.Close()
	}
	go pipe(socket, plain)
	go pipe(plain, socket)
	return as
}

// answerCER greets the node as a relay.
func answerCER(agent *h.AS) (cer *h.Message) {
	cer = agent.AwaitRequest(h.CapabilitiesExchange)
	cea := &h.Message{Command: cer.Command, HopByHop: cer.HopByHop, EndToEnd: cer.EndToEnd}
	agent.Write(cea.Add(h.ResultCode.Uint(2001), h.OriginHost.Text(agent.Host), h.OriginRealm.Text(h.Realm), h.HostIPAddress.Text(loopback4),
		h.VendorID.Uint(0), h.ProductName.Text("test agent"), h.AuthApplicationID.Uint(0xffffffff)).Bytes())
	return cer
}

// allProcedures has watcher read and subscribe, and be notified of an update by tas.
func allProcedures(writer, reader *h.AS) {
	second := h.Version(notes, 1, "<second>"+strings.Repeat("x", 60000)+"</second>")
	reader.Pull(alice, notes).Expect(h.Success).ExpectData(first)
	reader.Subscribe(alice, notes).Expect(h.Success)
	writer.Update(alice, second).Expect(h.Success)
	reader.ExpectPNR(alice, second)
}

// expectDrain stops the node, which must say goodbye to peer with REBOOTING.
func expectDrain(t *testing.T, node *h.Node, peer *h.AS) {
	t.Helper()
	node.Stop()
	if cause := peer.AwaitRequest(h.DisconnectPeer).Get(h.DisconnectCause).Uint(); cause != 0 {
		t.Errorf("Disconnect-Cause is %d, want 0", cause)
	}
	peer.AwaitClose()
}

// expectRun runs pghss and looks for text in what it prints.
func expectRun(t *testing.T, exitCode int, text string, args ...string) {
	t.Helper()
	if out := h.Run(t, args...); out.ExitCode != exitCode || !strings.Contains(out.Stdout+out.Stderr, text) {
		t.Errorf("pghss %s\ngave %+v\nwant exit code %d and %q", strings.Join(args, " "), out, exitCode, text)
	}
}

func pull(flags ...string) []string {
	return append([]string{"sh", "pull", alice, "-s", notes}, flags...)
}
