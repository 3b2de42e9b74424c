package integration_test

import (
	"bytes"
	"slices"
	"testing"

	h "pghss/integration/harness"
)

func TestAdmissionFollowsThePeersTable(t *testing.T) {
	db := provisioned(t)
	db.Import(`
peers:
  - {origin_host: near.example.org, role: application_server, addresses: [192.0.2.0/24, 127.0.0.0/8]}
  - {origin_host: far.example.org, role: application_server, addresses: [192.0.2.0/24]}
`)
	node := db.StartNode()
	node.Connect("near.example.org")
	for _, host := range []string{"far.example.org", "new.example.org", "pool.ims.example.org", "carpool.ims.example.org", tas + ".example.net"} {
		as := node.Dial(host)
		as.Do(as.CER()).Expect(h.UnknownPeer)
		as.AwaitClose()
	}

	db.Exec("INSERT INTO peers (origin_host, role) VALUES ('new.example.org', 'application_server')")
	h.Eventually(t, "the new peer to be admitted", func() bool {
		as := node.Dial("new.example.org")
		return as.Do(as.CER()).Result() == h.Success
	})
}

func TestCapabilitiesExchange(t *testing.T) {
	node := provisioned(t).StartNode("--origin-host", "hss7.example.net", "--origin-realm", "example.net")
	sh := h.AuthApplicationID.Uint(h.ShApplication)
	for _, applications := range []h.AVP{
		h.AuthApplicationID.Uint(0xffffffff),
		h.VendorSpecificApplicationID.Group(h.VendorID.Uint(h.Vendor3GPP), h.VendorID.Uint(13019), sh),
	} {
		as := node.Dial(dra)
		answer := as.Do(as.CER().Remove(h.VendorSpecificApplicationID).Add(applications)).Expect(h.Success)
		answer.ExpectText(h.OriginHost, "hss7.example.net").ExpectText(h.OriginRealm, "example.net")
		paired := h.VendorSpecificApplicationID.Group(h.VendorID.Uint(h.Vendor3GPP), sh)
		if !slices.ContainsFunc(answer.All(h.VendorSpecificApplicationID), func(a h.AVP) bool { return bytes.Equal(a.Data, paired.Data) }) {
			t.Errorf("the CEA doesn't pair 3GPP with Sh: %s", answer)
		}
		as.Do(as.BaseRequest(h.DisconnectPeer, h.DisconnectCause.Uint(2))).Expect(h.Success)
		as.Close()
	}
}

func TestRequestsAreAnsweredHoweverTheyAreCut(t *testing.T) {
	as := provisioned(t).StartNode().Dial(tas)
	cer := as.CER()
	admission, stream := as.Track(cer), cer.Bytes()
	var pending []*h.Pending
	for range 100 {
		request := as.UDR(alice, mmtel)
		pending, stream = append(pending, as.Track(request)), append(stream, request.Bytes()...)
	}
	as.Write(stream)
	admission.Wait().Expect(h.Success)

	request := as.UDR(alice, mmtel)
	pending = append(pending, as.Track(request))
	for _, b := range request.Bytes() {
		as.Write([]byte{b})
	}
	for _, p := range pending {
		p.Wait().ExpectData(version(mmtel, 0))
	}
}

func TestProxyInfoComesBackInOrder(t *testing.T) {
	_, node, _ := serving(t)
	as := node.Connect(dra).Relay(tas)
	sent := h.AVPs{
		h.ProxyInfo.Group(h.ProxyHost.Text("z.example.org"), h.ProxyState.Text("first")),
		h.ProxyInfo.Group(h.ProxyHost.Text("a.example.org"), h.ProxyState.Text("\x00second")),
	}
	for identity, want := range map[string]h.Result{alice: h.Success, nobody: h.UserUnknown} {
		for _, request := range eachProcedure(as, identity) {
			answer := as.Do(request.Add(sent...)).Expect(want)
			if !slices.EqualFunc(answer.All(h.ProxyInfo), sent, func(a, b h.AVP) bool { return bytes.Equal(a.Data, b.Data) }) {
				t.Errorf("Proxy-Info changed: %s", answer)
			}
		}
	}
}

// The harness checks the E bit.
func TestMisdirectedRequestIsAProtocolError(t *testing.T) {
	_, _, as := serving(t)
	update := func() *h.Message { return as.PUR(alice, version(mmtel, 1)) }
	command, application := update(), update()
	command.Command, application.Application = 310, 4
	as.Do(command).Expect(h.CommandUnsupported)
	as.Do(application).Expect(h.ApplicationUnsupported)
	as.Do(update().Set(h.DestinationRealm.Text("example.net"))).Expect(h.RealmNotServed)
	as.Do(update().Add(h.DestinationHost.Text("hss2.ims.example.org"))).Expect(h.UnableToDeliver)
	as.Do(update().Add(h.RouteRecord.Text("HSS.ims.example.org"))).Expect(h.LoopDetected)
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
}

func TestSilentPeerIsProbedAndDropped(t *testing.T) {
	_, node, as := serving(t, "--watchdog-interval", "1s")
	silent := node.Connect(watcher)
	silent.Ignore(h.DeviceWatchdog)
	silent.AwaitRequest(h.DeviceWatchdog)
	silent.AwaitClose()
	as.AwaitRequest(h.DeviceWatchdog)
	as.Pull(alice, mmtel).Expect(h.Success)
}
