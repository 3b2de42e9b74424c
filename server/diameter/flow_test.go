package diameter_test

import (
	"context"
	"errors"
	"io"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"pghss/server/diameter"
)

// numbered is count requests, each carrying its id as data.
func numbered(count uint32) string {
	var all strings.Builder
	for id := range count {
		all.WriteString(echo(id, vendorAVP(codeData, strconv.Itoa(int(id)))))
	}
	return all.String()
}

func (s *script) expectNumbered(count uint32) {
	s.t.Helper()
	seen := map[uint32]bool{}
	for range count {
		answer := s.expect(2001)
		equal(s.t, "data", join(answer.all(codeData)...), vendorAVP(codeData, strconv.Itoa(int(answer.id))))
		seen[answer.id] = true
	}
	equal(s.t, "requests answered", len(seen), int(count))
}

func TestRequestsByteByByte(t *testing.T) {
	t.Parallel()
	s := startServer(t, echoData).connect(t)
	for _, b := range []byte(cer(asHost, advertisement) + numbered(2)) {
		s.send(string([]byte{b}))
	}
	equal(t, "first answer", s.expect(2001).command, 257)
	s.expectNumbered(2)
}

func TestPipelinedRequestsBehindTheCERAreAllServed(t *testing.T) {
	t.Parallel()
	for name, limits := range map[string]diameter.Limits{
		"default limits":  {},
		"smallest limits": {InFlight: 1, Running: 1, SendBytes: 1, BurstWait: patience},
		"small limits":    {InFlight: 4, SendBytes: 300, BurstWait: patience},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startServer(t, echoData, withLimits(limits)).connect(t)
			sent := background(func() error {
				_, err := io.WriteString(s, cer(asHost, advertisement)+numbered(1000))
				return err
			})
			equal(t, "first answer", s.expect(2001).command, 257)
			s.expectNumbered(1000)
			must(t, await(t, sent))
		})
	}
}

func TestFullWindowLetsWatchdogsAndAnswersThrough(t *testing.T) {
	t.Parallel()
	g := newGate()
	server := startServer(t, g.handle, withLimits(diameter.Limits{InFlight: 3}))
	s := server.open(t, asHost)
	s.send(numbered(1000))
	for range 3 {
		await(t, g.entered)
	}
	s.expectAlive()

	pushed := request(t.Context(), server.Conns(asHost)[0], echoRequest(serverHost))
	s.send(s.expectRequest(commandEcho).answer())
	must(t, await(t, pushed).err)
	equal(t, "handlers beyond the window", len(g.entered), 0)

	close(g.release)
	for range 1000 {
		s.expect(2001)
	}
}

// flood sends large requests and reads nothing, until the server has stopped
// reading too.
func (s *script) flood() {
	s.t.Helper()
	const farPastEveryBuffer = 128 << 20
	message := echo(1, vendorAVP(codeData, strings.Repeat("x", 256<<10)))
	for sent := 0; sent < farPastEveryBuffer; sent += len(message) {
		must(s.t, s.SetWriteDeadline(time.Now().Add(500*time.Millisecond)))
		if _, err := io.WriteString(s, message); err != nil {
			errorIs(s.t, err, os.ErrDeadlineExceeded)
			return
		}
	}
	s.t.Fatal("the server keeps reading from a peer that takes no answers")
}

func TestPeerThatStopsReadingHurtsOnlyItself(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData, withLimits(diameter.Limits{WriteTimeout: time.Hour}))
	server.open(t, asHost).flood()

	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	errorIs(t, await(t, request(ctx, server.Conns(asHost)[0], echoRequest(serverHost))).err, context.DeadlineExceeded)

	other := server.open(t, asHost)
	other.send(numbered(10))
	other.expectNumbered(10)
}

func TestPeerThatStopsReadingIsDisconnected(t *testing.T) {
	t.Parallel()
	server := startServer(t, echoData, withLimits(diameter.Limits{WriteTimeout: 200 * time.Millisecond}))
	server.open(t, asHost)
	conn := server.Conns(asHost)[0]

	moreThanTheKernelHolds := dataAVP.Bytes(make([]byte, 15<<20))
	err := await(t, request(t.Context(), conn, echoRequest(serverHost, moreThanTheKernelHolds))).err
	if !errors.Is(err, diameter.ErrClosed) || !strings.Contains(err.Error(), "timeout") {
		t.Errorf("error = %v, want a close after a write timeout", err)
	}
	await(t, conn.Done())
}
