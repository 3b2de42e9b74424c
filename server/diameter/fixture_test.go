package diameter_test

import (
	"context"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"go.uber.org/goleak"

	"pghss/server/diameter"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	serverHost = "server.example.org"
	asHost     = "as.example.org"
	agentHost  = "agent.example.org"

	testVendor      = 32473 // set aside for documentation
	testApplication = 16777999
	commandEcho     = 900

	codeData, codeColour, codeText, codeBox = 1001, 1002, 1003, 1004
)

var (
	dataAVP   = &diameter.Def{Name: "Data", Code: codeData, Vendor: testVendor, Type: datatype.OctetStringType, Mandatory: true}
	colourAVP = &diameter.Def{Name: "Colour", Code: codeColour, Vendor: testVendor, Type: datatype.EnumeratedType, Mandatory: true, Enum: []uint32{0, 2}}
	textAVP   = &diameter.Def{Name: "Text", Code: codeText, Vendor: testVendor, Type: datatype.UTF8StringType}
	boxAVP    = &diameter.Def{
		Name: "Box", Code: codeBox, Vendor: testVendor, Type: datatype.GroupedType, Mandatory: true,
		Grammar: diameter.Grammar{diameter.Required(colourAVP), diameter.Optional(textAVP)},
	}
)

func echoData(_ context.Context, req *diameter.Request) (diameter.AVPs, error) {
	return diameter.AVPs{req.Find(dataAVP)}, nil
}

func nodeConfig(host string, handler diameter.Handler) diameter.Config {
	return diameter.Config{
		OriginHost:     host,
		OriginRealm:    "example.org",
		RequestTimeout: patience,
		Applications: []diameter.Application{{
			ID:     testApplication,
			Vendor: testVendor,
			Commands: []diameter.Command{{Code: commandEcho, Name: "Echo", Request: diameter.Grammar{
				diameter.Required(diameter.SessionID), diameter.Required(diameter.OriginHost),
				diameter.Required(diameter.OriginRealm), diameter.Required(diameter.DestinationRealm),
				diameter.Optional(dataAVP), diameter.Optional(colourAVP), diameter.Optional(boxAVP),
				diameter.Forbidden(diameter.SessionTimeout),
			}}},
			Handlers:   map[uint32]diameter.Handler{commandEcho: handler},
			AnswerAVPs: diameter.AVPs{diameter.AuthSessionState.Uint32(diameter.NoStateMaintained)},
		}},
	}
}

func admitExampleOrg(_ context.Context, host string, addr netip.Addr) (diameter.Admission, error) {
	if !strings.HasSuffix(host, ".example.org") || addr != netip.MustParseAddr("127.0.0.1") {
		return diameter.Admission{}, diameter.Errorf(diameter.UnknownPeer, "%s is not a peer", host)
	}
	return diameter.Admission{Agent: host == agentHost}, nil
}

func echoRequest(from string, avps ...*diam.AVP) *diameter.Message {
	return &diameter.Message{
		Header: diam.Header{CommandFlags: diam.ProxiableFlag, CommandCode: commandEcho, ApplicationID: testApplication},
		AVPs: append(diameter.AVPs{
			diameter.SessionID.String(diameter.NewSessionID(from)), diameter.OriginHost.String(from),
			diameter.OriginRealm.String("example.org"), diameter.DestinationRealm.String("example.org"),
		}, avps...),
	}
}

type fixture struct {
	*diameter.Server
	address string
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func startServer(t testing.TB, handler diameter.Handler, adjust ...func(*diameter.Config)) *fixture {
	t.Helper()
	config := nodeConfig(serverHost, handler)
	config.Admit = admitExampleOrg
	for _, f := range adjust {
		f(&config)
	}
	server, err := diameter.NewServer(config)
	must(t, err)
	listener := listen(t)
	served := background(func() error { return server.Serve(listener) })
	t.Cleanup(func() {
		must(t, server.Shutdown(context.Background()))
		must(t, await(t, served))
	})
	return &fixture{Server: server, address: listener.Addr().String()}
}

func withLimits(limits diameter.Limits) func(*diameter.Config) {
	return func(config *diameter.Config) { config.Limits = limits }
}

// connect opens a socket and says nothing.
func (f *fixture) connect(t *testing.T) *script {
	t.Helper()
	socket, err := new(net.Dialer).DialContext(t.Context(), "tcp", f.address)
	return newScript(t, socket, err)
}

// open connects and exchanges capabilities.
func (f *fixture) open(t *testing.T, host string) *script {
	t.Helper()
	s := f.connect(t)
	s.send(cer(host, advertisement))
	s.expect(2001)
	return s
}

func (f *fixture) dial(t testing.TB, handler diameter.Handler) *diameter.Conn {
	t.Helper()
	conn, err := diameter.Dial(t.Context(), f.address, nodeConfig(asHost, handler))
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	return conn
}

// gate is a handler that reports each request and holds it until released.
type gate struct {
	entered chan struct{}
	release chan struct{}
}

func newGate() *gate { return &gate{entered: make(chan struct{}, 2000), release: make(chan struct{})} }

func (g *gate) handle(ctx context.Context, _ *diameter.Request) (diameter.AVPs, error) {
	g.entered <- struct{}{}
	select {
	case <-g.release:
	case <-ctx.Done():
	}
	return nil, ctx.Err()
}

type outcome struct {
	answer *diameter.Message
	err    error
}

func request(ctx context.Context, conn *diameter.Conn, m *diameter.Message) <-chan outcome {
	return background(func() outcome {
		answer, err := conn.Request(ctx, m)
		return outcome{answer, err}
	})
}
