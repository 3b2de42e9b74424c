package cx_test

import (
	"fmt"
	"testing"

	h "pghss/integration/harness"
)

var (
	deregistration  = code(623).Uint(1)
	andCapabilities = code(623).Uint(2)
	emergency       = h.Code{Number: 637, Vendor: 10415}.Uint(1)
	originating     = code(633).Uint(0)
)

func capabilities(r h.Received) (list []string) {
	for _, a := range r.Get(code(603)).Members() {
		if a.Number == 602 {
			list = append(list, a.Text())
		} else {
			list = append(list, fmt.Sprintf("%d=%d", a.Number, a.Uint()))
		}
	}
	return list
}

func TestOnlyACSCFMayUseCx(t *testing.T) {
	c := start(t)
	c.connect("tas.ims.example.org").lir(aliceSIP).Expect(h.AuthorizationRejected)

	agent := c.connect("dra.ims.example.org")
	agent.lir(aliceSIP).Expect(h.AuthorizationRejected)
	behind := func(host string) *cscf { return &cscf{agent.Relay(host), t, c.db, c.node, "sip:" + host} }
	behind("stranger.example.org").lir(aliceSIP).Expect(h.AuthorizationRejected)

	far := behind("far.cscf.ims.example.org")
	answer := far.register(alice, work)
	expect(t, "the application", answer.Get(h.VendorSpecificApplicationID), cxApplicationID)
	expect(t, "the features", answer.Get(h.SupportedFeatures).Members().Get(h.FeatureList).Uint(), 2)
	c.db.Exec("SELECT deregister('alice')")
	far.expectRTR(alice, permanentTermination, work)

	c.lir(aliceSIP, h.Features(1, 4)).Expect(h.FeatureUnsupported)
}

func TestUserAuthorizationChecksInOrder(t *testing.T) {
	c := start(t)
	c.db.Exec("UPDATE subscribers SET visited_networks = '{partner.example.net}' WHERE name = 'alice'")
	c.uar(alice, "sip:nobody@ims.example.org").Expect(h.UserUnknown)
	c.uar("nobody@ims.example.org", aliceSIP).Expect(h.UserUnknown)
	c.uar(alice, "mailto:alice").ExpectFailed(h.InvalidAVPValue, h.PublicIdentity)
	c.uar(alice, conference).Expect(h.UserUnknown)
	c.uar("pbx@ims.example.org", "sip:ext-100@ims.example.org").Expect(h.UserUnknown)
	c.uar(desk, "sip:barred@ims.example.org").Expect(h.IdentitiesDontMatch)
	c.uar(alice, "sip:barred@ims.example.org").Expect(h.AuthorizationRejected)
	c.uar(alice, temporary).Expect(experimental(5004))
	c.uar(alice, aliceSIP, andCapabilities).Expect(experimental(5004))
	c.uar(alice, aliceSIP, deregistration).Expect(notRegistered)
	c.uar(alice, "sip:barred@ims.example.org", emergency).Expect(experimental(2001))
	for _, visited := range []string{`"Partner.example.net"`, h.Realm} {
		c.Do(c.request(uarCommand, alice, "sip:+1-555-010-0001@ims.example.org;user=phone", code(600).Text(visited))).Expect(experimental(2001))
	}
}

func TestUserAuthorizationFollowsTheRegistration(t *testing.T) {
	c := start(t)
	expect(t, "capabilities", c.uar(alice, aliceSIP).Expect(experimental(2001)).ExpectText(serverName, "").Has(code(603)), false)

	c.mar(alice, aliceSIP, aka).Expect(h.Success)
	c.uar(alice, aliceSIP).Expect(experimental(2002)).ExpectText(serverName, c.name)
	c.uar(alice, aliceTel, deregistration).Expect(h.Success).ExpectText(serverName, c.name)

	c.register(alice, aliceSIP)
	c.uar(alice, work).Expect(experimental(2002)).ExpectText(serverName, c.name)
	c.uar(alice, work, deregistration).Expect(notRegistered)
	c.uar(alice, aliceSIP, deregistration).Expect(h.Success).ExpectText(serverName, c.name)
	c.uar(alice, aliceSIP, andCapabilities).Expect(h.Success).ExpectText(serverName, "")
}

func TestSCSCFSelection(t *testing.T) {
	c := start(t, "--scscf", "sip:a.example.org,sip:b.example.org")
	for _, step := range []struct{ assignment, want string }{
		{"visited_networks = NULL", "[sip:a.example.org sip:b.example.org]"},
		{"mandatory_capabilities = '{1, 4294967295}', optional_capabilities = '{7}'", "[604=1 604=4294967295 605=7]"},
		{"scscf_candidates = '{sip:c.example.org}'", "[sip:c.example.org]"},
	} {
		c.db.Exec("UPDATE subscribers SET " + step.assignment)
		expect(t, "UAA", capabilities(c.uar(alice, aliceSIP).Expect(experimental(2001))), step.want)
		expect(t, "UAA", capabilities(c.uar(alice, aliceSIP, andCapabilities).Expect(h.Success)), step.want)
		expect(t, "LIA", capabilities(c.lir(aliceSIP).Expect(experimental(2003))), step.want)
	}
}

func TestLocationQuery(t *testing.T) {
	c := start(t)
	c.lir("sip:nobody@ims.example.org").Expect(h.UserUnknown)
	c.lir("sip:closed@ims.example.org").Expect(h.UserUnknown)
	c.lir(work).Expect(notRegistered)
	c.lir(work, originating).Expect(experimental(2003))
	c.lir(aliceSIP).Expect(experimental(2003)).ExpectText(serverName, "")
	c.lir("sip:room-7@ims.example.org").Expect(experimental(2003)).ExpectText(h.WildcardedPublicIdentity, rooms)

	c.register(alice, work)
	c.lir(work).Expect(h.Success).ExpectText(serverName, c.name)
	c.lir(aliceSIP).Expect(h.Success).ExpectText(serverName, c.name)
	// Its other criterion is for the registered part of the profile.
	c.db.Exec("INSERT INTO dsai SELECT subscriber_id, id, 'voicemail', 'inactive' FROM public_identities WHERE identity = $1", aliceSIP)
	c.lir(aliceSIP).Expect(notRegistered)

	c.db.Exec("UPDATE public_identities SET psi_server_name = 'sip:mrf.example.org' WHERE identity = $1", conference)
	direct := c.lir(conference).Expect(h.Success).ExpectText(serverName, "sip:mrf.example.org")
	expect(t, "LIA-Flags", direct.Get(code(653)).Uint(), 1)
	c.lir(conference, originating).Expect(experimental(2003))
}
