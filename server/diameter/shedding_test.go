package diameter_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pghss/server/diameter"
)

func drmp(priority uint32) string { return rawAVP(301, 0, u32(priority)) }

// from is echo for any Origin-Host.
func from(host string, id uint32, avps ...string) string {
	return rawMessage(flagR|flagP, commandEcho, testApplication, id, sessionID, origin(host), toOurRealm, join(avps...))
}

// expectIDs reads answers with one result, and checks which requests they are for, in order.
func (s *script) expectIDs(code uint32, want ...uint32) {
	s.t.Helper()
	var got []uint32
	for range want {
		got = append(got, s.expect(code).id)
	}
	equal(s.t, fmt.Sprint("requests answered with ", code), fmt.Sprint(got), fmt.Sprint(want))
}

// sync returns how many requests got 3004 before all that was sent had been read.
func (s *script) sync() (shed int) {
	s.t.Helper()
	s.send(dwr(0xa11e))
	for {
		answer := s.read()
		if answer.command == 280 {
			return shed
		}
		equal(s.t, "Result-Code", answer.payload(268), u32(3004))
		shed++
	}
}

func TestLowestPriorityIsShedFirstAndHighestServedFirst(t *testing.T) {
	t.Parallel()
	g := newGate()
	server := startServer(t, g.handle, withLimits(diameter.Limits{InFlight: 1, Queued: 4, BurstWait: patience}),
		func(c *diameter.Config) { c.Applications[0].Priority = colourAVP })
	s := server.open(t, asHost)
	s.send(echo(1), echo(2, drmp(11)), echo(3), echo(4, drmp(9)), echo(5, drmp(15), vendorAVP(codeColour, u32(0))))
	s.send(echo(6, vendorAVP(codeColour, u32(2))), echo(7, vendorAVP(codeColour, u32(0)), drmp(12)), echo(8, drmp(0)), echo(9))
	// No DRMP is 10. DRMP beats the application's AVP on either side of it. Among equals the newest goes.
	s.expectIDs(3004, 5, 7, 2, 9)
	close(g.release)
	s.expectIDs(2001, 1, 8, 6, 4, 3)
}

func TestShedAnswerHasWhatAgentsNeed(t *testing.T) {
	t.Parallel()
	g := newGate()
	defer close(g.release)
	s := startServer(t, g.handle, withLimits(diameter.Limits{InFlight: 1, QueuedBytes: 1})).open(t, agentHost)
	first, second := baseAVP(284, baseAVP(280, "a"), baseAVP(33, "1")), baseAVP(284, baseAVP(280, "b"), baseAVP(33, "22"))
	s.send(echo(1), echo(2, first, baseAVP(284, "broken"), second))
	answer := s.expect(3004)
	equal(t, "first AVP", answer.avps[0], sessionID)
	equal(t, "Proxy-Info", join(answer.all(284)...), first+second)
}

func TestFloodLeavesOtherHostsTheirShare(t *testing.T) {
	t.Parallel()
	const flooder, polite = "flooder.example.org", "polite.example.org"
	for name, peers := range map[string][]string{
		"behind one agent": {agentHost, agentHost},
		"many connections": {flooder, flooder, flooder, flooder, polite},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := newGate()
			server := startServer(t, func(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
				if req.Origin == polite {
					return nil, nil
				}
				return g.handle(ctx, req)
			}, withLimits(diameter.Limits{InFlight: 2, Running: 3, Queued: 40, BurstWait: patience}))
			defer close(g.release)
			var s *script
			for i, peer := range peers {
				if i == 0 || peer != agentHost {
					s = server.open(t, peer)
				}
				if i < len(peers)-1 {
					// Neither the highest priority nor another spelling of its name gains it anything.
					s.send(strings.Repeat(from(flooder, 1, drmp(0))+from(strings.ToUpper(flooder), 1, drmp(0)), 100))
					s.sync()
				}
			}
			equal(t, "slots of the flooder", server.Stats().Running, 2)

			s.send(strings.Repeat(from(polite, 7), 10))
			for served := 0; served < 10; {
				if answer := s.read(); answer.id == 7 {
					equal(t, "Result-Code", answer.payload(268), u32(2001))
					served++
				}
			}
		})
	}
}

func TestHostsTakeTurnsAtAFullNode(t *testing.T) {
	t.Parallel()
	g := newGate()
	s := startServer(t, g.handle, withLimits(diameter.Limits{Running: 1, BurstWait: patience})).open(t, agentHost)
	s.send(from("a", 1), from("a", 2), from("a", 3), from("b", 4), from("b", 5), from("c", 6))
	s.expectAlive()
	close(g.release)
	s.expectIDs(2001, 1, 4, 6, 2, 5, 3)
}

func TestNodeRunsNoMoreThanItsLimit(t *testing.T) {
	t.Parallel()
	g := newGate()
	server := startServer(t, g.handle, withLimits(diameter.Limits{Running: 5, Queued: 10, BurstWait: patience}))
	s := server.open(t, agentHost)
	for id := range uint32(1000) {
		s.send(from(fmt.Sprintf("as%d.example.org", id), id))
	}
	equal(t, "shed", s.sync(), 985)
	equal(t, "running", server.Stats().Running, 5)
	close(g.release)
	for range 15 {
		s.expect(2001)
	}
}

func TestLargeRequestsHoldSeveralSlots(t *testing.T) {
	t.Parallel()
	g := newGate()
	defer close(g.release)
	server := startServer(t, g.handle, func(c *diameter.Config) { c.Applications[0].Instance = textAVP })
	s := server.open(t, asHost)
	s.send(echo(1, strings.Repeat(vendorAVP(codeText, "a"), 5)), echo(2, vendorAVP(codeData, strings.Repeat("x", 128<<10))))
	s.expectAlive()
	equal(t, "slots", server.Stats().Running, 5+3)
}

func TestStandingQueueIsShedByAge(t *testing.T) {
	t.Parallel()
	g := newGate()
	outcomes := make(chan diameter.Outcome, 3)
	limits := diameter.Limits{InFlight: 1, BurstWait: 300 * time.Millisecond, QueueWait: time.Millisecond}
	s := startServer(t, g.handle, withLimits(limits), func(c *diameter.Config) {
		c.Observe = func(o diameter.Outcome) { outcomes <- o }
	}).open(t, asHost)
	s.send(echo(1), echo(2))
	s.expectIDs(3004, 2)
	if o := await(t, outcomes); o.Shed != diameter.ShedStale || o.Elapsed < limits.BurstWait {
		t.Errorf("outcome = %+v, want it stale, and not before a burst may take", o)
	}
	close(g.release)
	s.expectIDs(2001, 1)
}

func TestRequestsThatStepAsideFreeTheirSlotsUpToALimit(t *testing.T) {
	t.Parallel()
	g := newGate()
	server := startServer(t, func(ctx context.Context, req *diameter.Request) (diameter.AVPs, error) {
		if req.StepAside() {
			return g.handle(ctx, req)
		}
		return nil, diameter.Errorf(diameter.OutOfSpace, "no room")
	}, withLimits(diameter.Limits{InFlight: 1}))
	s := server.open(t, asHost)
	s.send(echo(1), echo(2))
	s.expectIDs(4002, 2)
	close(g.release)
	s.expectIDs(2001, 1)
}

func TestHalfSentMessagesAreBoundedAndTimedOut(t *testing.T) {
	t.Parallel()
	large := vendorAVP(codeData, strings.Repeat("x", 60<<10))
	server := startServer(t, echoData, withLimits(diameter.Limits{MessageBytes: 64 << 10, ArrivingBytes: 1, WriteTimeout: time.Second}))
	// One host has room for one. The other is refused as soon as its start is there.
	scripts := []*script{server.open(t, asHost), server.open(t, asHost)}
	firstBytes := make([]<-chan int, 2)
	for i, s := range scripts {
		s.send(echo(1, large)[:50<<10])
		firstBytes[i] = background(func() int { n, _ := s.Read(make([]byte, 1)); return n })
	}
	other := server.open(t, agentHost)
	other.send(echo(2, large))
	other.expect(2001)
	got := []int{await(t, firstBytes[0]), await(t, firstBytes[1])}
	slices.Sort(got)
	equal(t, "bytes read: none before a close, and one of an answer", fmt.Sprint(got), "[0 1]")

	again := server.open(t, asHost)
	for again.send(echo(3, large)); again.read().payload(268) != u32(2001); { // the room is freed just after the close
		again.send(echo(3, large))
	}
}

func TestSlowestReaderIsClosedWhenUnsentBytesRunOut(t *testing.T) {
	t.Parallel()
	moreThanTheKernelHolds := diameter.AVPs{dataAVP.Bytes(make([]byte, 15<<20))}
	server := startServer(t, func(context.Context, *diameter.Request) (diameter.AVPs, error) { return moreThanTheKernelHolds, nil },
		withLimits(diameter.Limits{UnsentBytes: 20 << 20, WriteTimeout: time.Hour}))
	reader, deaf := server.open(t, agentHost), server.open(t, asHost)
	conn := server.Conns(asHost)[0]
	deaf.send(echo(1))
	_, err := deaf.Read(make([]byte, 1)) // its write has begun
	must(t, err)

	reader.send(echo(2))
	reader.expect(2001)
	await(t, conn.Done())
}
