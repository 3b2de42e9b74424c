package diameter_test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
)

type dialed struct {
	conn *diameter.Conn
	err  error
}

// startDial dials a scripted server, which reads the CER.
func startDial(ctx context.Context, t *testing.T) (*script, received, <-chan dialed) {
	t.Helper()
	listener := listen(t)
	result := background(func() dialed {
		conn, err := diameter.Dial(ctx, listener.Addr().String(), nodeConfig(asHost, echoData))
		return dialed{conn, err}
	})
	socket, err := listener.Accept()
	s := newScript(t, socket, err)
	return s, s.expectRequest(257), result
}

// dialScript connects to a scripted relay whose CEA breaks its grammar.
func dialScript(t *testing.T) (*script, *diameter.Conn) {
	t.Helper()
	s, hello, result := startDial(t.Context(), t)
	equal(t, "advertised application", join(hello.all(260)...), advertisement)
	s.send(rawMessage(0, 257, 0, hello.id,
		baseAVP(268, u32(2001)), origin("Relay.Example.Org"), baseAVP(258, u32(0xffffffff)), vendorAVP(7777, "?")))
	d := await(t, result)
	must(t, d.err)
	return s, d.conn
}

func TestDialedConnectionServesAndCloses(t *testing.T) {
	t.Parallel()
	s, conn := dialScript(t)
	equal(t, "peer", conn.Peer().Host, "relay.example.org")
	equal(t, "agent", conn.Peer().Agent, true)
	s.expectAlive()
	s.send(numbered(3))
	s.expectNumbered(3)

	closed := background(conn.Close)
	s.send(s.expectRequest(282).answer())
	s.expectEOF()
	must(t, s.Close())
	must(t, await(t, closed))
	await(t, conn.Done())
	_, err := conn.Request(t.Context(), echoRequest(asHost))
	errorIs(t, err, diameter.ErrClosed)
}

func TestDialReportsARefusal(t *testing.T) {
	t.Parallel()
	_, err := diameter.Dial(t.Context(), startServer(t, echoData).address, nodeConfig("as.example.com", nil))
	refusal, ok := errors.AsType[*diameter.Error](err)
	if !ok || refusal.Result != (diameter.Result{Code: 3010}) || refusal.Message != "as.example.com is not a peer" {
		t.Errorf("error = %v", err)
	}
}

func TestDialFailsWithoutACEA(t *testing.T) {
	t.Parallel()
	for want, reply := range map[string]string{
		"no CEA":              "",
		"not a usable CEA":    "HTTP/1.1 400 Bad Request\r\n\r\n",
		"but command 280":     dwr(1),
		"a valid Origin-Host": rawMessage(0, 257, 0, 1, baseAVP(268, u32(2001))),
	} {
		s, _, result := startDial(t.Context(), t)
		s.send(reply)
		must(t, s.CloseWrite())
		if err := await(t, result).err; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	s, _, result := startDial(ctx, t)
	cancel()
	errorIs(t, await(t, result).err, context.Canceled)
	s.expectEOF()
}

func TestRequestIdentifiers(t *testing.T) {
	t.Parallel()
	s, conn := dialScript(t)
	fresh := echoRequest(asHost)
	request(t.Context(), conn, fresh)
	first := s.expectRequest(commandEcho)
	request(t.Context(), conn, fresh)
	second := s.expectRequest(commandEcho)
	if first.id == second.id || first.e2e == second.e2e || first.e2e == 0 {
		t.Errorf("identifiers are not unique: %+v, %+v", first, second)
	}

	resent := echoRequest(asHost)
	resent.Header.EndToEndID = 77
	resent.Header.CommandFlags |= diam.RetransmittedFlag
	request(t.Context(), conn, resent)
	third := s.expectRequest(commandEcho)
	equal(t, "End-to-End Identifier", third.e2e, 77)
	equal(t, "flags", third.flags, flagR|flagP|flagT)
}

func TestAnswersAreReadLeniently(t *testing.T) {
	t.Parallel()
	s, conn := dialScript(t)
	data := vendorAVP(codeData, "kept")
	for name, c := range map[string]struct{ avps, failure string }{
		"extra AVPs":       {toOurRealm + toOurRealm + vendorAVP(7777, "?") + data, ""},
		"bad values":       {vendorAVP(codeColour, "x") + rawAVP(281, 0, "\xff") + data, ""},
		"a broken group":   {baseAVP(279, "junk") + data, ""},
		"no final padding": {data + vendorAVP(codeText, "x")[:13], ""},
		"data cut short":   {data[:12], "unreadable answer"},
		"over the limit":   {vendorAVP(codeData, strings.Repeat("x", 1<<20)), "the limit is 1048576"},
	} {
		pending := request(t.Context(), conn, echoRequest(asHost))
		req := s.expectRequest(commandEcho)
		stray := req
		stray.id += 1000
		s.send(stray.answer(), req.answer(c.avps), req.answer())

		switch got := await(t, pending); {
		case c.failure == "":
			must(t, got.err)
			must(t, got.answer.Err())
			equal(t, name, got.answer.String(dataAVP), "kept")
		case got.err == nil || !strings.Contains(got.err.Error(), c.failure):
			t.Errorf("%s: error = %v, want one with %q", name, got.err, c.failure)
		}
	}
	s.expectAlive()
}

func TestRequestEndsWithItsContextOrItsConnection(t *testing.T) {
	t.Parallel()
	s, conn := dialScript(t)
	ctx, cancel := context.WithCancel(t.Context())
	pending := request(ctx, conn, echoRequest(asHost))
	late := s.expectRequest(commandEcho)
	cancel()
	errorIs(t, await(t, pending).err, context.Canceled)
	s.send(late.answer())

	pending = request(t.Context(), conn, echoRequest(asHost))
	s.expectRequest(commandEcho)
	must(t, s.SetLinger(0))
	must(t, s.Close())
	errorIs(t, await(t, pending).err, diameter.ErrClosed)
	await(t, conn.Done())
}

func TestConcurrentRequestsInBothDirections(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData)
	client := server.dial(t, echoData)
	var senders sync.WaitGroup
	for from, conn := range map[string]*diameter.Conn{asHost: client, serverHost: server.Conns(asHost)[0]} {
		for i := range 500 {
			senders.Go(func() {
				data := from + strconv.Itoa(i)
				answer, err := conn.Request(t.Context(), echoRequest(from, dataAVP.String(data)))
				if err != nil {
					t.Error(err)
					return
				}
				equal(t, "data", answer.String(dataAVP), data)
			})
		}
	}
	senders.Wait()
}
