package integration_test

import (
	"testing"

	h "pghss/integration/harness"
)

func TestPullReturnsTheDocumentOfThatIdentityAndService(t *testing.T) {
	_, _, as := serving(t)
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0)).ExpectText(h.OriginHost, h.HSSHost).ExpectText(h.OriginRealm, h.Realm)
	as.Pull(alice, voicemail).ExpectData(version(voicemail, 0))
	as.Pull(bob, mmtel).ExpectData(bobsData)
	as.Pull(nobody, mmtel).Expect(h.UserUnknown)

	// TS 29.328 6.1.1.1 step 5: absent data is a success with no User-Data.
	for _, indication := range []string{absent, "mmtel-services", mmtel + " ", "%", "' OR ''='"} {
		as.Pull(alice, indication).ExpectData()
	}
	as.Pull(bob, voicemail).ExpectData()
}

func TestPullOfSeveralServicesMarksTheAbsentOnes(t *testing.T) {
	_, _, as := serving(t)
	as = as.WithFeatures(h.NotifEff)
	as.Pull(alice, mmtel, voicemail).ExpectData(version(mmtel, 0), version(voicemail, 0))
	as.Pull(alice, absent, mmtel).ExpectData(h.Removal(absent, 0), version(mmtel, 0))
	as.Pull(alice, absent, "Also absent").ExpectData()
	as.Pull(alice, absent).ExpectData()
}

// Service-Indication is an OctetString, so it may hold what neither PostgreSQL's text nor XML can.
func TestBinaryServiceIndicationIsNoDatabaseFault(t *testing.T) {
	_, _, as := serving(t)
	as = as.WithFeatures(h.NotifEff)
	for _, indication := range []string{"a\x00b", "\xff\xfe", "a\x01b"} {
		for _, request := range []*h.Message{as.UDR(alice, indication), as.UDR(alice, mmtel, indication), as.SNR(alice, indication)} {
			as.Do(request).ExpectFailed(h.InvalidAVPValue, h.ServiceIndication)
		}
	}
}

func TestPullGoesOnWhileTheRowIsLocked(t *testing.T) {
	db, _, as := serving(t, patient...)
	writer := db.Begin(changeSQL(mmtel, 1))
	waiting := as.Send(as.PUR(alice, version(mmtel, 1)))
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
	writer.Rollback()
	waiting.Wait().Expect(h.Success)
}
