package transport_test

import (
	"net"
	"os"
	"strings"
	"testing"

	h "pghss/integration/harness"
	"pghss/server/sctp"
)

func TestIPv6AndIPv4OnOneNode(t *testing.T) {
	probe, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv6loopback})
	if err != nil && os.Getenv("CI") != "true" {
		t.Skip("this machine has no ::1")
	}
	must(t, err)
	must(t, probe.Close())
	node := provisioned(t).StartNode("--listen", "[::1]:0")
	addresses := listening(node, "tcp")

	as := dialAt(node, addresses[1], onIPv6)
	as.Do(as.CER().Set(h.HostIPAddress.Text(loopback6))).Expect(h.Success).ExpectText(h.HostIPAddress, loopback6)
	as.Pull(alice, notes).Expect(h.Success)
	expectRun(t, 0, "<first/>", pull("--hss", addresses[1], "--origin-host", onIPv6)...)

	as = dialAt(node, addresses[0], onIPv6)
	as.Do(as.CER()).Expect(h.UnknownPeer)
	as = dialAt(node, addresses[0], tas)
	as.Do(as.CER()).Expect(h.Success).ExpectText(h.HostIPAddress, loopback4)
}

func serve(db *h.Database, flags string) []string {
	return append([]string{"serve", "--database-url", db.URL, "--listen", "none", "--http-listen", "127.0.0.1:0"}, strings.Fields(flags)...)
}

func TestUnusableNetworkFlagsStopTheStart(t *testing.T) {
	t.Parallel()
	db := h.NewDatabase(t)
	const toDRA = "--connect aaa://dra.ims.example.org:1;address=127.0.0.1 "
	for _, c := range []struct {
		flags    string
		exitCode int
		text     string
	}{
		{"", 2, "no peer could connect"},
		{"--tls-listen 127.0.0.1:0", 2, "--tls-listen needs --tls-cert"},
		{toDRA + "--tls-client-ca ca.pem", 2, "--tls-client-ca needs --tls-listen"},
		{toDRA + "--tls-server-ca ca.pem", 2, "--tls-server-ca needs"},
		{toDRA + "--reconnect-interval 0s", 2, "more than 0"},
		{"--connect 127.0.0.1:1", 2, "must start with aaa://"},
		{"--tls-listen 127.0.0.1:0 --tls-cert absent.pem --tls-key absent.key", 1, "absent.pem: no such file"},
		{toDRA + toDRA, 1, "named twice"},
		{"--connect aaa://hss.ims.example.org:1;address=127.0.0.1", 1, "own name"},
	} {
		expectRun(t, c.exitCode, c.text, serve(db, c.flags)...)
	}
}

func TestSystemWithoutSCTPSaysSo(t *testing.T) {
	if sctp.Available() {
		t.Skip("this system has SCTP")
	}
	t.Parallel()
	db := h.NewDatabase(t)
	const text = "this system has no SCTP"
	expectRun(t, 1, text, serve(db, "--sctp-listen 127.0.0.1:0")...)
	expectRun(t, 1, text, serve(db, "--connect aaa://dra.ims.example.org:1;transport=sctp;address=127.0.0.1")...)
	expectRun(t, 1, text, pull("--sctp", "--hss", "127.0.0.1:1")...)
}
