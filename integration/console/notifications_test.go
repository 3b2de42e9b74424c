package console_test

import (
	"net/url"
	"testing"

	h "pghss/integration/harness"
)

// api calls the HTTP API, whose JSON a page shows as text.
func (v visitor) api(path string, post url.Values) page {
	v.t.Helper()
	return v.send("/v1"+path, post, "Authorization", "Bearer "+writeToken)
}

func notificationsWay(t *testing.T, n network) {
	v := n.signIn(t, writeToken)
	change := func(data string) {
		n.db.Exec("UPDATE repository_data SET service_data = $1 WHERE subscriber_id = (SELECT id FROM subscribers WHERE name = 'bob')", data)
	}
	p := v.subscriber("bob").shows("#subscriptions", "None")
	as := n.node.Connect(watcher)
	as.Subscribe(bob, mmtel).Expect(h.Success)
	v.open("/").shows("#connections", watcher)
	p.reloadUntil("#subscriptions", watcher+" "+bob+" RepositoryData MMTEL-Services never connected permitted")

	as.Script(h.UnableToComply, h.Success, h.UnableToComply, h.UnableToComply)
	change("<one/>")
	as.ExpectPNR(bob, h.Version(mmtel, 1, "<one/>"))
	p = p.reloadUntil("#failed", "version 1").shows("#failed", "5012").shows("#delivered", "None")
	p.submit("Retry").shows("h1", "bob").shows("[role=status]", "queued again").shows("#failed", "Nothing")
	as.ExpectPNR(bob, h.Version(mmtel, 1, "<one/>"))
	p.reloadUntil("#delivered", watcher+" "+bob+" MMTEL-Services version 1")
	v.subscriber("alice").shows("#delivered", "None")
	v.open("/notifications?origin_host="+tas).shows("#delivered", "None")
	v.api("/notifications/delivered?subscriber=bob", nil).shows("body", `"kind":"repository_data","sequence_number":1`)
	p.submit("Retry").expect(404)

	change("<two/>")
	change("<three/>")
	equal(t, p.reloadUntil("#failed", "version 3").submit("Discard").count("#failed tbody tr"), 1)

	as.Close()
	p.reloadUntil("#subscriptions", "not connected")
	change("<four/>")
	p.reloadUntil("#pending", "version 4").shows("#pending", "None yet")
	v.open("/").shows("#backlog", watcher+" 1 ", "not connected").submit("Send now").shows("[role=status]", "back-off has ended")

	// Only with triggers off does a subscription outlive its permission.
	n.db.Exec(`ALTER TABLE peer_permissions DISABLE TRIGGER USER;
		DELETE FROM peer_permissions WHERE operation = 'subscribe' AND data_reference = 0
		AND peer_id = (SELECT id FROM peers WHERE origin_host = '` + watcher + `');
		ALTER TABLE peer_permissions ENABLE TRIGGER USER`)
	v.subscriber("bob").shows("#subscriptions", "not permitted").submit("Retry").expect(409).shows("[role=alert]", "may no longer subscribe")
}

// The commands and the application of TS 29.229.
const sar, rtr, ppr, cxApplication = 301, 304, 305, 16777216

func cxCode(number uint32) h.Code {
	return h.Code{Number: number, Vendor: h.Vendor3GPP, Mandatory: true}
}

func cx(t *testing.T, n network) {
	const device, trunk = "pbx@ims.example.org", "sip:pbx@ims.example.org"
	application := h.VendorSpecificApplicationID.Group(h.VendorID.Uint(h.Vendor3GPP), h.AuthApplicationID.Uint(cxApplication))
	peer := n.node.Dial(scscf)
	defer peer.Close()
	peer.Ignore(rtr)
	peer.Ignore(ppr)
	peer.Do(peer.CER().Set(application)).Expect(h.Success)
	register := func() {
		m := peer.Request(sar, h.UserName.Text(device), h.PublicIdentity.Text(trunk), cxCode(602).Text("sip:"+scscf), cxCode(614).Uint(1), cxCode(624).Uint(0))
		m.Application = cxApplication
		peer.Do(m.Set(application)).Expect(h.Success)
	}
	answer := func(request *h.Message, result h.Result) *h.Message {
		m := &h.Message{Flags: h.FlagProxiable, Command: request.Command, Application: cxApplication, HopByHop: request.HopByHop, EndToEnd: request.EndToEnd}
		peer.Write(m.Add(request.Get(h.SessionID), application, h.ResultCode.Uint(result.Code), h.AuthSessionState.Uint(1),
			h.OriginHost.Text(scscf), h.OriginRealm.Text(h.Realm)).Bytes())
		return request
	}
	v := n.signIn(t, writeToken)
	register()
	p := v.subscriber("pbx").shows("#scscf", "Assigned to sip:"+scscf, scscf+" "+device+" "+trunk)

	p.follow("Edit").submit("Save", "profile", "", "password", "secret").expect(200).shows("#private", "SIP Digest")
	push := peer.AwaitRequest(ppr)
	p.reloadUntil("#pending", scscf+" "+trunk+" PPR")
	answer(push, h.UnableToComply)
	p.reloadUntil("#failed", "PPR").submit("Retry").expect(200)
	equal(t, answer(peer.AwaitRequest(ppr), h.UnableToComply).Get(cxCode(606)).Text(), push.Get(cxCode(606)).Text())
	p.reloadUntil("#failed", "PPR")

	p.submit("Deregister", "identity", trunk, "reason", "server_change").expect(422).shows("[role=alert]", "whole subscriber")
	p.submit("Deregister", "message", "Unpaid").shows("#scscf", "None is assigned").submit("Retry").expect(409).shows("[role=alert]", "registration has ended")
	answer(peer.AwaitRequest(rtr), h.UnableToComply)
	p.reloadUntil("#failed", "RTR").submit("Retry").expect(200)
	equal(t, answer(peer.AwaitRequest(rtr), h.UnableToComply).Get(cxCode(615)).Members().Get(cxCode(617)).Text(), "Unpaid")
	p = p.reloadUntil("#failed", "RTR")
	v.api("/notifications/failed?subscriber=pbx", nil).shows("body", `"identity":"`+trunk+`","kind":"registration_termination"`, `"kind":"push_profile"`)
	register()
	p.submit("Retry").expect(409).shows("[role=alert]", "registered there again")

	v.api("/subscribers/nobody/deregister", url.Values{}).expect(404)
	v.api("/subscribers/pbx/deregister?identity="+alice, url.Values{}).expect(404)
	v.api("/subscribers/pbx/deregister?identity=SIP:pbx@IMS.example.org", url.Values{}).expect(200).shows("body", `{"changed":2}`)
	answer(peer.AwaitRequest(rtr), h.Success)
	p.reloadUntil("#delivered", "RTR")
}
