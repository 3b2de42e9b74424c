package references_test

import (
	"testing"

	h "pghss/integration/harness"
)

// Step 4b of TS 29.328 6.1.2.1.
func TestGatewayRegistrationKeepsWhatIsPreconfigured(t *testing.T) {
	s := start(t)
	const row = `SELECT ip_sm_gw, ip_sm_gw_host, ip_sm_gw_realm, preconfigured_ip_sm_gw, sms_centre
		FROM private_identities WHERE identity = 'alice@ims.example.org'`
	withCentre := element("SMSRegistrationInfo", element("IP-SM-GW-Number", "15550180001"), element("Extension", element("SCAddress", "666")))
	expect(t, update(s.node.Connect(sms), alice, imsData("", "", withCentre), ref(24)))
	expect(t, pull(s.plain, alice, ref(24)), gateway("15550180001")...)
	s.db.Expect("15550180001|gateway.ims.example.org|ims.example.org|15550190002|15550190000", row)

	for range 2 {
		expect(t, update(s.plain, alice, imsData("", "", gatewayXML("")), ref(24)))
		expect(t, pull(s.plain, alice, ref(24)), gateway("15550190002")...)
		s.db.Expect("|||15550190002|15550190000", row)
	}
}

// Step 4d, and note 5 of table 7.6.1.
func TestSTNSRUpdateNeedsOneDeviceThatHasOne(t *testing.T) {
	s := start(t)
	document := imsData("", "", "", stnSRXML("15550180001"))
	expectResult(t, update(s.plain, bare, document, ref(27)), h.OperationNotAllowed)
	expect(t, pull(s.plain, bare, ref(27)))

	expectFailed(t, update(s.plain, family, document, ref(27)), h.MissingAVP, h.UserName)
	expectFailed(t, update(s.plain, family, imsData("", "", gatewayXML("1")), ref(24)), h.MissingAVP, h.UserName)
	expect(t, update(s.plain, family, document, ref(27), h.UserName.Text("001010000000022")))
	expect(t, pull(s.plain, dad, ref(27)), ims("+4/STN-SR=15550180001")...)
	expect(t, pull(s.plain, mum, ref(27)), ims("+4/STN-SR=15550199921")...)
}

// Step 4.
func TestDeactivatingAPSIDeregistersIt(t *testing.T) {
	s := start(t)
	const pair = " public_identity_id = (SELECT id FROM public_identities WHERE identity = 'sip:conference@ims.example.org')"
	s.db.Exec("UPDATE identity_pairs SET registration_state = 'registered_unreg_services' WHERE" + pair)
	for _, value := range []string{"0", "0", "1"} {
		expect(t, update(s.plain, conference, imsData(psiXML(value)), ref(18)))
		expect(t, pull(s.plain, conference, ref(18)), ims("+1/PSIActivation="+value)...)
		s.db.Expect("not_registered", "SELECT registration_state FROM identity_pairs WHERE"+pair)
	}
}

func TestUpdateWithBadDataChangesNothing(t *testing.T) {
	s := start(t)
	for name, c := range map[string]struct {
		user      string
		reference uint32
		document  string
	}{
		"PSIActivation out of range":  {conference, 18, imsData(psiXML("2"))},
		"empty PSIActivation":         {conference, 18, imsData(psiXML(""))},
		"DSAI-Value out of range":     {alice, 19, imsData("", dsaiXML("mmtel", "2"))},
		"DSAI with no value":          {alice, 19, imsData("", element("DSAI", element("DSAI-Tag", "mmtel")))},
		"gateway that is no number":   {alice, 24, imsData("", "", gatewayXML("gateway"))},
		"gateway with no element":     {alice, 24, imsData("", "", element("SMSRegistrationInfo"))},
		"STN-SR of 16 digits":         {alice, 27, imsData("", "", "", stnSRXML("1234567890123456"))},
		"empty STN-SR":                {alice, 27, imsData("", "", "", stnSRXML(""))},
		"data of another reference":   {alice, 27, imsData("", "", gatewayXML("1"))},
		"data of a further reference": {alice, 27, imsData("", "", gatewayXML("1"), stnSRXML("2"))},
		"no data":                     {alice, 24, ""},
	} {
		t.Run(name, func(t *testing.T) {
			before := pull(s.plain, c.user, keyed(c.reference)...).Get(h.UserData).Data
			expectFailed(t, update(s.plain, c.user, c.document, ref(c.reference)), h.InvalidAVPValue, h.UserData)
			expect(t, pull(s.plain, c.user, keyed(c.reference)...), factsOf(t, before)...)
		})
	}
}
