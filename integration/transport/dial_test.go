package transport_test

import (
	"crypto/tls"
	"fmt"
	"net"
	"syscall"
	"testing"

	h "pghss/integration/harness"
	"pghss/server/certificates/certificatestest"
)

func dialling(scheme, host string, listener *net.TCPListener, flags ...string) []string {
	uri := fmt.Sprintf("%s://%s:%d;address=127.0.0.1", scheme, host, listener.Addr().(*net.TCPAddr).Port)
	return append(flags, "--listen", "none", "--connect", uri, "--reconnect-interval", "50ms")
}

func TestDialledAgentCarriesRequestsAndNotificationsAcrossAReconnect(t *testing.T) {
	db, listener := provisioned(t), listen(t)
	node := db.StartNode(dialling("aaa", dra, listener)...)
	agent := over(t, node, accept(t, listener), dra)
	cer := answerCER(agent)
	if cer.Get(h.OriginHost).Text() != h.HSSHost || cer.Get(h.VendorSpecificApplicationID).Members().Get(h.AuthApplicationID).Uint() != h.ShApplication {
		t.Errorf("the CER is not that of an HSS: %s", cer)
	}
	allProcedures(agent.Relay(tas), agent.Relay(watcher))
	db.AwaitEmptyOutbox()

	agent.Close()
	db.Exec("UPDATE repository_data SET service_data = '<third/>'")
	agent = over(t, node, accept(t, listener), dra)
	answerCER(agent)
	agent.Relay(watcher).ExpectPNR(alice, h.Version(notes, 2, "<third/>"))
	db.AwaitEmptyOutbox()

	release := db.HoldCommits("UPDATE ON repository_data")
	update := agent.Send(agent.Relay(tas).PUR(alice, h.Version(notes, 3, "<fourth/>")))
	db.AwaitBlocked(1)
	node.Signal(syscall.SIGTERM)
	agent.AwaitRequest(h.DisconnectPeer)
	release()
	update.Wait().Expect(h.Success)
	node.AwaitExit()
}

func TestDialledHostMustBeInPeers(t *testing.T) {
	db, listener := provisioned(t), listen(t)
	db.Exec("DELETE FROM peers WHERE role = 'agent'")
	node := db.StartNode(dialling("aaa", dra, listener)...)
	refused := over(t, node, accept(t, listener), dra)
	refused.AwaitClose()
	if sent := refused.Recording(); len(sent) > 0 {
		t.Errorf("a host that is no peer was sent %d messages", len(sent))
	}
	awaitLog(t, node, "its operator must add it to peers")
}

func TestDialledAgentOverTLSIsVerifiedAndShownOurCertificate(t *testing.T) {
	db, listener := provisioned(t), listen(t)
	ca := certificatestest.NewAuthority(t)
	own := ca.Issue(h.HSSHost)
	node := db.StartNode(dialling("aaas", dra, listener, "--tls-server-ca", ca.CertFile, "--tls-cert", own.CertFile, "--tls-key", own.KeyFile)...)
	answerAs := func(c *certificatestest.Certificate) *tls.Conn {
		return tls.Server(accept(t, listener), &tls.Config{
			Certificates: []tls.Certificate{c.Certificate}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: ca.Pool(),
		})
	}

	for reason, c := range map[string]*certificatestest.Certificate{
		"unknown authority": certificatestest.NewAuthority(t).Issue(dra),
		"not " + dra:        ca.Issue(tas, "127.0.0.1"),
	} {
		if answerAs(c).HandshakeContext(t.Context()) == nil {
			t.Fatalf("the node did not object: %s", reason)
		}
		awaitLog(t, node, reason)
	}
	agent := over(t, node, answerAs(ca.Issue(dra)), dra)
	answerCER(agent)
	allProcedures(agent.Relay(tas), agent.Relay(watcher))
	expectDrain(t, node, agent)
}
