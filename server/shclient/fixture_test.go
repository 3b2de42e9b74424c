package shclient_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"go.uber.org/goleak"

	"pghss/server/diameter"
	"pghss/server/shclient"
	"pghss/server/shproto"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = 20 * time.Second

var (
	alice = shclient.User{PublicIdentity: "sip:alice@example.net"}
	tas   = shclient.AS{Host: "tas.example.net", Features: shproto.AllFeatures}
	notes = shclient.Query{User: alice, ServiceIndications: []string{"Notes"}}
)

// foreignHSS is an HSS on a real socket whose every answer comes from the test. It sends no Supported-Features of
// its own accord.
type foreignHSS struct {
	t         *testing.T
	address   string
	server    *diameter.Server
	calls     chan call
	connected chan diameter.Peer
}

// call is a request that waits for its answer.
type call struct {
	*diameter.Request
	replies chan *diameter.Error
}

func (c call) answer(result diameter.Result, avps ...*diam.AVP) {
	c.replies <- &diameter.Error{Result: result, AVPs: avps}
}

func startHSS(t *testing.T) *foreignHSS {
	t.Helper()
	h := &foreignHSS{t: t, calls: make(chan call), connected: make(chan diameter.Peer, 16)}
	application := shproto.ServerApplication()
	application.AnswerAVPs = application.AnswerAVPs[:2]
	for _, command := range application.Commands {
		application.Handlers[command.Code] = h.handle
	}
	var err error
	h.server, err = diameter.NewServer(diameter.Config{
		OriginHost: "hss.vendor.example", OriginRealm: "vendor.example", Applications: []diameter.Application{application},
		OnConnect: func(peer diameter.Peer) { h.connected <- peer },
		Admit: func(_ context.Context, host string, _ netip.Addr) (diameter.Admission, error) {
			if strings.HasPrefix(host, "stranger") {
				return diameter.Admission{}, diameter.Errorf(diameter.UnknownPeer, "who is that?")
			}
			return diameter.Admission{}, nil
		},
	})
	check(t, err)
	listener := listen(t)
	h.address = listener.Addr().String()
	go func() { _ = h.server.Serve(listener) }()
	t.Cleanup(func() { check(t, h.server.Shutdown(context.Background())) })
	return h
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func (h *foreignHSS) handle(_ context.Context, request *diameter.Request) (diameter.AVPs, error) {
	c := call{request, make(chan *diameter.Error, 1)}
	select {
	case h.calls <- c:
	case <-h.t.Context().Done():
	}
	select {
	case reply := <-c.replies:
		return nil, reply
	case <-h.t.Context().Done():
		return nil, diameter.Errorf(diameter.UnableToComply, "the test is over")
	}
}

// expect returns the next request, whose command and AVPs must be as wire writes them.
func (h *foreignHSS) expect(want string) call {
	h.t.Helper()
	c := receive(h.t, h.calls)
	if got := fmt.Sprintf("%d %s", c.Header.CommandCode, wire(c.AVPs[6:])); !strings.HasPrefix(got+"$", want) {
		h.t.Fatalf("the request is\n%s\nwant\n%s", got, want)
	}
	return c
}

// notify sends a PNR about alice, and returns its result when that comes.
func (h *foreignHSS) notify(userData string) <-chan uint32 {
	conn, result := h.server.Conns(tas.Host)[0], make(chan uint32, 1)
	route := shproto.Route{
		OriginHost: "hss.vendor.example", OriginRealm: "vendor.example", DestinationHost: tas.Host, DestinationRealm: "example.net",
	}
	go func() {
		defer close(result)
		pna, err := conn.Request(h.t.Context(), shproto.NewRequest(309, route,
			shproto.UserIdentity.Group(shproto.PublicIdentity.String("sip:alice@EXAMPLE.net")), shproto.UserData.String(userData)))
		if err == nil {
			result <- pna.Result().Code
		}
	}()
	return result
}

func (h *foreignHSS) dial(as shclient.AS) *shclient.Client {
	h.t.Helper()
	client, err := shclient.Dial(h.t.Context(), shclient.Config{Address: h.address, AS: as, Timeout: patience})
	check(h.t, err)
	h.t.Cleanup(client.Close)
	return client
}

// wire writes AVPs as code=value: text as it is, four octets as a number, and others in hexadecimal. A star marks
// the M bit of Supported-Features.
func wire(avps diameter.AVPs) string {
	var words []string
	for _, a := range avps {
		value := diameter.StringOf(a)
		binary := strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' })
		switch number, isNumber := diameter.Uint32Of(a); {
		case a.Code == 628:
			bits, _ := diameter.GroupOf(a).Uint32(shproto.FeatureList)
			value = fmt.Sprint(bits) + strings.Repeat("*", int(a.Flags&avp.Mbit/avp.Mbit))
		case diameter.GroupOf(a) != nil:
			value = "{" + wire(diameter.GroupOf(a)) + "}"
		case binary && isNumber:
			value = fmt.Sprint(number)
		case binary:
			value = fmt.Sprintf("%x", value)
		}
		words = append(words, fmt.Sprintf("%d=%s", a.Code, value))
	}
	return strings.Join(words, " ")
}

// repository writes an Sh-Data document about Notes. rest is what follows the sequence number.
func repository(sequence int, rest string) string {
	return fmt.Sprintf("<Sh-Data><RepositoryData><ServiceIndication>Notes</ServiceIndication>"+
		"<SequenceNumber>%d</SequenceNumber>%s</RepositoryData></Sh-Data>", sequence, rest)
}

// async runs the client's side while the test plays the HSS.
func async(run func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- run() }()
	return done
}

func receive[T any](t *testing.T, channel <-chan T) T {
	t.Helper()
	select {
	case value := <-channel:
		return value
	case <-time.After(patience):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t *testing.T, got any, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(fmt.Sprint(got), want) {
			t.Errorf("%q is not in:\n%v", want, got)
		}
	}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
}
