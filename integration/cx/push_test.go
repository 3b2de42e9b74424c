package cx_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// Values of Reason-Code.
const permanentTermination, newServerAssigned, serverChange = 0, 1, 2

const maskVoicemail = "INSERT INTO dsai SELECT subscriber_id, id, 'voicemail', 'inactive' FROM public_identities WHERE service_profile_id IS NOT NULL"

func (c *cscf) answer(request *h.Message, result h.Result) {
	c.t.Helper()
	outcome := h.ResultCode.Uint(result.Code)
	if result.Experimental {
		outcome = h.ExperimentalResult.Group(h.VendorID.Uint(10415), h.ExperimentalResultCode.Uint(result.Code))
	}
	answer := &h.Message{Flags: h.FlagProxiable, Command: request.Command, Application: cxApplication, HopByHop: request.HopByHop, EndToEnd: request.EndToEnd}
	c.Write(answer.Add(request.Get(h.SessionID), cxApplicationID, outcome, h.AuthSessionState.Uint(1),
		h.OriginHost.Text(c.Host), h.OriginRealm.Text(h.Realm)).Bytes())
}

// next returns the next such request, unanswered. Any of the other kind before it is lost, which stalls the subscriber.
func (c *cscf) next(command uint32, private string) *h.Message {
	c.t.Helper()
	m := c.AwaitRequest(command)
	expect(c.t, "the head of "+m.String(),
		[]any{m.Application, m.Flags &^ h.FlagRetransmitted, m.AVPs[0].Code, m.Get(h.VendorSpecificApplicationID), m.Get(h.DestinationHost).Text(), m.Get(h.UserName).Text()},
		[]any{cxApplication, h.FlagRequest | h.FlagProxiable, h.SessionID, cxApplicationID, c.Host, private})
	return m
}

func (c *cscf) expectRTR(private string, reason int, publics ...string) *h.Message {
	c.t.Helper()
	m := c.next(rtrCommand, private)
	var named []string
	for _, a := range m.All(h.PublicIdentity) {
		named = append(named, a.Text())
	}
	expect(c.t, "the RTR", []any{m.Get(code(615)).Members().Get(code(616)).Uint(), named}, []any{reason, publics})
	c.answer(m, h.Success)
	return m
}

func (c *cscf) expectPPR(private, want string) {
	c.t.Helper()
	m := c.next(pprCommand, private)
	expect(c.t, "the pushed profile", outline(c.t, m), want)
	c.answer(m, h.Success)
}

// expectNoRequest relies on this: a request that nobody answers stays in the outbox.
func (c *cscf) expectNoRequest() {
	c.t.Helper()
	c.db.AwaitEmptyOutbox()
}

func TestProfileIsPushedWhenItChangesAndOnlyThen(t *testing.T) {
	c := start(t)
	c.register(alice, aliceSIP)
	c.register(alice, work)

	c.db.Import(network)
	c.db.Exec("UPDATE filter_criteria SET position = position + 10")
	c.db.Exec("UPDATE public_identities SET barred = NOT barred; UPDATE public_identities SET barred = NOT barred")
	c.db.Exec("UPDATE public_identities SET barred = false WHERE identity = 'sip:barred@ims.example.org'")
	c.db.Begin("DELETE FROM subscribers").Rollback()
	c.expectNoRequest()

	as := c.node.Connect("tas.ims.example.org")
	as.Do(as.Request(h.ProfileUpdate, h.User(aliceSIP), h.DataReference.Uint(19), h.UserData.Text("<Sh-Data><Sh-IMS-Data><Extension><Extension>"+
		"<DSAI><DSAI-Tag>voicemail</DSAI-Tag><DSAI-Value>1</DSAI-Value></DSAI></Extension></Extension></Sh-IMS-Data></Sh-Data>"))).Expect(h.Success)
	c.expectPPR(alice, "{[sip:alice] [1]} {[tel:+15550100001] [1 2]} {[sip:temporary] []}")
	c.db.Exec("DELETE FROM filter_criteria WHERE priority = 2")
	c.expectPPR(alice, "{[sip:alice tel:+15550100001] [1]} {[sip:temporary] []}")

	c.sar(userDeregistration, alice, work).Expect(h.Success)
	c.db.Exec("UPDATE subscribers SET charging_primary_event = NULL")
	m := c.next(pprCommand, alice)
	expect(t, "the PPR", []any{m.Has(userData), m.Get(charging).Members()}, []any{false, h.AVPs{code(621).Text("aaa://cdf.example.org")}})
	c.answer(m, h.Success)
	c.expectNoRequest()
}

func TestChangesToARegisteredImplicitSet(t *testing.T) {
	c := start(t)
	c.register(alice, aliceSIP)
	c.db.Exec("UPDATE public_identities SET implicit_set = 'phone' WHERE identity = $1", work)
	c.expectState("alice", c.name, append(phone("registered"), "sip:work alice registered")...)
	c.expectPPR(alice, "{[sip:alice tel:+15550100001] [1 2]} {[sip:work] []} {[sip:temporary] []}")

	c.db.Exec("UPDATE public_identities SET implicit_set = NULL WHERE identity = $1", work)
	c.expectState("alice", c.name, phone("registered")...)
	c.expectPPR(alice, phoneOutline)

	c.db.Exec("DELETE FROM public_identities WHERE identity = $1", temporary)
	c.expectPPR(alice, "{[sip:alice tel:+15550100001] [1 2]}")

	// 6.5.2.1: a push may not change the default identity.
	c.db.Exec("DELETE FROM public_identities WHERE identity = $1", aliceSIP)
	c.expectState("alice", "")
	c.expectRTR(alice, permanentTermination, aliceSIP, aliceTel)
	c.expectNoRequest()
}

func TestDeregistrationByTheHSS(t *testing.T) {
	c := start(t)
	for _, change := range []struct {
		sql    string
		reason int
	}{
		{"SELECT deregister('alice', '" + aliceTel + "')", permanentTermination},
		{"SELECT deregister('alice', '" + alice + "')", permanentTermination},
		{"SELECT deregister('alice', reason => 'server_change')", serverChange},
		{"UPDATE identity_pairs SET registration_state = 'not_registered' WHERE public_identity_id = 3", permanentTermination},
		{"UPDATE subscribers SET scscf_name = NULL", serverChange},
	} {
		t.Log(change.sql)
		c.register(alice, aliceSIP)
		c.db.Exec(change.sql)
		c.expectState("alice", "")
		c.expectRTR(alice, change.reason, aliceSIP, aliceTel, temporary)
	}

	c.register(desk, reception)
	c.register(tablet, reception)
	c.db.Expect("1", "SELECT deregister('reception', $1, message => 'Stolen')", tablet)
	expect(t, "Reason-Info", c.expectRTR(tablet, permanentTermination, reception).Get(code(615)).Members().Get(code(617)).Text(), "Stolen")
	c.expectState("reception", c.name, "sip:reception desk registered")
	c.db.Import(strings.Replace(network, "- identity: desk@", "- identity: kiosk@", 1))
	c.expectRTR(desk, permanentTermination, reception)
	c.expectState("reception", "")

	c.sar(unregisteredUser, "", "sip:room-7@ims.example.org").Expect(h.Success)
	c.db.Exec("UPDATE public_identities SET psi_active = false")
	c.expectRTR("conferencing@ims.example.org", permanentTermination, "sip:room-7@ims.example.org")
	c.expectState("conferencing", "")

	c.register("pbx@ims.example.org", "sip:pbx@ims.example.org")
	c.db.Exec("UPDATE subscribers SET charging_primary_event = 'aaa://x' WHERE name = 'pbx'; DELETE FROM subscribers WHERE name = 'pbx'")
	c.expectRTR("pbx@ims.example.org", permanentTermination, "sip:pbx@ims.example.org")
	c.expectNoRequest()
}

func TestRenamedIdentityIsRegisteredOnlyIfItsSetStillIs(t *testing.T) {
	c := start(t)
	c.register(alice, aliceSIP)
	c.db.Exec("UPDATE public_identities SET identity = 'tel:+15550100009' WHERE identity = $1", aliceTel)
	c.expectState("alice", c.name, "sip:temporary alice registered", "sip:alice alice registered", "tel:+15550100009 alice registered")
	c.expectPPR(alice, "{[sip:alice tel:+15550100009] [1 2]} {[sip:temporary] []}")

	c.db.Exec("UPDATE public_identities SET identity = 'sip:alicia@ims.example.org' WHERE identity = $1", aliceSIP)
	c.expectState("alice", "")
	c.expectRTR(alice, permanentTermination, aliceSIP, "tel:+15550100009", temporary)

	c.register(desk, reception)
	c.register(tablet, reception)
	c.db.Exec("UPDATE private_identities SET identity = 'kiosk@ims.example.org' WHERE identity = $1", desk)
	c.expectState("reception", c.name, "sip:reception tablet registered")
	c.expectRTR(desk, permanentTermination, reception)
	c.expectNoRequest()
}

func TestOldSCSCFIsCancelled(t *testing.T) {
	c := start(t)
	c.register(alice, work)
	c.register(alice, aliceSIP)
	other := c.connect("two.cscf.ims.example.org")
	other.mar(alice, aliceTel, aka).Expect(h.Success)
	c.expectRTR(alice, newServerAssigned, aliceSIP, aliceTel, temporary)
	c.expectRTR(alice, serverChange, work)
	c.expectState("alice", other.name, phone("registered")...)
	other.register(alice, aliceTel)

	// 8.1.1: a new name at the same Diameter address cancels nothing.
	other.name = "sip:renamed.example.org"
	other.mar(alice, aliceTel, aka).Expect(h.Success)
	c.db.Exec("UPDATE public_identities SET barred = false WHERE identity = 'sip:barred@ims.example.org'")
	c.expectNoRequest()
	c.expectState("alice", other.name, phone("registered")...)
}

func TestRequestsOutliveTheNodeAndKeepTheirOrder(t *testing.T) {
	c := start(t, "--notification-timeout", "1h")
	c.register(alice, work)
	c.register(alice, aliceSIP)
	c.db.Exec(maskVoicemail)
	first := c.next(pprCommand, alice)
	c.db.Exec("SELECT deregister('alice', $1)", work)
	c.node.Kill()
	// Neither must drop the queue, and the lease would otherwise outlast the test.
	c.db.Exec("DELETE FROM peer_permissions; UPDATE notification_outbox SET leased_until = NULL")

	c = c.at()
	again := c.next(pprCommand, alice)
	expect(t, "the resend", []any{again.EndToEnd, again.Flags & h.FlagRetransmitted, again.Get(userData)},
		[]any{first.EndToEnd, h.FlagRetransmitted, first.Get(userData)})
	c.answer(again, h.Success)
	c.expectRTR(alice, permanentTermination, work)
	c.expectNoRequest()
}

func TestRequestThatHasLostItsPointIsNotSent(t *testing.T) {
	c := start(t)
	c.register(alice, aliceSIP)
	c.db.Exec(maskVoicemail)
	held := c.next(pprCommand, alice)
	c.db.Exec("SELECT deregister('alice')")
	c.register(alice, aliceSIP)
	c.answer(held, h.TooBusy)
	c.expectNoRequest()
	c.expectState("alice", c.name, phone("registered")...)
}

func TestRefusedPush(t *testing.T) {
	c := start(t)
	c.register(desk, reception)
	c.register(tablet, reception)
	c.db.Exec(maskVoicemail)
	c.expectPPR(desk, "{[sip:reception] [1]}")
	c.expectNoRequest()

	c.db.Exec("DELETE FROM dsai")
	c.answer(c.next(pprCommand, desk), h.UserUnknown)
	c.expectPPR(tablet, "{[sip:reception] [1 2]}")
	c.expectState("reception", c.name, "sip:reception tablet registered")

	c.db.Exec(maskVoicemail)
	c.answer(c.next(pprCommand, tablet), experimental(5009))
	c.expectRTR(tablet, serverChange, reception)
	c.expectState("reception", "")
	c.db.Expect("desk@ims.example.org|5001\ntablet@ims.example.org|5009", "SELECT user_name, result_code FROM notification_failures ORDER BY id")
}
