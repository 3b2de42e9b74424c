package diameter_test

import (
	"context"
	"net"
	"testing"
	"time"

	"pghss/server/diameter"
)

func TestSilentPeerIsSuspectedThenDisconnected(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData, func(c *diameter.Config) { c.Watchdog = 500 * time.Millisecond })
	s := server.open(t, asHost)
	conn := server.Conns(asHost)[0]

	first := s.expectRequest(280)
	equal(t, "DWR", join(first.avps...), origin(serverHost))
	s.send(first.answer())
	s.expectRequest(280)

	pushed := request(t.Context(), conn, echoRequest(serverHost))
	s.expectRequest(commandEcho)
	errorIs(t, await(t, pushed).err, diameter.ErrSuspect)
	equal(t, "connections while suspect", len(server.Conns(asHost)), 0)

	s.expectAlive()
	equal(t, "connections after failback", len(server.Conns(asHost)), 1)
	s.expectEOF()
}

func TestDPAFollowsTheAnswersInFlight(t *testing.T) {
	t.Parallel()
	g := newGate()
	server := startServer(t, g.handle)
	s := server.open(t, asHost)
	s.send(echo(1), dpr(2), echo(3))
	equal(t, "request behind the DPR", s.expect(3004).id, 3)
	equal(t, "connections", len(server.Conns(asHost)), 0)

	close(g.release)
	equal(t, "first answer", s.expect(2001).id, 1)
	equal(t, "second answer", s.expect(2001).command, 282)
	s.expectEOF()
}

func TestHalfClosedPeerGetsItsAnswers(t *testing.T) {
	t.Parallel()
	g := newGate()
	server := startServer(t, g.handle, withLimits(diameter.Limits{InFlight: 1}))
	s := server.open(t, asHost)
	pushed := request(t.Context(), server.Conns(asHost)[0], echoRequest(serverHost))
	s.expectRequest(commandEcho)

	s.send(echo(1), echo(2), echo(3)[:30])
	must(t, s.CloseWrite())
	errorIs(t, await(t, pushed).err, diameter.ErrClosed)

	close(g.release)
	s.expect(2001)
	s.expect(2001)
	s.expectEOF()
}

func TestShutdownFinishesWhatIsInFlight(t *testing.T) {
	t.Parallel()
	g := newGate()
	server := startServer(t, g.handle, withLimits(diameter.Limits{DisconnectTimeout: time.Hour, CERTimeout: time.Hour}))
	silent, s := server.connect(t), server.open(t, asHost)
	s.send(echo(1))
	await(t, g.entered)

	shutdown := background(func() error { return server.Shutdown(t.Context()) })
	goodbye := s.expectRequest(282)
	equal(t, "DPR", join(goodbye.avps...), origin(serverHost)+baseAVP(273, u32(0)))
	silent.expectEOF()
	if socket, err := new(net.Dialer).DialContext(t.Context(), "tcp", server.address); err == nil {
		t.Error("the server still accepts connections")
		must(t, socket.Close())
	}

	s.send(echo(2), goodbye.answer()) // a request that crossed the DPR
	await(t, g.entered)
	close(g.release)
	s.expect(2001)
	s.expect(2001)
	s.expectEOF()
	must(t, await(t, shutdown))
}

func TestShutdownEndsWhenThePeerIgnoresTheDPR(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData, withLimits(diameter.Limits{DisconnectTimeout: 100 * time.Millisecond}))
	s := server.open(t, asHost)
	must(t, await(t, background(func() error { return server.Shutdown(t.Context()) })))
	s.expectRequest(282)
	s.expectEOF()
}

func TestShutdownOutOfTimeCancelsHandlers(t *testing.T) {
	t.Parallel()
	entered, ended := make(chan struct{}), make(chan error, 1)
	server := startServer(t, func(ctx context.Context, _ *diameter.Request) (diameter.AVPs, error) {
		close(entered)
		<-ctx.Done()
		ended <- ctx.Err()
		return nil, ctx.Err()
	})
	server.open(t, asHost).send(echo(1))
	await(t, entered)

	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	errorIs(t, server.Shutdown(ctx), context.DeadlineExceeded)
	errorIs(t, await(t, ended), context.Canceled)
}

func TestClientWaitsForItsAnswersAfterADPR(t *testing.T) {
	t.Parallel()
	s, conn := dialScript(t)
	pending := request(t.Context(), conn, echoRequest(asHost))
	req := s.expectRequest(commandEcho)
	s.send(dpr(1))
	s.expect(2001)

	select {
	case <-conn.Done():
		t.Fatal("the client closed with a request unanswered")
	case <-time.After(time.Second): // longer than it waits with none
	}
	s.send(req.answer())
	must(t, await(t, pending).err)
}

func TestCloseAnswersWhatIsInFlightBeforeItsDPR(t *testing.T) {
	t.Parallel()
	g := newGate()
	server := startServer(t, g.handle)
	s := server.open(t, asHost)
	s.send(echo(1))
	await(t, g.entered)

	conn := server.Conns(asHost)[0]
	closed := background(conn.Close)
	// Each watchdog exchange shows that no DPR has been sent.
	for conn.Err() == nil {
		s.expectAlive()
	}
	s.expectAlive()
	close(g.release)
	equal(t, "first message", s.expect(2001).id, 1)
	s.send(s.expectRequest(282).answer())
	s.expectEOF()
	must(t, s.Close())
	must(t, await(t, closed))
}
