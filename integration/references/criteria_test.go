package references_test

import (
	"testing"

	h "pghss/integration/harness"
)

var smsName = serverName.Text("sip:sms.ims.example.org")

// TS 29.328 6.1.1.1 and 7.6.11. Mum's mmtel is inactive, and her tel URI's is not.
func filterCriteriaAreThoseOfTheServerName(t *testing.T, s hss) {
	expect(t, pull(s.plain, mumTel, ref(13), tasName), criteria("tas", 10, 11, 12)...)
	expect(t, pull(s.plain, mum, ref(13), tasName), criteria("tas", 10, 12)...)
	expect(t, pull(s.plain, mum, ref(13), smsName), criteria("sms", 20)...)
	expect(t, pull(s.plain, mum, ref(13), serverName.Text("SIP:SMS.ims.example.org")), criteria("sms", 20)...)
	expect(t, pull(s.plain, mum, ref(13), serverName.Text("sip:other.ims.example.org")))
}

func dsaiExistsByRowOrByProfile(t *testing.T, s hss) {
	video, unbound, unknown := dsaiTag.Text("video"), dsaiTag.Text("unbound"), dsaiTag.Text("unknown")
	expect(t, pull(s.plain, mum, ref(19), tasName, mmtel), ims("+2/DSAI=mmtel,1")...)
	expect(t, pull(s.plain, mum, ref(19), tasName, video), ims("+2/DSAI=video,0")...)
	expect(t, pull(s.plain, mum, ref(19), tasName, unbound), ims("+2/DSAI=unbound,1")...)
	expect(t, pull(s.efficient, mum, ref(19), tasName, mmtel, video), ims("+2/DSAI=mmtel,1", "+2/DSAI=video,0")...)
	// 6.1.1.1 has no step like 3a of 6.1.3.1: to a pull, an unknown DSAI is unavailable data.
	expect(t, pull(s.plain, mum, ref(19), tasName, unknown))
	expectResult(t, subscribe(s.plain, mum, ref(19), tasName, unknown), dsaiNotAvailable)
	expectResult(t, unsubscribe(s.plain, mum, ref(19), tasName, unknown), dsaiNotAvailable)
}

// Step 4a of 6.1.2.1, and 7.6.11.
func TestDSAIUpdateMasksCriteriaWhoseTagsAreAllInactive(t *testing.T) {
	s := start(t)
	set := func(as *h.AS, name, tag, value string) h.Received {
		return update(as, name, imsData("", dsaiXML(tag, value)), ref(19))
	}
	expect(t, set(s.plain, mum, "video", "1"))
	expect(t, pull(s.plain, mum, keyed(13)...), criteria("tas", 10)...)
	expect(t, set(s.plain, mum, "mmtel", "0"))
	expect(t, pull(s.plain, mum, keyed(13)...), criteria("tas", 10, 11, 12)...)
	expectResult(t, set(s.plain, mum, "unknown", "1"), dsaiNotAvailable)
	expectResult(t, set(s.plain, bare, "mmtel", "1"), dsaiNotAvailable)

	// Only the AS that the criteria trigger may update their DSAI, whatever Server-Name it claims.
	owner := s.node.Connect(sms)
	expectResult(t, set(s.plain, mum, "messaging", "1"), h.CannotBeModified)
	expectResult(t, update(s.plain, mum, imsData("", dsaiXML("messaging", "1")), ref(19), smsName), h.CannotBeModified)
	expectResult(t, set(s.plain, mum, "unbound", "0"), h.CannotBeModified)
	expectResult(t, set(owner, mum, "mmtel", "1"), h.CannotBeModified)
	expect(t, pull(owner, mum, ref(13), smsName), criteria("sms", 20)...)
	expect(t, set(owner, mum, "messaging", "1"))
	expect(t, pull(owner, mum, ref(13), smsName))

	// All the identities that match a wildcard share its DSAIs.
	expect(t, set(s.plain, "sip:room-1@ims.example.org", "mmtel", "1"))
	expect(t, pull(s.plain, "sip:room-2@ims.example.org", keyed(19)...), ims("+2/DSAI=mmtel,1")...)
	expect(t, pull(s.plain, conference, keyed(19)...), ims("+2/DSAI=mmtel,0")...)
}
