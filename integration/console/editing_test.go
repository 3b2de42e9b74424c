package console_test

import (
	"strings"
	"testing"

	h "pghss/integration/harness"
)

const key = "c1c1c1c1c1c1c1c1c1c1c1c1c1c1c1c1"

func subscriberForm(t *testing.T, n network) {
	const stored = `SELECT d.imsi, d.msisdn, encode(c.k, 'hex') FROM private_identities d
		JOIN credentials c ON c.private_identity_id = d.id WHERE d.identity = 'carol@ims.example.org'`
	v := n.signIn(t, writeToken)
	p := v.open("/subscribers").follow("New subscriber").submit("Save", "name", "carol", "private", "carol@ims.example.org", "imsi", "12",
		"msisdn", "+1 555 010-0077", "k", key, "public", "sip:carol@ims.example.org\ntel:+15550100077", "profile", "telephony").
		expect(422).shows("#imsi-hint", "6 to 15 digits").shows("#k-hint", "enter it again")
	if markup, _ := p.Html(); strings.Contains(markup, key) {
		t.Error("the page has the key")
	}
	p.submit("Save", "imsi", "001010000000077", "name", "alice").expect(409).shows("#name-hint", "another subscriber")
	p.submit("Save", "imsi", "001010000000001").expect(422).shows("#imsi-hint", "alice")
	p = p.submit("Save", "imsi", "001010000000077", "k", key, "opc", key).expect(200).
		shows("#public", "tel:+15550100077 not registered main telephony").shows("#private", "IMS-AKA").follow("Edit")

	// What the form doesn't show is no conflict, and is kept.
	n.db.Exec("UPDATE public_identities SET barred = true WHERE identity = 'tel:+15550100077'")
	p.submit("Save", "msisdn", "15550100078", "public", "sip:carol@ims.example.org\ntel:+1-555-010-0077\nsip:c@ims.example.org").
		expect(200).shows("#public", "tel:+15550100077 barred", "sip:c@ims.example.org not registered main telephony")
	n.db.Expect("001010000000077|15550100078|"+key, stored)

	p = p.submit("Save", "imsi", "001010000000079").expect(409).shows("#conflict del", "15550100078", "sip:c@ims.example.org")
	n.db.Expect("001010000000077|15550100078|"+key, stored)
	p.submit("Save over their change").expect(200)
	n.db.Expect("001010000000079|15550100077|"+key, stored)
}

func subscriberYAML(t *testing.T, n network) {
	v := n.signIn(t, writeToken)
	p := v.open("/subscriber/yaml")
	p.submit("Save", "text", p.edited("name: carol", "name: alice")).expect(409)
	p.submit("Save", "text", "peers: []").expect(422).shows("[role=alert]", "one subscriber")
	p.submit("Save", "text", "subscribers:\n\t- name: dan").expect(422).shows("[role=alert]", "Line 2")
	p.submit("Save", "text", "subscribers: [{name: '007'}]").expect(200).shows("h1", "007")

	// Saving what is shown changes nothing, whatever the data.
	for _, data := range []string{"\n <a/>\r\n\t<b/> \r", " <a/>\n<b/>\n\n", "\t<a/>\n", "\n", "a\u0085b\u2028c\u007f\uFEFF: #", "null", "", "0x10", "- a: |\n  b "} {
		n.db.Exec(`INSERT INTO repository_data (subscriber_id, data_owner, service_indication, service_data)
			SELECT subscriber_id, data_owner, md5($1), $1 FROM public_identities WHERE identity = $2`, data, alice)
	}
	const changes = "SELECT (SELECT count(*) FROM audit_trail), (SELECT count(*) FROM repository_data_history)"
	before := n.db.Query(changes)
	for _, name := range []string{"alice", "bob", "pbx", "007"} {
		v.subscriber(name).follow("Edit as YAML").submit("Save").expect(200)
	}
	n.db.Expect(before, changes)

	p = v.subscriber("alice").follow("Edit as YAML")
	equal(t, strings.Contains(p.Text(), "a1a1"), false)
	p.submit("Save", "text", p.edited("name: alice", "name: eve")).expect(422).shows("[role=alert]", `must stay "alice"`)
	wrong := p.edited(`"0011223344556601"`, "nonsense")
	p = p.submit("Save", "text", wrong).expect(422).shows("[role=alert]", "Line ", "private_identities[0].imeisv")
	equal(t, p.Find("#text").Text(), wrong)

	n.db.Exec("UPDATE private_identities SET sms_centre = '15550100999' WHERE imsi = '001010000000001'")
	p.submit("Save", "text", p.edited("nonsense", "0011223344556602")).expect(409).shows("#conflict del", "15550100999").
		submit("Save over their change").expect(200).shows("#private", "IMS-AKA")
	n.db.Expect("0011223344556602", "SELECT imeisv FROM private_identities WHERE imsi = '001010000000001'")
}

func editingData(t *testing.T, n network) {
	as := n.node.Connect(tas)
	defer as.Close()
	const text = "\n<a>\r\n\t<b/> \n<c/>\r<d/>\n</a>"
	as.Update(alice, h.Version("Lines", 0, text)).Expect(h.Success)
	p := n.signIn(t, writeToken).subscriber("alice").submit("Write it", "service_indication", "Lines")
	p.submit("Save").expect(200)
	as.Pull(alice, "Lines").ExpectData(h.Version("Lines", 0, text))
	edited := strings.Replace(text, "<d/>", "<e/>", 1)
	p = p.submit("Save", "text", p.edited("<d/>", "<e/>")).expect(200).follow("Edit data")
	as.Pull(alice, "Lines").ExpectData(h.Version("Lines", 1, edited))

	as.Update(alice, h.Version("Lines", 2, "<theirs/>")).Expect(h.Success)
	p = p.submit("Save", "text", "<mine/>").expect(409).shows("#conflict del", "<theirs/>").shows("#text", "<mine/>")
	as.Pull(alice, "Lines").ExpectData(h.Version("Lines", 2, "<theirs/>"))
	as.Update(alice, h.Removal("Lines", 3)).Expect(h.Success)
	p.submit("Save over their change").expect(409).submit("Save over their change").expect(200)
	as.Pull(alice, "Lines").ExpectData(h.Version("Lines", 4, "<mine/>")) // An AS may still hold any lower number.

	n.db.Exec(`UPDATE repository_data SET service_data = '<x:a/>', namespaces = '{"x": "urn:x"}' WHERE service_indication = 'Lines'`)
	p.open(p.request.URL.RequestURI()).submit("Save", "text", "<x:b/>").expect(200).shows("#current", "urn:x", "<x:b/>")
}

func history(t *testing.T, n network) {
	as := n.node.Connect(tas)
	defer as.Close()
	for i, data := range []string{"<r><a/><b/></r>", "<r><a/><c/></r>", "<r><c/></r>"} {
		as.Update(alice, h.Version("Old", i, data)).Expect(h.Success)
	}
	p := n.signIn(t, writeToken).subscriber("alice").submit("Show its history", "service_indication", "Old").shows("#history", tas+" sh")
	equal(t, p.text("#changes h2, #changes tr"), "From version 1 to version 2 1 1 <r> 2 - <a/> 3 2 <c/> 4 3 </r>")
	oldest := p.labelled("input", "From version 0").AttrOr("value", "")
	equal(t, p.submit("Compare", "from", oldest).text("del, ins"), "- <a/> - <b/> + <c/>")
	p.submit("Compare", "from", "1").expect(404)

	restored := p.submit("Restore version 0").expect(200)
	as.Pull(alice, "Old").ExpectData(h.Version("Old", 3, "<r><a/><b/></r>"))
	p.submit("Restore version 1").expect(409)

	as.Update(alice, h.Removal("Old", 4)).Expect(h.Success)
	restored.reloadUntil("#current", "deleted").submit("Restore version 2").expect(200)
	as.Pull(alice, "Old").ExpectData(h.Version("Old", 5, "<r><c/></r>"))
}

func permissions(t *testing.T, n network) {
	const granted = `SELECT string_agg(operation || ' ' || data_reference, ', ' ORDER BY operation, data_reference), min(addresses::text)
		FROM peer_permissions JOIN peers p ON p.id = peer_id WHERE origin_host = $1`
	p := n.signIn(t, writeToken).open("/peers").follow(watcher)
	// TS 29.328 table 7.6.1 has Sh-Update for five references, and no Sh-Pull for one of its 26.
	equal(t, [3]int{p.count("[name=update]"), p.count("[name=update][checked]"), p.count("[name=pull][checked]")}, [3]int{5, 0, 25})
	p.submit("Save", "update", "IMSI").expect(422).shows("[role=alert]", "7.6.1")
	p.submit("Save", "pull", "IMSI", "pull", "MSISDN", "update", "DSAI", "subscribe", "IMSUserState").expect(200)
	n.db.Expect("pull 17, pull 32, subscribe 11, update 19|{127.0.0.0/8,::1/128}", granted, watcher)

	p.submit("Save", "pull", "IMSI", "subscribe", "DSAI").expect(409).shows("#conflict del", "update DSAI").submit("Save over their change").expect(200)
	n.db.Expect("pull 32, subscribe 19|{127.0.0.0/8,::1/128}", granted, watcher)
}
