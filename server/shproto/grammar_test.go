package shproto_test

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"go.uber.org/goleak"

	"pghss/server/diameter"
	"pghss/server/shproto"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// acceptingAll is a node that answers every well-formed request with success.
func acceptingAll(host string, app diameter.Application) diameter.Config {
	for _, command := range app.Commands {
		app.Handlers[command.Code] = func(context.Context, *diameter.Request) (diameter.AVPs, error) { return nil, nil }
	}
	return diameter.Config{OriginHost: host, OriginRealm: "example.org", Applications: []diameter.Application{app}}
}

// connect returns the two ends of a connection between an AS and an HSS.
func connect(t *testing.T) (as, hss *diameter.Conn) {
	t.Helper()
	server, err := diameter.NewServer(acceptingAll("hss", shproto.ServerApplication()))
	must(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	t.Cleanup(func() {
		must(t, server.Shutdown(context.Background()))
		must(t, <-served)
	})
	as, err = diameter.Dial(t.Context(), listener.Addr().String(), acceptingAll("as", shproto.ClientApplication()))
	must(t, err)
	return as, server.Conns("as")[0]
}

func TestRequestGrammars(t *testing.T) {
	t.Parallel()
	as, hss := connect(t)
	toHSS := shproto.Route{OriginHost: "as", OriginRealm: "example.org", DestinationRealm: "example.org"}
	toAS := shproto.Route{OriginHost: "hss", OriginRealm: "example.org", DestinationHost: "as", DestinationRealm: "example.org"}
	user := shproto.UserIdentity.Group(shproto.PublicIdentity.String("sip:alice@example.org"))
	reference := shproto.DataReference.Uint32
	service, data := shproto.ServiceIndication.String("mmtel"), shproto.UserData.String("<Sh-Data/>")
	cxUserData := func(mandatory bool) *diam.AVP {
		return (&diameter.Def{Code: 606, Vendor: 10415, Mandatory: mandatory}).String("<Sh-Data/>")
	}
	withMBit := func(a *diam.AVP) *diam.AVP {
		a.Flags |= 0x40
		return a
	}
	const udr, pur, snr, pnr = 306, 307, 308, 309

	for name, c := range map[string]struct {
		conn         *diameter.Conn
		command      uint32
		avps         diameter.AVPs
		want, failed uint32
	}{
		"UDR of V6.4.0": {as, udr, diameter.AVPs{
			user, shproto.ServerName.String("sip:as"), reference(14), shproto.RequestedDomain.Uint32(0),
			shproto.RequestedDomain.Uint32(1), shproto.CurrentLocation.Uint32(0),
		}, 2001, 0},
		"UDR of V16": {as, udr, diameter.AVPs{
			shproto.UserIdentity.Group(shproto.ExternalIdentifier.String("device@example.org")),
			shproto.AllFeatures.AVP(true), service, service, reference(0), reference(34), reference(35),
			shproto.IdentitySet.Uint32(3), shproto.DSAITag.String("tag"), diameter.UserName.String("alice"),
			withMBit(diameter.DRMP.Uint32(15)), withMBit(shproto.SessionPriority.Uint32(4)),
			withMBit(diameter.OCSupportedFeatures.Group(withMBit(diameter.OCFeatureVector.Example()))),
			withMBit(diameter.Load.Group(diameter.LoadValue.Example())),
			shproto.CallReferenceInfo.Group(shproto.CallReferenceNumber.String("1"), shproto.ASNumber.String("2")),
		}, 2001, 0},
		"UDR with no reference":   {as, udr, diameter.AVPs{user}, 5005, 703},
		"UDR with no user":        {as, udr, diameter.AVPs{reference(0)}, 5005, 700},
		"UDR for two users":       {as, udr, diameter.AVPs{user, user, reference(0)}, 5009, 700},
		"UDR for reference 9":     {as, udr, diameter.AVPs{user, reference(9)}, 5004, 703},
		"UDR for reference 20":    {as, udr, diameter.AVPs{user, reference(20)}, 5004, 703},
		"UDR for reference 36":    {as, udr, diameter.AVPs{user, reference(36)}, 5004, 703},
		"UDR with a timer":        {as, udr, diameter.AVPs{user, reference(0), diameter.SessionTimeout.Uint32(1)}, 5008, 27},
		"PUR":                     {as, pur, diameter.AVPs{user, reference(0), data}, 2001, 0},
		"PUR with 606, M set":     {as, pur, diameter.AVPs{user, reference(0), cxUserData(true)}, 5001, 606},
		"PUR with 606, M clear":   {as, pur, diameter.AVPs{user, reference(0), cxUserData(false)}, 5005, 702},
		"SNR of V6.4.0":           {as, snr, diameter.AVPs{user, service, shproto.SubsReqType.Uint32(1), reference(0)}, 2001, 0},
		"SNR with no type":        {as, snr, diameter.AVPs{user, reference(0)}, 5005, 705},
		"SNR of type 2":           {as, snr, diameter.AVPs{user, shproto.SubsReqType.Uint32(2), reference(0)}, 5004, 705},
		"PNR":                     {hss, pnr, diameter.AVPs{user, data}, 2001, 0},
		"PNR with Data-Reference": {hss, pnr, diameter.AVPs{user, data, reference(0)}, 2001, 0},
		"PNR with no data":        {hss, pnr, diameter.AVPs{user}, 5005, 702},
		"PNR to the HSS":          {as, pnr, diameter.AVPs{user, data}, 3001, 0},
		"UDR to the AS":           {hss, udr, diameter.AVPs{user, reference(0)}, 3001, 0},
		"SNR of V16": {as, snr, diameter.AVPs{
			user, shproto.SubsReqType.Uint32(0), reference(25), reference(11), shproto.SendDataIndication.Uint32(1),
			shproto.ExpiryTime.Time(time.Now()), shproto.OneTimeNotification.Uint32(0),
		}, 2001, 0},
	} {
		t.Run(name, func(t *testing.T) {
			route := toHSS
			if c.conn == hss {
				route = toAS
			}
			answer, err := c.conn.Request(t.Context(), shproto.NewRequest(c.command, route, c.avps...))
			must(t, err)

			var failed uint32
			if members := answer.Group(diameter.FailedAVP); len(members) > 0 {
				failed = members[0].Code
			}
			if answer.Result() != (diameter.Result{Code: c.want}) || failed != c.failed {
				t.Fatalf("got %v with Failed-AVP %d, want %d with %d", answer.Err(), failed, c.want, c.failed)
			}
			if answer.Header.CommandFlags&0x40 == 0 {
				t.Error("the P bit is clear")
			}
			if c.want == 3001 {
				return
			}
			id, _ := answer.Group(diameter.VendorSpecificApplicationID).Uint32(diameter.AuthApplicationID)
			state, _ := answer.Uint32(diameter.AuthSessionState)
			features, _ := answer.Group(shproto.SupportedFeatures).Uint32(shproto.FeatureList)
			if id != 16777217 || state != 1 || features != 0b1111 || answer.Find(shproto.SupportedFeatures).Flags != 0x80 {
				t.Errorf("the answer lacks the common Sh AVPs: %v", answer.AVPs)
			}
		})
	}
}
