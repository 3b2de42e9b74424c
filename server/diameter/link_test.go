package diameter_test

import (
	"net"
	"os"
	"testing"
	"time"

	"pghss/server/diameter"
)

// Names on either side of serverHost, for the election. Only without regard to case is the second higher.
const lowerHost, higherHost = agentHost, "Zulu.example.org"

// linked is a server that dials a scripted peer.
type linked struct {
	*fixture
	t        *testing.T
	listener *net.TCPListener
}

func link(t *testing.T, host string, tc time.Duration, adjust ...func(*diameter.Config)) linked {
	t.Helper()
	l := linked{startServer(t, echoData, adjust...), t, listen(t).(*net.TCPListener)}
	must(t, l.listener.SetDeadline(time.Now().Add(patience)))
	var uri diameter.URI
	must(t, uri.UnmarshalText([]byte("aaa://"+host)))
	uri.Address = l.listener.Addr().String()
	must(t, l.Connect(diameter.Link{URI: uri, Tc: tc}))
	return l
}

// called takes the server's next call, and its CER.
func (l linked) called() (*script, received) {
	l.t.Helper()
	socket, err := l.listener.Accept()
	s := newScript(l.t, socket, err)
	return s, s.expectRequest(257)
}

func cea(hello received, result uint32, host string, avps ...string) string {
	return rawMessage(0, 257, 0, hello.id, baseAVP(268, u32(result)), origin(host), aboutPeer, join(avps...))
}

func TestLinkTriesAgainAfterEachKindOfFailure(t *testing.T) {
	t.Parallel()
	l := link(t, agentHost, 10*time.Millisecond, withLimits(diameter.Limits{CERTimeout: time.Second}))
	for _, reply := range []func(received) string{
		func(received) string { return "" },
		func(hello received) string { return cea(hello, 3010, agentHost) },
		func(hello received) string { return cea(hello, 2001, asHost, advertisement) },
		func(hello received) string { return cea(hello, 2001, agentHost, baseAVP(258, u32(4))) },
	} {
		s, hello := l.called()
		s.send(reply(hello))
		s.expectEOF()
	}
	s, hello := l.called()
	s.send(cea(hello, 2001, agentHost, advertisement), echo(1))
	s.expect(2001)
	equal(t, "agents", len(l.Agents()), 1)
}

func TestLinkHonoursTheDisconnectCause(t *testing.T) {
	t.Parallel()
	const tc = 100 * time.Millisecond
	l := link(t, agentHost, tc)
	s, hello := l.called()
	for cause, least := range []time.Duration{tc * 8 / 10, 8 * tc, 8 * tc} { // REBOOTING, BUSY, DO_NOT_WANT_TO_TALK_TO_YOU
		began := time.Now()
		s.send(cea(hello, 2001, agentHost, advertisement), rawMessage(flagR, 282, 0, 1, origin(agentHost), baseAVP(273, u32(uint32(cause)))))
		s.expect(2001)
		must(t, s.Close())
		s, hello = l.called()
		if waited := time.Since(began); waited < least {
			t.Errorf("called again %s after Disconnect-Cause %d, want %s or more", waited, cause, least)
		}
	}
}

func TestElectionWinnerClosesItsOwnConnectionAndCallsOnlyWhenAlone(t *testing.T) {
	t.Parallel()
	l := link(t, lowerHost, time.Millisecond)
	ours, _ := l.called()
	theirs := l.open(t, lowerHost)
	ours.expectEOF()

	// A call that began before the peer's connection was listed is not held against it.
	must(t, l.listener.SetDeadline(time.Now().Add(200*time.Millisecond)))
	calls := 0
	for socket, err := l.listener.Accept(); err == nil; socket, err = l.listener.Accept() {
		calls++
		must(t, socket.Close())
	}
	if calls > 1 {
		t.Errorf("%d calls to a peer that is connected", calls)
	}
	theirs.expectAlive()
	must(t, theirs.Close())
	must(t, l.listener.SetDeadline(time.Now().Add(patience)))
	l.called()
}

// crossing returns the two connections of an election that the server loses, once it has the peer's CER.
func crossing(t *testing.T) (ours *script, hello received, theirs *script) {
	t.Helper()
	l := link(t, higherHost, time.Hour)
	ours, hello = l.called()
	theirs = l.connect(t)
	theirs.send(cer(higherHost, advertisement))

	must(t, theirs.SetReadDeadline(time.Now().Add(500*time.Millisecond)))
	_, err := theirs.Read(make([]byte, 1))
	errorIs(t, err, os.ErrDeadlineExceeded)
	must(t, theirs.SetReadDeadline(time.Now().Add(patience)))
	return ours, hello, theirs
}

func TestElectionLoserKeepsItsOwnConnection(t *testing.T) {
	t.Parallel()
	ours, hello, theirs := crossing(t)
	ours.send(cea(hello, 2001, higherHost, advertisement))
	theirs.expect(4003)
	theirs.expectEOF()
	ours.send(rawMessage(flagR, 280, 0, 1, origin(higherHost)))
	ours.expect(2001)
}

func TestElectionLoserAcceptsThePeersConnectionIfItsOwnFails(t *testing.T) {
	t.Parallel()
	ours, _, theirs := crossing(t)
	must(t, ours.Close())
	theirs.expect(2001)
}

func TestDiameterURIs(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]diameter.URI{
		"aaa://DRA.example.org":                                {Host: "dra.example.org", Address: "dra.example.org:3868"},
		"aaas://dra;transport=tcp;protocol=diameter":           {Host: "dra", Address: "dra:5658", Secure: true},
		"aaa://dra:6666;address=::1":                           {Host: "dra", Address: "[::1]:6666"},
		"aaa://dra;transport=sctp;address=192.0.2.1/[fd00::1]": {Host: "dra", Address: "192.0.2.1/[fd00::1]:3868", SCTP: true},
	} {
		var got diameter.URI
		must(t, got.UnmarshalText([]byte(text)))
		equal(t, text, got, want)
	}
	for _, text := range []string{
		"dra:3868", "http://dra", "aaa://", "aaa://192.0.2.1", "aaa://[::1]:3868", "aaa://dra:", "aaa://dra:0", "aaa://dra:65536",
		"aaa://dra;transport=udp", "aaa://dra;protocol=radius", "aaas://dra;transport=sctp", "aaa://dra;address=",
		"aaa://dra;address=a/b", "aaa://dra;address=192.0.2.1:3868",
	} {
		if err := new(diameter.URI).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}
