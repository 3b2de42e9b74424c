package cx_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestAssignmentChecksInOrder(t *testing.T) {
	c := start(t)
	second := h.PublicIdentity.Text(work)
	c.sar(registration, alice, "").ExpectFailed(h.MissingAVP, h.PublicIdentity)
	c.sar(registration, "", aliceSIP).ExpectFailed(h.MissingAVP, h.UserName)
	c.sar(timeoutDeregistration, "", "").ExpectFailed(h.MissingAVP, h.PublicIdentity)
	c.sar(12, alice, aliceSIP).ExpectFailed(h.InvalidAVPValue, code(614))
	c.sar(registration, "nobody", aliceSIP, second).Expect(h.UserUnknown)
	c.sar(registration, desk, aliceSIP, second).Expect(h.IdentitiesDontMatch).ExpectText(h.UserName, desk)
	c.sar(timeoutDeregistration, "", reception, second).Expect(h.IdentitiesDontMatch)
	c.sar(registration, alice, aliceSIP, second).ExpectFailed(h.AVPOccursTooManyTimes, h.PublicIdentity)
	for _, kind := range []uint32{registration, reRegistration, userDeregistration, userDeregistrationStoreName, authenticationFailure, authenticationTimeout} {
		c.sar(kind, "conferencing@ims.example.org", "sip:closed@ims.example.org").Expect(inAssignmentType)
	}
	c.sar(unregisteredUser, "", "sip:closed@ims.example.org").Expect(h.UserUnknown)
	c.Do(c.sarRequest(registration, alice, aliceSIP).Set(serverName.Text("tel:+1"))).ExpectFailed(h.InvalidAVPValue, serverName)
	c.sar(noAssignment, alice, aliceSIP).Expect(h.UnableToComply)
	c.expectState("alice", "")

	c.register(alice, aliceSIP)
	other := c.connect("two.cscf.ims.example.org")
	for kind := range uint32(12) {
		want := alreadyAssigned
		if kind == noAssignment {
			want = h.UnableToComply
		}
		other.sar(kind, alice, aliceSIP).Expect(want).ExpectText(serverName, c.name).ExpectText(userData, "")
	}
	c.Do(c.sarRequest(reRegistration, alice, aliceSIP).Set(serverName.Text(strings.ToUpper(c.name) + ";lr"))).Expect(h.Success)
	c.expectState("alice", c.name, phone("registered")...)
}

func TestEachAssignmentTypeActsOnTheImplicitSet(t *testing.T) {
	c := start(t)
	for kind, state := range map[uint32]string{
		noAssignment: "registered", reRegistration: "registered", authenticationFailure: "registered", authenticationTimeout: "registered",
		unregisteredUser: "registered_unreg_services", timeoutDeregistrationStoreName: "registered_unreg_services",
		userDeregistrationStoreName: "registered_unreg_services", timeoutDeregistration: "", userDeregistration: "",
		administrativeDeregistration: "", deregistrationTooMuchData: "",
	} {
		t.Log("Server-Assignment-Type", kind)
		c.register(alice, temporary)
		answer := c.sar(kind, alice, aliceTel).Expect(h.Success).ExpectText(h.UserName, alice)
		expect(t, "User-Data", answer.Has(userData), kind <= unregisteredUser)
		if state == "" {
			c.expectState("alice", "")
			c.db.Expect("0", "SELECT count(*) FROM scscf_registrations")
		} else {
			c.expectState("alice", c.name, phone(state)...)
		}
	}

	c.register(alice, aliceSIP)
	c.register(alice, work)
	c.sar(timeoutDeregistration, "", aliceSIP).Expect(h.Success)
	c.expectState("alice", c.name, "sip:work alice registered")
	c.sar(timeoutDeregistration, alice, "").Expect(h.Success)
	c.sar(userDeregistrationStoreName, alice, work).Expect(experimental(2004))
	c.expectState("alice", "")

	c.mar(alice, aliceSIP, aka).Expect(h.Success)
	c.expectState("alice", c.name, phone("authentication_pending")...)
	c.sar(authenticationFailure, alice, aliceSIP).Expect(h.Success)
	c.expectState("alice", "")
	c.expectNoRequest()
}

func TestSharedIdentityStaysRegisteredUntilItsLastDeviceLeaves(t *testing.T) {
	c := start(t)
	c.sar(unregisteredUser, "", reception).Expect(h.Success).ExpectText(h.UserName, desk)
	associated := c.register(tablet, reception).Get(code(632)).Members()
	expect(t, "Associated-Identities", associated, h.AVPs{h.UserName.Text(desk), h.UserName.Text(tablet)})
	c.expectState("reception", c.name, "sip:reception tablet registered")

	c.register(desk, reception)
	c.sar(timeoutDeregistration, "", reception).ExpectFailed(h.MissingAVP, h.UserName)
	c.sar(userDeregistrationStoreName, desk, reception).Expect(h.Success)
	c.sar(userDeregistration, desk, reception).Expect(h.Success)
	c.expectState("reception", c.name, "sip:reception tablet registered")
	c.sar(userDeregistration, tablet, reception).Expect(h.Success)
	c.expectState("reception", "")
}

func expectIn(t *testing.T, r h.Received, fragment string) {
	t.Helper()
	if profile := r.Get(userData).Text(); !strings.Contains(profile, fragment) {
		t.Fatalf("%s is not in %s", fragment, profile)
	}
}

func TestUserProfile(t *testing.T) {
	c := start(t)
	answer := c.register(alice, temporary)
	expect(t, "the profile", outline(t, answer.Message), phoneOutline)
	expectIn(t, answer, "<PrivateID>alice@ims.example.org</PrivateID>")
	expectIn(t, answer, "<BarringIndication>1</BarringIndication><Identity>sip:temporary@")
	expectIn(t, answer, "<ServiceLevelTraceInfo>&lt;on/&gt;</ServiceLevelTraceInfo>")
	expect(t, "charging", answer.Get(charging).Members(), h.AVPs{code(619).Text("aaa://ocs.example.org"), code(621).Text("aaa://cdf.example.org")})
	expect(t, "alias groups", strings.Contains(answer.Get(userData).Text(), "AliasIdentityGroupID"), false)

	answer = c.sar(reRegistration, alice, aliceSIP, h.Features(1, 2)).Expect(h.Success)
	expect(t, "the profile", outline(t, answer.Message), phoneOutline)
	expect(t, "alias groups", strings.Count(answer.Get(userData).Text(), "<AliasIdentityGroupID>"), 3)

	answer = c.Do(c.sarRequest(reRegistration, alice, aliceSIP).Set(code(624).Uint(1))).Expect(h.Success)
	expect(t, "data that is already available", answer.Has(userData) || answer.Has(charging), false)
}

func TestWildcards(t *testing.T) {
	c := start(t)
	answer := c.sar(unregisteredUser, "", "sip:room-7@ims.example.org").Expect(h.Success)
	expect(t, "the profile", outline(t, answer.Message), "{[sip:room-!.*!] [1 2]}")
	expectIn(t, answer, "<IdentityType>2</IdentityType><WildcardedPSI>"+rooms+"</WildcardedPSI>")
	c.lir("sip:room-8@ims.example.org").Expect(h.Success).ExpectText(serverName, c.name)
	c.sar(timeoutDeregistration, "", "sip:any@ims.example.org", h.WildcardedPublicIdentity.Text(rooms)).Expect(h.Success)
	c.expectState("conferencing", "")

	const extension, extensions = "sip:ext-100@ims.example.org", "sip:ext-!...!@ims.example.org"
	answer = c.register("pbx@ims.example.org", "sip:pbx@ims.example.org")
	expect(t, "the profile", outline(t, answer.Message), "{[sip:pbx] []} {[sip:ext-!...!] []}")
	expectIn(t, answer, "<IdentityType>4</IdentityType>")
	c.lir(extension).Expect(h.Success).ExpectText(h.WildcardedPublicIdentity, extensions)
	c.sar(unregisteredUser, "", extension).Expect(inAssignmentType).ExpectText(h.WildcardedPublicIdentity, extensions)
	c.sar(noAssignment, "", extension).Expect(h.Success).ExpectText(h.WildcardedPublicIdentity, extensions)
	c.expectState("pbx", c.name, "sip:ext-!...! pbx registered", "sip:pbx pbx registered")
}

// This is the flow of TS 29.328 Annex B.
func TestApplicationServerSeesRegistrationsButNoAuthentication(t *testing.T) {
	c := start(t)
	as := c.node.Connect("tas.ims.example.org")
	as.Do(as.Request(h.SubscribeNotifications, h.User(aliceTel), h.DataReference.Uint(11), h.SubsReqType.Uint(0))).Expect(h.Success)
	expectState := func(want int) {
		t.Helper()
		var data struct {
			State int `xml:"Sh-IMS-Data>IMSUserState"`
		}
		as.NextPNR().Decode(&data)
		expect(t, "IMSUserState", data.State, want)
	}

	c.mar(alice, aliceSIP, aka).Expect(h.Success)
	as.ExpectNoPNR()
	c.sar(authenticationTimeout, alice, aliceSIP).Expect(h.Success)
	c.mar(alice, aliceSIP, aka).Expect(h.Success)
	as.ExpectNoPNR()
	c.register(alice, aliceSIP)
	expectState(1)

	c.mar(alice, aliceSIP, aka).Expect(h.Success)
	c.expectState("alice", c.name, phone("registered")...)
	c.sar(reRegistration, alice, aliceSIP).Expect(h.Success)
	as.ExpectNoPNR()
	c.sar(userDeregistration, alice, aliceSIP).Expect(h.Success)
	expectState(0)
}

func TestLockedSubscriberHoldsUpOnlyItsOwnAssignments(t *testing.T) {
	c := start(t, "--lock-wait", "100ms")
	open := c.db.Begin("UPDATE public_identities SET barred = true WHERE identity = '" + work + "'")
	c.sar(registration, alice, work).Expect(h.UnableToComply)
	c.uar(alice, work).Expect(experimental(2001))
	c.register(desk, reception)
	open.Commit()
	expectIn(t, c.register(alice, work), "<BarringIndication>1<")
}
