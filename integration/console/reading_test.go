package console_test

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func search(t *testing.T, n network) {
	v := n.signIn(t, readToken)
	for text, name := range map[string]string{
		"alice": "alice", "+1 555 010-0011": "alice", "001010000000002": "bob", "tel:+1-555-010-0002": "bob",
		"bob-phone@devices.example.org": "bob", "tablet@ims.example.org": "reception", "sip:room-7@ims.example.org": "conferencing",
	} {
		equal(t, v.open("/subscribers?q="+url.QueryEscape(text)).text("h1"), name)
	}
	v.open("/subscribers?q=ali").shows("main", "Nothing matches ali")
	n.db.Exec("INSERT INTO subscribers (name) VALUES ('15550100003')")
	v.open("/subscribers?q=15550100003").shows("tbody", "15550100003 name", "reception msisdn").follow("reception")
}

func subscriberPage(t *testing.T, n network) {
	v := n.signIn(t, readToken)
	p := v.subscriber("alice").
		shows("#public", "tel:+15550100001 registered phone alice telephony", "barred", "DSAI mmtel: active").
		shows("#private", "001010000000001 15550100001 also 15550100011 IMS-AKA", "cell_id: 25601", "name: mme.epc.example.org").
		shows("#scscf", "sip:scscf.ims.example.org").
		shows("#criteria", "sip:sms.ims.example.org priority 2", "<Method>MESSAGE</Method>").
		shows("#documents", "MMTEL-Services version 0", `<communication-diversion active="false">`)
	equal(t, strings.Contains(p.Find("#documents pre").Text(), "<forward-to>\n            <target>"), true)
	equal(t, strings.Contains(p.Text(), "a1a1") || strings.Contains(p.Text(), "a2a2"), false)
	v.subscriber("reception").shows("#public", "registered desk@ims.example.org: registered").shows("#private", "tablet@ims.example.org none")
	v.subscriber("pbx").shows("#public", "wildcarded impu not registered trunk")
}

func previewEqualsSh(t *testing.T, n network) {
	form := n.signIn(t, readToken).subscriber("alice").follow("Preview a UDR")
	old := n.node.Connect(tas)
	defer old.Close()
	as := old.WithFeatures(h.NotifEff | h.UpdateEff | h.UpdateEffEnhance | h.AdditionalMSISDN)
	udr := func(as *h.AS, user string, avps ...h.AVP) *h.Message {
		return as.Request(h.UserDataCommand, h.User(user)).Add(avps...)
	}
	reference := h.DataReference.Uint
	for _, c := range []struct {
		request *h.Message
		result  h.Result
		fields  []string
	}{
		{as.UDR(alice, mmtel, "Absent"), h.Success, []string{"service_indications", mmtel + "\nAbsent"}},
		{udr(as, alice, reference(17)), h.Success, []string{"reference", "MSISDN"}},
		{udr(old, alice, reference(17)), h.Success, []string{"reference", "MSISDN", "feature", "none"}},
		{udr(as, alice, reference(10), h.IdentitySet.Uint(3)), h.Success, []string{"identity_set", "ALIAS_IDENTITIES"}},
		{udr(as, alice, reference(15), h.Code{Number: 706, Vendor: h.Vendor3GPP, Mandatory: true}.Uint(0)), h.Success, []string{"reference", "UserState", "domain", "cs"}},
		{udr(old, alice, reference(11), reference(12)), h.AVPOccursTooManyTimes, []string{"reference", "11", "reference", "12", "feature", "none"}},
		{udr(as, alice, reference(0)), h.MissingAVP, []string{"reference", "RepositoryData"}},
		{udr(as, "sip:nobody@ims.example.org", reference(11)), h.UserUnknown, []string{"reference", "11", "user", "sip:nobody@ims.example.org"}},
		{udr(as, alice, reference(32), h.UserName.Text("other")), h.IdentitiesDontMatch, []string{"reference", "IMSI", "user_name", "other"}},
	} {
		answer := as.Do(c.request).Expect(c.result)
		p := form.submit("Show the answer", append(c.fields, "origin_host", tas)...).expect(200).shows("#result", strconv.Itoa(int(c.result.Code)))
		equal(t, strings.Contains(p.text("#result"), "Experimental"), c.result.Experimental)
		equal(t, p.Find("#user-data").Text(), answer.Get(h.UserData).Text())
		equal(t, p.Find("#error-message").Text(), answer.Get(h.ErrorMessage).Text())
	}
	form.submit("Show the answer", "origin_host", "stranger.example.org", "reference", "IMSI").shows("#answer", "5102", "no permission")
	form.submit("Show the answer", "origin_host", tas).expect(422).shows("[role=alert]", "choose a Data-Reference")
	form.submit("Show the answer", "origin_host", tas, "user", "who?", "reference", "IMSI").expect(422).shows("[role=alert]", `"who?"`)
}

func storedText(t *testing.T, n network) {
	const (
		name       = `../"'><script>x</script>&amp;?#+ %41`
		indication = `"><img src=x onerror=y>&id=1`
		data       = `</textarea></pre><script>x</script><a href="javascript:y">&lt;</a>`
	)
	v := n.signIn(t, writeToken)
	p := v.open("/subscriber/edit").submit("Save", "name", name, "private", "<b>@ims.example.org", "public", "sip:odd@ims.example.org").expect(200)
	equal(t, p.Find("h1").Text(), name)
	refused := p.submit("Write it", "service_indication", indication).submit("Save", "text", data).expect(422)
	equal(t, refused.Find("#text").Text(), data)
	saved := refused.submit("Save", "text", "<pre><textarea>"+data).expect(200)
	n.db.Expect("<pre><textarea>"+data, "SELECT service_data FROM repository_data WHERE service_indication = $1", indication)
	p = saved.follow(name)
	for _, p := range []page{
		refused, saved, p, p.follow("History"), p.follow("Edit data"), p.follow("Edit"), p.follow("Edit as YAML"), v.open("/subscribers"),
		v.open("/subscribers?q=" + url.QueryEscape(indication)), v.open("/notifications?subscriber=" + url.QueryEscape(name)),
		p.follow("Preview a UDR").submit("Show the answer", "origin_host", tas, "service_indications", indication),
	} {
		equal(t, p.count(`script, main img, style, [style], [onerror], [href^="javascript"]`), 0)
		if markup, _ := p.Find("main").Html(); !strings.Contains(markup, "&lt;script&gt;") && !strings.Contains(markup, "&lt;img") {
			t.Errorf("%s does not show the text", p.request.URL)
		}
	}
}

func paging(t *testing.T, n network) {
	v := n.signIn(t, readToken)
	walk := func(path, section string) (rows int) {
		t.Helper()
		for p := v.open(path); ; {
			shown := p.count(section + " tbody tr")
			if shown == 0 || shown > 25 {
				t.Fatalf("%s has %d rows in %s", p.request.URL, shown, section)
			}
			rows += shown
			next, more := p.Find(section + " a[rel=next]").Attr("href")
			if !more {
				return rows
			}
			p = v.open(next)
		}
	}
	n.db.Exec("INSERT INTO subscribers (name) SELECT 'many &' || i FROM generate_series(1, 60) i")
	n.db.Expect(strconv.Itoa(walk("/subscribers", "#subscribers")), "SELECT count(*) FROM subscribers")

	n.db.Exec(`INSERT INTO notification_failures (origin_host, subscriber_id, identity, identity_type, requested_identity, data_reference,
		access_key, kind, created_at, attempts, reason)
		SELECT 'as' || i % 3, 999, 'sip:gone', 'public_user', 'sip:gone', 11, '', 'rendered', now(), 1, 'too old' FROM generate_series(1, 90) i`)
	equal(t, walk("/notifications?origin_host=as1", "#failed"), 30)

	var identities strings.Builder
	for i := range 30 {
		fmt.Fprintf(&identities, "sip:line%d@ims.example.org\n", i)
	}
	n.signIn(t, writeToken).open("/subscriber/edit").submit("Save", "name", "lines", "private", "lines@ims.example.org", "public", identities.String()).expect(200)
	equal(t, walk("/subscriber?name=lines", "#public"), 30)
}
