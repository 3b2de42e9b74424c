package integration_test

import (
	"testing"

	h "pghss/integration/harness"
)

// TS 29.328 6.1.1.1, 6.1.2.1 and 6.1.3.1. Each request is wrong at one step and at every later one.
func TestChecksRunInTheOrderOfTheStandard(t *testing.T) {
	_, node, as := serving(t, "--max-service-data", "10")
	powerless := node.Connect("powerless.ims.example.org")
	unknown, known := h.UserIdentity.Group(h.MSISDN.Text("\x51\x55\x10\x90\x99\xf9")), h.UserIdentity.Group(h.MSISDN.Text(aliceMSISDN))
	wrongName, rightName := h.UserName.Text(bobPrivate), h.UserName.Text(alicePrivate)

	for i, procedure := range []struct {
		build func(*h.AS) *h.Message
		last  h.Result
	}{
		{func(as *h.AS) *h.Message { return as.UDR(alice, absent) }, h.Success},
		{func(as *h.AS) *h.Message { return as.PUR(alice, h.Version(mmtel, 9, dataOfSize(11))) }, h.OutOfSync},
		{func(as *h.AS) *h.Message { return as.SNR(alice, absent) }, h.SubsDataAbsent},
	} {
		powerless.Do(procedure.build(powerless).Set(unknown).Add(wrongName)).Expect(forbidden[i])
		as.Do(procedure.build(as).Set(unknown).Add(wrongName)).Expect(h.UserUnknown)
		as.Do(procedure.build(as).Set(known).Add(wrongName)).Expect(h.IdentitiesDontMatch)
		as.Do(procedure.build(as).Set(known).Add(rightName)).Expect(h.OperationNotAllowed)
		as.Do(procedure.build(as).Add(rightName)).Expect(procedure.last)
	}
	as.Update(alice, h.Version(absent, 9, dataOfSize(11))).Expect(h.OutOfSync)
	as.Update(alice, h.Version(mmtel, 1, dataOfSize(11))).Expect(h.TooMuchData)

	// An unsubscribe goes through the same steps.
	powerless.Unsubscribe(nobody, absent).Expect(h.CannotBeNotified)
	as.Unsubscribe(nobody, absent).Expect(h.UserUnknown)
}

func TestUndefinedEnumerationIsAnInvalidValue(t *testing.T) {
	db, _, as := serving(t)
	expectInvalid := func(request *h.Message, avp h.AVP) {
		t.Helper()
		if got := as.Do(request.Set(avp)).ExpectFailed(h.InvalidAVPValue, avp.Code); got.Uint() != avp.Uint() {
			t.Errorf("Failed-AVP holds %d, want %d", got.Uint(), avp.Uint())
		}
	}
	for _, reference := range []uint32{1, 20, 99, 1<<32 - 1} {
		for _, request := range eachProcedure(as, alice) {
			expectInvalid(request, h.DataReference.Uint(reference))
		}
	}
	expectInvalid(as.SNR(alice, mmtel), h.SubsReqType.Uint(2))
	expectInvalid(as.SNR(alice, mmtel), h.SendDataIndication.Uint(2))
	expectInvalid(as.UDR(alice).Set(h.DataReference.Uint(10)), h.IdentitySet.Uint(4))
	db.Expect("0", subscriptionCount)
}

func TestMissingAVPIsNamed(t *testing.T) {
	_, _, as := serving(t)
	for i, required := range [][]h.Code{
		{h.UserIdentity, h.DataReference, h.ServiceIndication},
		{h.UserIdentity, h.DataReference, h.UserData},
		{h.UserIdentity, h.DataReference, h.ServiceIndication, h.SubsReqType},
	} {
		for _, code := range required {
			as.Do(eachProcedure(as, alice)[i].Remove(code)).ExpectFailed(h.MissingAVP, code)
		}
	}
	as.Do(as.UDR(alice, mmtel).Set(h.UserIdentity.Group())).Expect(h.MissingAVP)
}

func TestUnsupportedAVPIsNotAnUnknownUser(t *testing.T) {
	_, _, as := serving(t)
	unknown := h.Code{Number: 9999, Vendor: h.Vendor3GPP, Mandatory: true}
	as.Do(as.UDR(alice, mmtel).Add(unknown.Uint(1))).ExpectFailed(h.AVPUnsupported, unknown)
	unknown.Mandatory = false
	as.Do(as.UDR(alice, mmtel).Add(unknown.Uint(1))).ExpectData(version(mmtel, 0))
}

func TestUpdateWithTheUserDataOfCxWritesNothing(t *testing.T) {
	_, _, as := serving(t)
	for _, mandatory := range []bool{true, false} {
		cxUserData := h.Code{Number: 606, Vendor: h.Vendor3GPP, Mandatory: mandatory}
		answer := as.Do(as.PUR(alice).Remove(h.UserData).Add(cxUserData.Text(h.ShData(version(mmtel, 1)))))
		if answer.Result() == h.AVPUnsupported && mandatory {
			answer.ExpectFailed(h.AVPUnsupported, cxUserData)
		} else {
			answer.ExpectFailed(h.MissingAVP, h.UserData)
		}
	}
	as.Pull(alice, mmtel).ExpectData(version(mmtel, 0))
}
