package transport_test

import (
	"crypto/tls"
	"net"
	"slices"
	"testing"
	"time"

	h "pghss/integration/harness"
	"pghss/server/certificates/certificatestest"
)

// secureNode listens for TLS alone.
type secureNode struct {
	*h.Node
	t       *testing.T
	ca, own *certificatestest.Certificate
}

func startSecure(t *testing.T, flags ...string) secureNode {
	t.Helper()
	db := provisioned(t)
	ca := certificatestest.NewAuthority(t)
	own := ca.Issue(h.HSSHost)
	flags = append(flags, "--listen", "none", "--tls-listen", "127.0.0.1:0", "--tls-cert", own.CertFile, "--tls-key", own.KeyFile)
	return secureNode{db.StartNode(flags...), t, ca, own}
}

func (n secureNode) handshake(certificates ...tls.Certificate) *tls.Conn {
	n.t.Helper()
	dialer := tls.Dialer{Config: &tls.Config{ServerName: h.HSSHost, RootCAs: n.ca.Pool(), Certificates: certificates}}
	socket, err := dialer.DialContext(n.t.Context(), "tcp", listening(n.Node, "tls")[0])
	must(n.t, err)
	n.t.Cleanup(func() { _ = socket.Close() })
	return socket.(*tls.Conn)
}

func (n secureNode) greet(host string, want h.Result, certificates ...tls.Certificate) *h.AS {
	n.t.Helper()
	as := over(n.t, n.Node, n.handshake(certificates...), host)
	as.Do(as.CER()).Expect(want)
	return as
}

func TestShOverTLSAloneAndItsDrain(t *testing.T) {
	node := startSecure(t)
	if plain := listening(node.Node, "tcp"); plain != nil {
		t.Errorf("it listens for plain TCP on %v", plain)
	}
	// A handshake that never starts holds up neither others nor the shutdown.
	silent, err := new(net.Dialer).DialContext(t.Context(), "tcp", node.Diameter)
	must(t, err)
	defer silent.Close()

	writer := over(t, node.Node, node.handshake(), tas)
	inbandSecurityID := h.Code{Number: 299, Mandatory: true}
	writer.Do(writer.CER().Add(inbandSecurityID.Uint(1))).Expect(h.Success)
	reader := node.greet(watcher, h.Success)
	allProcedures(writer, reader)
	expectDrain(t, node.Node, reader)
}

func TestClientCertificateMustNameTheOriginHostAndStayValid(t *testing.T) {
	clients := certificatestest.NewAuthority(t)
	node := startSecure(t, "--tls-client-ca", clients.CertFile)
	expiring := node.greet(tas, h.Success, clients.IssueUntil(time.Now().Add(4*time.Second), tas).Certificate)

	ofWatcher := clients.Issue(watcher).Certificate
	node.greet(tas, h.UnknownPeer, ofWatcher).AwaitClose()
	lasting := node.greet("Watcher.IMS.example.org", h.Success, ofWatcher)
	wildcard := clients.Issue("*.ims.example.org").Certificate
	node.greet(dra, h.Success, wildcard).Relay(tas).Pull(alice, notes).Expect(h.Success)
	node.greet("stranger.ims.example.org", h.UnknownPeer, wildcard).AwaitClose()

	expiring.AwaitRequest(h.DisconnectPeer)
	expiring.AwaitClose()
	lasting.Pull(alice, notes).Expect(h.Success)
}

func TestRenewedFilesApplyWithoutARestart(t *testing.T) {
	clients, newClients := certificatestest.NewAuthority(t), certificatestest.NewAuthority(t)
	node := startSecure(t, "--tls-client-ca", clients.CertFile)
	ofTAS := clients.Issue(tas).Certificate
	open := node.greet(tas, h.Success, ofTAS)
	shows := func(want *certificatestest.Certificate) bool {
		return node.handshake(ofTAS).ConnectionState().PeerCertificates[0].Equal(want.Leaf)
	}

	renewed := node.ca.Issue(h.HSSHost)
	certificatestest.Overwrite(t, node.own.CertFile, renewed.CertFile)
	if !shows(node.own) {
		t.Error("a certificate without its key replaced the old one")
	}
	awaitLog(t, node.Node, "private key does not match")
	certificatestest.Overwrite(t, node.own.KeyFile, renewed.KeyFile)
	if !shows(renewed) {
		t.Error("the old certificate is still in use")
	}

	certificatestest.Overwrite(t, clients.CertFile, newClients.CertFile)
	node.greet(tas, h.Success, newClients.Issue(tas).Certificate)
	over(t, node.Node, node.handshake(ofTAS), tas).AwaitClose()
	open.Pull(alice, notes).Expect(h.Success)
}

func TestClientOverTLSSaysWhatToCheck(t *testing.T) {
	clients := certificatestest.NewAuthority(t)
	node := startSecure(t, "--tls-client-ca", clients.CertFile)
	showing := func(c *certificatestest.Certificate) []string {
		return []string{"--tls-cert", c.CertFile, "--tls-key", c.KeyFile}
	}
	trusting := []string{"--tls-ca", node.ca.CertFile}
	naming := []string{"--tls-server-name", h.HSSHost}
	good := showing(clients.Issue(tas))

	expectRun(t, 0, "<first/>", slices.Concat(pull("--hss", node.Diameter), trusting, naming, good)...)
	for text, flags := range map[string][]string{
		"without TLS":                        nil,
		"unknown authority; check --tls-ca":  slices.Concat(naming, good),
		"IP SANs; check":                     slices.Concat(trusting, good),
		"certificate required":               slices.Concat(trusting, naming),
		"unknown certificate authority":      slices.Concat(trusting, naming, showing(node.ca.Issue(tas))),
		"must name the Origin-Host":          slices.Concat(trusting, naming, showing(clients.Issue(watcher))),
		"--sctp cannot be combined with TLS": {"--sctp", "--tls"},
	} {
		expectRun(t, 1, text, append(pull("--hss", node.Diameter), flags...)...)
	}
}
