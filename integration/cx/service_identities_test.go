package cx_test

import (
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestServiceIdentityStandsAloneWhateverItsImplicitSet(t *testing.T) {
	const service, other = "sip:service@ims.example.org", "sip:other@ims.example.org"
	c := start(t)
	const last = `      - {identity: "sip:barred@ims.example.org", barred: true}` + "\n"
	c.db.Import(strings.Replace(network, last, last+
		`      - {identity: "`+service+`", type: distinct_psi, implicit_set: phone}`+"\n"+
		`      - {identity: "`+other+`", type: distinct_psi, implicit_set: phone}`+"\n", 1))

	t.Log("Cx")
	expect(t, "the user's profile", outline(t, c.register(alice, aliceSIP).Message), phoneOutline)
	c.expectState("alice", c.name, phone("registered")...)
	expect(t, "the service's profile", outline(t, c.sar(unregisteredUser, "", service).Expect(h.Success).Message), "{[sip:service] []}")
	const served = "sip:service alice registered_unreg_services"
	c.expectState("alice", c.name, append(phone("registered"), served)...)

	t.Log("deregister()")
	c.db.Expect("3", "SELECT deregister('alice', $1)", aliceTel)
	c.expectRTR(alice, permanentTermination, aliceSIP, aliceTel, temporary)
	c.expectState("alice", c.name, served)
	c.register(alice, aliceSIP)
	c.db.Expect("1", "SELECT deregister('alice', $1)", service)
	c.expectRTR(alice, permanentTermination, service)
	c.expectState("alice", c.name, phone("registered")...)

	t.Log("Sh")
	as := c.node.Connect("tas.ims.example.org")
	for identity, want := range map[string][]string{aliceSIP: {aliceSIP, aliceTel}, service: {service}} {
		var data struct {
			Members []string `xml:"PublicIdentifiers>IMSPublicIdentity"`
		}
		const implicitIdentities = 2
		as.Do(as.Request(h.UserDataCommand, h.User(identity), h.DataReference.Uint(10), h.IdentitySet.Uint(implicitIdentities))).Decode(&data)
		expect(t, "the implicit set of "+identity, slices.Sorted(slices.Values(data.Members)), want)
	}
}

func TestWildcardAsListedIsAKey(t *testing.T) {
	as := func(wildcard, covered string) func(*cscf) {
		return func(c *cscf) {
			c.db.Exec("UPDATE public_identities SET identity = $1 WHERE identity = $2", wildcard, rooms)
			c.sar(unregisteredUser, "", wildcard).Expect(h.Success)
			c.lir(wildcard).Expect(h.Success).ExpectText(serverName, c.name)
			c.lir(covered).Expect(h.Success).ExpectText(serverName, c.name)
			c.sar(timeoutDeregistration, "", wildcard).Expect(h.Success)
			c.expectState("conferencing", "")
		}
	}
	onOneNode(t, map[string]func(*cscf){
		"tel": as("tel:+4940!.*!", "tel:+4940123"),
		"sip": as("sip:ext![[:digit:]]+!@ims.example.org", "sip:ext12@ims.example.org"),
	})
}
