package references_test

import (
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// Notif-Eff in TS 29.329 table 7.1.1.
func combinedPullIsTheUnionOfItsParts(t *testing.T, s hss) {
	for _, id := range identityTypes {
		t.Run(id.name, func(t *testing.T) {
			request := []h.AVP{notes, tasName, cs, stored, mmtel}
			var want []string
			for _, r := range table {
				if strings.Contains(r.operations, "P") && strings.Contains(r.keys, id.key) {
					request, want = append(request, ref(r.reference)), append(want, r.contentFor(id)...)
				}
			}
			expect(t, pull(s.efficient, id.user, request...), want...)
		})
	}
	// One reference that isn't allowed fails them all (steps 1 and 3 of TS 29.328 6.1.1.1).
	expectResult(t, pull(s.efficient, alice, ref(11), ref(25)), h.CannotBeRead)
	expectResult(t, pull(s.efficient, "15550100001", ref(17), ref(11)), h.OperationNotAllowed)
}

// TS 29.329 V6.4.0 has one Data-Reference and one Identity-Set in a request.
func release6ServerCannotCombine(t *testing.T, s hss) {
	sets := keyed(10, h.IdentitySet.Uint(implicitSet))
	for _, as := range []*h.AS{s.plain, s.plain.WithFeatures(h.UpdateEff | h.AdditionalMSISDN)} {
		expectFailed(t, pull(as, alice, ref(11), ref(12)), h.AVPOccursTooManyTimes, h.DataReference)
		expectFailed(t, subscribe(as, alice, ref(11), ref(12)), h.AVPOccursTooManyTimes, h.DataReference)
		expectFailed(t, pull(as, alice, sets...), h.AVPOccursTooManyTimes, h.IdentitySet)
		expectFailed(t, subscribe(as, alice, sets...), h.AVPOccursTooManyTimes, h.IdentitySet)
	}
}

// In TS 29.329 V6.4.0 6.1.1, Requested-Domain may repeat.
func release6ServerMayAskForBothDomains(t *testing.T, s hss) {
	expect(t, pull(s.plain, roamer, ref(15), cs, ps), "CSUserState=0", "PSUserState=1")
}

// Steps 7 to 8a of 6.1.3.1.
func TestSubscriptionToSeveralReferencesIsAllOrNothing(t *testing.T) {
	s := start(t)
	const subscribed = "SELECT string_agg(data_reference::text, ' ' ORDER BY data_reference) FROM sh_subscriptions"
	failing := []struct {
		user string
		avps []h.AVP
		want h.Result
	}{
		{alice, []h.AVP{ref(17)}, h.CannotBeNotified},
		{alice, []h.AVP{ref(18)}, h.OperationNotAllowed},
		{alice, []h.AVP{ref(19), tasName, mmtel, dsaiTag.Text("unknown")}, dsaiNotAvailable},
		{alice, []h.AVP{ref(0), notes, h.ServiceIndication.Text("Absent")}, h.SubsDataAbsent},
		{family, []h.AVP{ref(28)}, h.MissingAVP},
		{"15550100001", keyed(10, h.IdentitySet.Uint(aliasSet)), h.OperationNotAllowed},
	}
	for _, c := range failing {
		expectResult(t, subscribe(s.efficient, c.user, slices.Concat([]h.AVP{ref(16)}, c.avps)...), c.want)
		s.db.Expect("", subscribed)
	}

	expect(t, subscribe(s.efficient, alice, keyed(10, h.IdentitySet.Uint(aliasSet), ref(11), ref(16), ref(0), notes)...))
	for _, c := range failing {
		expectResult(t, unsubscribe(s.efficient, c.user, slices.Concat([]h.AVP{ref(16)}, c.avps)...), c.want)
		s.db.Expect("0 10 10 11 16", subscribed)
	}
	expect(t, unsubscribe(s.efficient, alice, keyed(10, ref(16), ref(12))...))
	s.db.Expect("0 10 11", subscribed)
}

// The end of 6.1.2.1, and table 6.1.2.2.
func TestUpdateOfSeveralReferencesIsAllOrNothing(t *testing.T) {
	s := start(t)
	as := s.plain.WithFeatures(h.UpdateEff | h.UpdateEffEnhance)
	four := []h.AVP{ref(0), ref(19), ref(24), ref(27)}
	document := func(sequence, tag string) string {
		return repositoryXML("New", "0", "<a>new</a>") + repositoryXML("Notes", sequence, "<a>changed</a>") +
			imsData("", dsaiXML(tag, "1"), gatewayXML("15550180001"), stnSRXML("15550180002"))
	}
	read := func() h.Received {
		return pull(s.efficient, alice, slices.Concat(four, []h.AVP{notes, h.ServiceIndication.Text("New"), mmtel, tasName})...)
	}

	answer := update(as, alice, document("7", "mmtel"), four...)
	expectFailing(t, answer, h.OutOfSync, 0)
	if id := answer.Get(h.RepositoryDataID).Members(); id.Get(h.ServiceIndication).Text() != "Notes" || id.Get(h.SequenceNumber).Uint() != 7 {
		t.Errorf("Repository-Data-ID does not name Notes 7, in %s", answer)
	}
	expectFailing(t, update(as, alice, document("1", "unknown"), four...), dsaiNotAvailable, 19)
	expectFailing(t, update(as, bare, repositoryXML("New", "0", "<a/>")+imsData("", "", gatewayXML("1"), stnSRXML("2")), ref(0), ref(24), ref(27)), h.OperationNotAllowed, 27)
	expect(t, pull(s.efficient, bare, ref(0), h.ServiceIndication.Text("New"), ref(24)))

	// Update-Eff-Enhance needs Update-Eff, and only with it may a PUA have a Data-Reference (TS 29.329 6.1.3, 6.1.4).
	for _, unable := range []*h.AS{s.plain, s.plain.WithFeatures(h.UpdateEff), s.plain.WithFeatures(h.UpdateEffEnhance)} {
		expectFailed(t, update(unable, alice, document("1", "mmtel"), four...), h.AVPOccursTooManyTimes, h.DataReference)
		expectFailing(t, update(unable, alice, imsData("", dsaiXML("unknown", "1")), ref(19)), dsaiNotAvailable, -1)
	}
	expect(t, read(), slices.Concat([]string{"RepositoryData=Notes,0,alice", "RepositoryData=New,0"},
		ims("+2/DSAI=mmtel,0", "+4/STN-SR=15550199999"), gateway("15550190001"))...)

	expectFailing(t, update(as, alice, document("1", "mmtel"), four...), h.Success, -1)
	expect(t, read(), slices.Concat([]string{"RepositoryData=Notes,1,changed", "RepositoryData=New,0,new"},
		ims("+2/DSAI=mmtel,1", "+4/STN-SR=15550180002"), gateway("15550180001"))...)
}

// Table 6.1.2.2 asks for the Data-Reference whichever step fails.
func TestUpdateOfSeveralReferencesNamesTheOneRefusedEarly(t *testing.T) {
	s := start(t)
	as := s.plain.WithFeatures(h.UpdateEff | h.UpdateEffEnhance)
	expectFailing(t, update(as, alice, repositoryXML("New", "0", "<a/>")+imsData(psiXML("0")), ref(0), ref(18)), h.OperationNotAllowed, 18)
	expectFailing(t, update(as, alice, repositoryXML("New", "0", "<a/>"), ref(0), ref(11)), h.CannotBeModified, 11)
	expect(t, pull(s.plain, alice, ref(0), h.ServiceIndication.Text("New")))
}

// expectFailing checks the result of a PUA and its Data-Reference, which is -1 if absent.
func expectFailing(t *testing.T, answer h.Received, want h.Result, reference int64) {
	t.Helper()
	if got := answer.Get(h.DataReference).Uint(); expectResult(t, answer, want) && got != reference {
		t.Errorf("the failing Data-Reference is %d, want %d", got, reference)
	}
}
