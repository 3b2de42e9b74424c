//go:build interop

package transport_test

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	peersctp "github.com/ishidawataru/sctp"

	h "pghss/integration/harness"
	"pghss/server/sctp"
)

// association is the peer's end, by a library that shares no code with the product. It fails the test unless each SCTP
// message is one whole Diameter message with payload protocol identifier 46 (RFC 6733 2.1.1).
type association struct {
	conn    *peersctp.SCTPConn
	t       *testing.T
	buffer  []byte
	unread  []byte
	partial []byte // the start of a message that is still to be sent
	sent    uint16
}

func newAssociation(t *testing.T, conn *peersctp.SCTPConn) *association {
	t.Helper()
	must(t, conn.SubscribeEvents(peersctp.SCTP_EVENT_DATA_IO)) // for the identifier
	return &association{conn: conn, t: t, buffer: make([]byte, 1<<20)}
}

func messageLength(b []byte) int { return int(binary.BigEndian.Uint32(b) & 0xffffff) }

func (a *association) Read(p []byte) (int, error) {
	if len(a.unread) == 0 {
		n, info, err := a.conn.SCTPRead(a.buffer)
		if err != nil {
			return 0, err
		}
		if a.unread = a.buffer[:n]; n != messageLength(a.buffer) || info == nil || info.PPID != 46 {
			a.t.Errorf("an SCTP message of %d bytes has a Diameter message of %d, and %+v", n, messageLength(a.buffer), info)
		}
	}
	n := copy(p, a.unread)
	a.unread = a.unread[n:]
	return n, nil
}

// Write spreads messages over several streams.
func (a *association) Write(p []byte) (int, error) {
	a.partial = append(a.partial, p...)
	for len(a.partial) >= 4 && len(a.partial) >= messageLength(a.partial) {
		n, err := a.conn.SCTPWrite(a.partial[:messageLength(a.partial)], &peersctp.SndRcvInfo{Stream: a.sent % 3, PPID: 46})
		if err != nil {
			return 0, err
		}
		a.partial, a.sent = a.partial[n:], a.sent+1
	}
	return len(p), nil
}

func (a *association) Close() error { return a.conn.Close() }

func associate(t *testing.T, node *h.Node, address, host string) *h.AS {
	t.Helper()
	remote, err := peersctp.ResolveSCTPAddr("sctp", address)
	must(t, err)
	conn, err := peersctp.DialSCTP("sctp", nil, remote)
	must(t, err)
	return over(t, node, newAssociation(t, conn), host)
}

// TestSCTP runs in a guest if this kernel has no SCTP. Processes start slowly there, so all its steps share one node.
func TestSCTP(t *testing.T) {
	var db *h.Database
	switch {
	case inGuest():
		db = guestDatabase(t)
	case sctp.Available():
		db = provisioned(t)
	default:
		runInGuest(t)
		return
	}
	// The agent is away at first.
	listener := listenSCTP(t, 0)
	port := listener.Addr().(*peersctp.SCTPAddr).Port
	must(t, listener.Close())
	node := db.StartNode("--listen", "none", "--sctp-listen", "127.0.0.1/127.0.0.2:0", "--sctp-listen", "[::1]:0",
		"--connect", fmt.Sprintf("aaa://%s:%d;transport=sctp;address=127.0.0.1", dra, port), "--reconnect-interval", "2s",
		"--request-timeout", "25s", "--notification-timeout", "25s")
	addresses := listening(node, "sctp")
	_, service, err := net.SplitHostPort(addresses[0])
	must(t, err)

	t.Log("all four procedures, on both addresses of a multi-homed listener")
	h.Eventually(t, "the node to be ready", func() bool {
		status, _ := node.Get("/readyz")
		return status == http.StatusOK
	})
	writer := associate(t, node, "127.0.0.1:"+service, tas)
	expectMultiHomedCEA(t, writer)
	reader := associate(t, node, "127.0.0.2:"+service, watcher)
	expectMultiHomedCEA(t, reader)
	allProcedures(writer, reader)
	db.AwaitEmptyOutbox()

	t.Log("answers that are ready together go in a message each")
	var watchdogs []*h.Pending
	for range 50 {
		watchdogs = append(watchdogs, reader.Send(reader.BaseRequest(h.DeviceWatchdog)))
	}
	for _, pending := range watchdogs {
		pending.Wait().Expect(h.Success)
	}
	reader.Close()

	t.Log("the node dials an agent, and dials again")
	awaitLog(t, node, "connection refused")
	listener = listenSCTP(t, port)
	defer listener.Close()
	answerCall(t, node, listener).Close()
	agent := answerCall(t, node, listener)

	t.Log("pghss sh updates, and the agent carries the notification")
	agent.Relay(watcher).Subscribe(alice, notes).Expect(h.Success)
	client := []string{"--sctp", "--timeout", "25s", "--hss"}
	expectRun(t, 0, "2001", slices.Concat([]string{"sh", "update", alice, "-s", notes, "--data", "<third/>"}, client, addresses[:1])...)
	agent.Relay(watcher).ExpectPNR(alice, h.Version(notes, 2, "<third/>"))
	agent.Relay(watcher).Unsubscribe(alice, notes).Expect(h.Success)

	t.Log("IPv6, for a peer that may connect only from ::1")
	expectRun(t, 0, "<third/>", slices.Concat(pull("--origin-host", onIPv6), client, addresses[1:])...)

	t.Log("an answer that the send buffer can't hold")
	expectLongAnswerRefused(t, db, writer)

	t.Log("the drain")
	expectDrain(t, node, agent)
	writer.AwaitRequest(h.DisconnectPeer)

	t.Log("pghss sh gives up on a closed port, and on a peer that is silent")
	expectRun(t, 1, "nothing listens", slices.Concat(pull(), client, addresses[:1])...)
	expectRun(t, 1, "sent no CEA within", pull("--sctp", "--timeout", "3s", "--hss", fmt.Sprintf("127.0.0.1:%d", port))...)
}

func listenSCTP(t *testing.T, port int) *peersctp.SCTPListener {
	t.Helper()
	listener, err := peersctp.ListenSCTP("sctp4", &peersctp.SCTPAddr{IPAddrs: []net.IPAddr{{IP: net.IPv4(127, 0, 0, 1)}}, Port: port})
	must(t, err)
	return listener
}

func answerCall(t *testing.T, node *h.Node, listener *peersctp.SCTPListener) *h.AS {
	t.Helper()
	defer time.AfterFunc(h.Patience, func() { _ = listener.Close() }).Stop()
	conn, err := listener.AcceptSCTP()
	must(t, err)
	agent := over(t, node, newAssociation(t, conn), dra)
	answerCER(agent)
	agent.Ping()
	return agent
}

func expectMultiHomedCEA(t *testing.T, as *h.AS) {
	t.Helper()
	var addresses []string
	for _, a := range as.Do(as.CER()).Expect(h.Success).All(h.HostIPAddress) {
		addresses = append(addresses, a.Text())
	}
	if slices.Sort(addresses); !slices.Equal(addresses, []string{loopback4, "\x00\x01\x7f\x00\x00\x02"}) {
		t.Errorf("Host-IP-Addresses are %q", addresses)
	}
}

func expectLongAnswerRefused(t *testing.T, db *h.Database, as *h.AS) {
	t.Helper()
	limit, err := os.ReadFile("/proc/sys/net/core/wmem_max")
	must(t, err)
	size, err := strconv.Atoi(strings.TrimSpace(string(limit)))
	must(t, err)
	db.Exec("ALTER TABLE repository_data DISABLE TRIGGER check_changed_values") // Large send buffers need more than it allows.
	db.Exec("UPDATE repository_data SET service_data = '<v>' || repeat('x', $1) || '</v>'", 2*min(size, 8<<20))
	if answer := as.Pull(alice, notes).Expect(h.UnableToComply); !strings.Contains(answer.Get(h.ErrorMessage).Text(), "too long") {
		t.Errorf("the answer gives no reason: %s", answer)
	}
	as.Ping()
}
