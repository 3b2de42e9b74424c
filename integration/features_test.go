package integration_test

import (
	"testing"

	h "pghss/integration/harness"
)

// TS 29.229 7.2.1. The harness checks on every answer that the AVP is there with M clear.
func TestEveryAnswerListsAllOurFeatures(t *testing.T) {
	_, _, as := serving(t)
	ours := as.Pull(alice, mmtel).Get(h.SupportedFeatures)
	members := ours.Members()
	bits := members.Get(h.FeatureList).Uint()
	if members.Get(h.VendorID).Uint() != h.Vendor3GPP || members.Get(h.FeatureListID).Uint() != 1 || bits&3 != h.NotifEff|h.UpdateEff || bits > 15 {
		t.Fatalf("Supported-Features is %v, want list 1 of 3GPP with Notif-Eff, Update-Eff and no undefined bit", members)
	}
	for _, asker := range []*h.AS{as, as.WithFeatures(0), as.WithFeatures(h.NotifEff), as.WithFeatures(1 << 20)} {
		for _, request := range append(eachProcedure(asker, alice), eachProcedure(asker, nobody)...) {
			asker.Do(request).ExpectText(h.SupportedFeatures, ours.Text())
		}
	}
	as.WithFeatures(uint32(bits)).Pull(alice, mmtel).Expect(h.Success)
}

func TestUnknownFeatureFailsOnlyWithTheMBit(t *testing.T) {
	_, _, as := serving(t)
	for _, features := range []h.AVP{h.Features(1, h.NotifEff|1<<4), h.Features(1, 1<<31), h.Features(2, 1)} {
		for _, request := range eachProcedure(as, alice) {
			as.Do(request.Add(features)).Expect(h.FeatureUnsupported)
		}
		features.Mandatory = false
		as.Do(as.UDR(alice, mmtel).Add(features)).ExpectData(version(mmtel, 0))
	}

	// The known bits of an optional list count, and those of another list don't.
	partlyKnown, otherList := h.Features(1, h.NotifEff|1<<31), h.Features(2, h.NotifEff)
	partlyKnown.Mandatory, otherList.Mandatory = false, false
	as.Do(as.UDR(alice, mmtel, voicemail).Add(otherList, partlyKnown)).ExpectData(version(mmtel, 0), version(voicemail, 0))
	as.Do(as.UDR(alice, mmtel, voicemail).Add(otherList)).Expect(h.AVPOccursTooManyTimes)
}

func TestRepetitionNeedsItsFeatureInThatRequest(t *testing.T) {
	db, _, as := serving(t)
	as.WithFeatures(h.NotifEff).Pull(alice, mmtel, voicemail).Expect(h.Success)

	for _, plain := range []*h.AS{as, as.WithFeatures(h.UpdateEff)} {
		for _, build := range []func(string, ...string) *h.Message{plain.UDR, plain.SNR} {
			// RFC 6733 7.1.5: Failed-AVP holds the first one too many.
			if got := as.Do(build(alice, mmtel, voicemail)).ExpectFailed(h.AVPOccursTooManyTimes, h.ServiceIndication); got.Text() != voicemail {
				t.Errorf("Failed-AVP holds %q, want %q", got.Text(), voicemail)
			}
			as.Do(build(alice, mmtel).Add(h.DataReference.Uint(11))).ExpectFailed(h.AVPOccursTooManyTimes, h.DataReference)
			as.Do(build(alice).Set(h.DataReference.Uint(10)).Add(h.IdentitySet.Uint(0), h.IdentitySet.Uint(1))).
				ExpectFailed(h.AVPOccursTooManyTimes, h.IdentitySet)
		}
		as.Do(plain.PUR(alice, version(mmtel, 1)).Add(h.DataReference.Uint(27))).ExpectFailed(h.AVPOccursTooManyTimes, h.DataReference)
	}
	for _, plain := range []*h.AS{as, as.WithFeatures(h.NotifEff)} {
		plain.Update(alice, version(mmtel, 1), version(voicemail, 1)).ExpectFailed(h.InvalidAVPValue, h.UserData)
	}
	// Table 6.1.2.2: Repository-Data-ID belongs to Update-Eff.
	as.Update(alice, version(mmtel, 9)).Expect(h.OutOfSync).ExpectText(h.RepositoryDataID, "")
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
	db.Expect("0", subscriptionCount)
}
