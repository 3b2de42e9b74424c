package diameter_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/rs/zerolog"

	"pghss/server/diameter"
)

func failing(err error) diameter.Handler {
	return func(context.Context, *diameter.Request) (diameter.AVPs, error) { return nil, err }
}

func TestHandlerSeesOriginAndPeer(t *testing.T) {
	t.Parallel()
	requests := make(chan *diameter.Request, 1)
	s := startServer(t, func(_ context.Context, req *diameter.Request) (diameter.AVPs, error) {
		requests <- req
		return diameter.AVPs{nil, textAVP.String(""), boxAVP.Group(nil), dataAVP.String("abcde")}, nil
	}).open(t, agentHost)
	s.send(rawMessage(flagR|flagT, commandEcho, testApplication, 1,
		sessionID, baseAVP(264, "Far.Example.COM"), baseAVP(296, "Example.COM"), toOurRealm))

	equal(t, "answer", join(s.expect(2001).avps...),
		join(sessionID, baseAVP(268, u32(2001)), origin(serverHost), baseAVP(277, u32(1)), vendorAVP(codeData, "abcde")))
	req := await(t, requests)
	equal(t, "origin", req.Origin, "far.example.com")
	equal(t, "origin realm", req.OriginRealm, "example.com")
	equal(t, "peer", req.Peer.Host, agentHost)
	equal(t, "agent", req.Peer.Agent, true)
	equal(t, "retransmitted", req.Retransmitted(), true)
}

func TestWrappedErrorBecomesExperimentalResult(t *testing.T) {
	t.Parallel()
	failure := diameter.Errorf(diameter.Result{Vendor: testVendor, Code: 5105}, "7 sent, 9 is next").WithFailed(colourAVP.Uint32(2))
	failure.AVPs = diameter.AVPs{dataAVP.String("extra")}
	s := startServer(t, failing(fmt.Errorf("updating: %w", failure))).open(t, asHost)
	s.send(echo(1))

	answer := s.read()
	equal(t, "flags", answer.flags, flagP)
	equal(t, "answer", join(answer.avps...), join(
		sessionID, baseAVP(297, baseAVP(266, u32(testVendor)), baseAVP(298, u32(5105))), origin(serverHost),
		baseAVP(277, u32(1)), vendorAVP(codeData, "extra"),
		rawAVP(281, 0, "7 sent, 9 is next"), baseAVP(279, vendorAVP(codeColour, u32(2)))))
}

func TestErrorMessageIsShortValidText(t *testing.T) {
	t.Parallel()
	for _, message := range []string{"", "a\xff\x00b", strings.Repeat("é", 5000)} {
		s := startServer(t, failing(&diameter.Error{Result: diameter.TooBusy, Message: message})).open(t, asHost)
		s.send(echo(1))
		if text := s.expect(3004).payload(281); !utf8.ValidString(text) || strings.Contains(text, "\x00") || len(text) > 1024 {
			t.Errorf("Error-Message = %q", text)
		}
	}
}

// logLines is a log destination that a test can wait on.
type logLines chan []byte

func (l logLines) Write(line []byte) (int, error) {
	l <- bytes.Clone(line)
	return len(line), nil
}

func TestInternalErrorIsLoggedAndNotSent(t *testing.T) {
	t.Parallel()
	for name, handler := range map[string]diameter.Handler{
		"error": failing(errors.New("private detail")),
		"panic": func(context.Context, *diameter.Request) (diameter.AVPs, error) { panic("private detail") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			log := make(logLines, 10)
			s := startServer(t, handler, func(c *diameter.Config) {
				c.Logger = zerolog.New(log).Level(zerolog.ErrorLevel)
			}).open(t, asHost)
			s.send(echo(1))
			equal(t, "detail in the answer", strings.Contains(join(s.expect(5012).avps...), "private"), false)
			equal(t, "detail in the log", bytes.Contains(await(t, log), []byte("private detail")), true)
			s.expectAlive()
		})
	}
}

func TestSlowHandlerTimesOut(t *testing.T) {
	t.Parallel()
	s := startServer(t, newGate().handle, func(c *diameter.Config) { c.RequestTimeout = 20 * time.Millisecond }).open(t, asHost)
	s.send(echo(1))
	s.expect(5012)
}

func TestAnswerTooLongForTheHeaderIsStillAnswered(t *testing.T) {
	t.Parallel()
	s := startServer(t, func(context.Context, *diameter.Request) (diameter.AVPs, error) {
		return diameter.AVPs{dataAVP.Bytes(make([]byte, 1<<24))}, nil
	}).open(t, asHost)
	s.send(echo(1))
	s.expect(5012)
	s.expectAlive()
}
