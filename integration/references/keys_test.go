package references_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

var (
	asMum = h.UserName.Text("mum@ims.example.org")
	asDad = h.UserName.Text("dad@ims.example.org")
)

// TS 29.328 7.6.19, and step 2a of each procedure.
func userNameIsAnIMPIOrAnIMSI(t *testing.T, s hss) {
	for _, name := range []string{family, mum, "15550100021", "15550100031", "mum@iot.example.org"} {
		t.Run(name, func(t *testing.T) {
			for _, private := range []string{"mum@ims.example.org", "001010000000021"} {
				expect(t, pull(s.plain, name, ref(34), h.UserName.Text(private)), "+6/IMEISV=35000000000021")
			}
			// Of the same subscriber, of another, and of nobody.
			for _, private := range []string{"child@ims.example.org", "001010000000023", "alice@ims.example.org", "001010000000001", "nobody@ims.example.org"} {
				stranger := h.UserName.Text(private)
				expectResult(t, pull(s.plain, name, ref(34), stranger), h.IdentitiesDontMatch)
				expectResult(t, subscribe(s.plain, name, ref(16), stranger), h.IdentitiesDontMatch)
				expectResult(t, update(s.plain, name, imsData("", "", gatewayXML("1")), ref(24), stranger), h.IdentitiesDontMatch)
			}
		})
	}
	// Step 2 comes before 2a, and 2a before 3.
	expectResult(t, pull(s.plain, "15550109999", ref(11), asMum), h.UserUnknown)
	expectResult(t, pull(s.plain, "nobody@iot.example.org", ref(11)), h.UserUnknown)
	expectResult(t, pull(s.plain, "15550100021", ref(11), asDad), h.IdentitiesDontMatch)
}

// Note 5 of table 7.6.1.
func sharedIdentityNeedsAUserNameForOneDevicesData(t *testing.T, s hss) {
	for _, reference := range []uint32{14, 15, 24, 26, 27, 28, 30, 31, 32, 34, 35} {
		t.Run(fmt.Sprint(reference), func(t *testing.T) {
			expectFailed(t, pull(s.plain, family, keyed(reference)...), h.MissingAVP, h.UserName)
			expectResult(t, pull(s.plain, family, keyed(reference, asDad)...), h.Success)
			expectResult(t, pull(s.plain, mum, keyed(reference)...), h.Success)
		})
	}
	for _, reference := range []uint32{28, 35} {
		expectFailed(t, subscribe(s.plain, family, keyed(reference)...), h.MissingAVP, h.UserName)
		expect(t, subscribe(s.plain, family, keyed(reference, asDad)...))
	}
	expect(t, pull(s.plain, family, ref(15), cs, asMum), "CSUserState=0")
	expect(t, pull(s.plain, family, ref(15), cs, asDad), "CSUserState=2")
	expect(t, pull(s.plain, "15550100022", ref(32)), "+5/IMSI=001010000000022")
	expect(t, pull(s.plain, family, ref(33)), "+5/IMSPrivateUserIdentity=mum@ims.example.org", "+5/IMSPrivateUserIdentity=dad@ims.example.org")
}

// Table 6.1.3.1 has User-Name as optional.
func reachabilityOfASharedIdentityIsOfOneDeviceOrAny(t *testing.T, s hss) {
	expect(t, subscribe(s.plain, family, keyed(25)...))
	expect(t, subscribe(s.plain, family, keyed(25, asDad)...))
}

func sharedMSISDNNeedsAUserNameToo(t *testing.T, s hss) {
	expectFailed(t, pull(s.plain, "15550100041", ref(32)), h.MissingAVP, h.UserName)
	expect(t, pull(s.plain, "15550100041", ref(32), h.UserName.Text("watch@ims.example.org")), "+5/IMSI=001010000000042")
	expect(t, pull(s.plain, "15550100041", ref(17)), "PublicIdentifiers/MSISDN=15550100041")
}

// 7.6.9 and note 4 of table 7.6.1.
func msisdnsOfASharedIdentity(t *testing.T, s hss) {
	expect(t, pull(s.plain, family, ref(17)), in("PublicIdentifiers", "MSISDN=15550100021", "MSISDN=15550100022")...)
	expect(t, pull(s.plain, family, ref(17), asDad), "PublicIdentifiers/MSISDN=15550100022")
	expect(t, pull(s.plain, family, ref(17), h.UserName.Text("001010000000021")), "PublicIdentifiers/MSISDN=15550100021")
}

// Step 3a of 6.1.1.1 makes no exception for a User-Name.
func secureBindingIsRefusedForASharedIdentity(t *testing.T, s hss) {
	expectResult(t, pull(s.plain, family, ref(22)), h.OperationNotAllowed)
	expectResult(t, pull(s.plain, family, ref(22), asMum), h.OperationNotAllowed)
	expectResult(t, pull(s.efficient, family, ref(11), ref(22)), h.OperationNotAllowed)
	expectResult(t, subscribe(s.plain, family, ref(22)), h.OperationNotAllowed)
	expect(t, pull(s.plain, mum, ref(22)), ims("+3/IPv4Address=192.0.2.21")...)
}

// Clause 6, and the conditional elements of tables 6.1.1.1 and 6.1.3.1.
func missingConditionalKeyIsNamed(t *testing.T, s hss) {
	for _, r := range table {
		if r.reference == 10 { // 7.6.2 gives Identity-Set a default.
			continue
		}
		for i, key := range keys[r.reference] {
			t.Run(fmt.Sprintf("%d without AVP %d", r.reference, key.Number), func(t *testing.T) {
				avps := slices.Delete(keyed(r.reference), i+1, i+2)
				if strings.Contains(r.operations, "P") {
					expectFailed(t, pull(s.plain, alice, avps...), h.MissingAVP, key.Code)
				}
				if strings.Contains(r.operations, "S") {
					expectFailed(t, subscribe(s.plain, alice, avps...), h.MissingAVP, key.Code)
				}
			})
		}
	}
	// A key whose condition doesn't hold causes no error.
	expect(t, pull(s.plain, alice, ref(11), notes, tasName, ps, stored, mmtel, h.IdentitySet.Uint(aliasSet)), ims("IMSUserState=1")...)
	expect(t, subscribe(s.plain, alice, ref(11), notes, tasName, mmtel, h.IdentitySet.Uint(aliasSet)))
}

// 7.1A and 7.1B.
func wildcardAVPsNameTheIdentity(t *testing.T, s hss) {
	psi, impu := h.WildcardedPublicIdentity.Text(rooms), h.WildcardedIMPU.Text(extensions)
	answer := pull(s.plain, "sip:room-7@ims.example.org", ref(0), notes, psi)
	expect(t, answer, "RepositoryData=Notes,0,rooms")
	expectWildcard(t, answer, h.AVP{}) // Table 6.1.1.2 has it only if the request doesn't.
	answer = pull(s.plain, "sip:ext-123@ims.example.org", ref(0), notes, impu)
	expect(t, answer, "RepositoryData=Notes,0,pbx")
	expectWildcard(t, answer, h.AVP{})

	expectResult(t, pull(s.plain, "sip:ext-1234@ims.example.org", ref(11)), h.UserUnknown)
	expectResult(t, pull(s.plain, "sip:hall-7@ims.example.org", ref(12), h.WildcardedPublicIdentity.Text("sip:hall-!.*!@ims.example.org")), h.UserUnknown)
	expectResult(t, pull(s.plain, "sip:room-7@ims.example.org", ref(12), psi, impu), contradictory)
	expectResult(t, subscribe(s.plain, "sip:room-7@ims.example.org", ref(12), psi, impu), contradictory)
}

// 7.6.3, for every two states.
func TestSharedIdentityHasItsMostRegisteredState(t *testing.T) {
	s := start(t)
	ascending := []struct{ name, value string }{
		{"not_registered", "0"}, {"authentication_pending", "3"}, {"registered_unreg_services", "2"}, {"registered", "1"},
	}
	for i, mums := range ascending {
		for j, dads := range ascending {
			s.db.Exec(`UPDATE identity_pairs SET registration_state = CASE p.identity WHEN 'mum@ims.example.org' THEN $1 ELSE $2 END
				FROM private_identities p, public_identities u
				WHERE p.id = private_identity_id AND u.id = public_identity_id AND u.identity = $3`, mums.name, dads.name, family)
			expect(t, pull(s.plain, family, ref(11)), ims("IMSUserState="+ascending[max(i, j)].value)...)
		}
	}
}
