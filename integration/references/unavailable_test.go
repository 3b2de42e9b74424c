package references_test

import (
	"fmt"
	"testing"

	h "pghss/integration/harness"
)

// marks is how step 5 of TS 29.328 6.1.1.1 shows each kind of data that sip:bare lacks. The rest is left out.
var marks = map[uint32][]string{
	0:  {"RepositoryData=Notes,0"},
	12: ims("SCSCFName="),
	13: ims("IFCs="),
	14: {csPath + "="},
	15: nil,
	16: nil,
	17: {"PublicIdentifiers="},
	19: nil,
	21: nil,
	22: ims("+3/IPv4Address=", "+3/IPv6Prefix="),
	23: nil,
	24: nil,
	27: ims("+4/STN-SR="),
	28: nil,
	29: nil,
	30: ims("+4/CSRN="),
	31: nil,
	32: {"+5/IMSI="},
	34: nil,
	35: nil,
}

func nothingAvailableMeansNoUserData(t *testing.T, s hss) {
	for reference, mark := range marks {
		t.Run(fmt.Sprint(reference), func(t *testing.T) {
			if reference != 30 { // Step 4b has the empty CSRN whatever else is there.
				mark = nil
			}
			expect(t, pull(s.plain, bare, keyed(reference)...), mark...)
			expect(t, pull(s.efficient, bare, keyed(reference)...), mark...)
		})
	}
	expect(t, pull(s.efficient, bare, keyed(0, ref(12), ref(17), ref(27), ref(32))...))
	expect(t, locate(s.efficient, bare, ps, requestedNodes.Uint(mme|sgsn|twan|amf)))
}

func unavailableDataIsMarkedBesideOtherData(t *testing.T, s hss) {
	const available = "Sh-IMS-Data/IMSUserState=0"
	for reference, mark := range marks {
		t.Run(fmt.Sprint(reference), func(t *testing.T) {
			expect(t, pull(s.efficient, bare, keyed(reference, ref(11))...), append([]string{available}, mark...)...)
		})
	}
	expect(t, pull(s.efficient, bare, ref(11), ref(10), h.IdentitySet.Uint(registeredSet)), available, "PublicIdentifiers=")
	expect(t, locate(s.efficient, bare, ref(11), ref(15), ps, requestedNodes.Uint(mme|sgsn)), available, psPath+"=", epsPath+"=")

	// Alice has an MME and no SGSN. Requested-Nodes asks for several things even without Notif-Eff.
	for _, as := range []*h.AS{s.plain, s.efficient} {
		expect(t, locate(as, alice, ps, requestedNodes.Uint(mme|sgsn)), epsPath+"/MMEName=mme.example.org", psPath+"=")
	}
}

// Step 10 of 6.1.3.1.
func subscriptionAnswerMarksUnavailableData(t *testing.T, s hss) {
	for _, as := range []*h.AS{s.plain, s.efficient} {
		for _, reference := range []uint32{12, 13, 22} {
			expect(t, subscribe(as, bare, keyed(reference, sendData)...), marks[reference]...)
			expect(t, subscribe(as, bare, keyed(reference, h.SendDataIndication.Uint(0))...))
		}
		expect(t, subscribe(as, bare, ref(10), h.IdentitySet.Uint(registeredSet), sendData), "PublicIdentifiers=")
	}
}
