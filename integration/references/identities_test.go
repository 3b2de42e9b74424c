package references_test

import (
	"slices"
	"testing"

	h "pghss/integration/harness"
)

const (
	mumTel    = "tel:+15550100021"
	mumWork   = "sip:mum.work@ims.example.org"
	mumClub   = "sip:mum.club@ims.example.org"
	mumBarred = "sip:mum.barred@ims.example.org"
	dad       = "sip:dad@ims.example.org"
)

// TS 29.328 7.6.2.
func identitySetsLeaveOutBarredIdentities(t *testing.T, s hss) {
	// An AS that has subscribed to other sets, as tas does in other tests, gets each under its own name (Annex C.1).
	oneSet := s.node.Connect("one-set.ims.example.org")
	for _, c := range []struct {
		name, user string
		set        uint32
		want       []string
	}{
		{"all of one private identity", mum, allSet, identities(family, mum, mumTel, mumWork, mumClub)},
		{"all of both private identities", family, allSet, identities(family, mum, mumTel, mumWork, mumClub, dad)},
		{"all by MSISDN", "15550100022", allSet, identities(family, dad)},
		{"all by external identifier", "mum@iot.example.org", allSet, identities(family, mum, mumTel, mumWork, mumClub)},
		{"registered of both private identities", family, registeredSet, identities(family, mum, mumTel, mumWork, dad)},
		// The state of sip:family is registered (7.6.3), though only through dad.
		{"registered through another private identity", mum, registeredSet, identities(family, mum, mumTel, mumWork)},
		{"registered by MSISDN", "15550100022", registeredSet, identities(family, dad)},
		{"registered when none is", bare, registeredSet, nil},
		{"registered of a PSI", conference, registeredSet, nil},
		{"implicit", mumWork, implicitSet, identities(mum, mumTel, mumWork)},
		{"implicit by a barred identity", mumBarred, implicitSet, identities(mum, mumTel, mumWork)},
		{"implicit set of its own", mumClub, implicitSet, identities(mumClub)},
		{"implicit of a PSI", conference, implicitSet, append(identities(conference), "+1/IdentityType=1")},
		{
			"implicit of a wildcarded PSI is the identity received", "sip:room-7@ims.example.org", implicitSet,
			append(identities("sip:room-7@ims.example.org"), "+1/IdentityType=2", "+1/WildcardedPSI="+rooms),
		},
		{"aliases", mumTel, aliasSet, identities(mum, mumTel)},
		{"no aliases", mumWork, aliasSet, identities(mumWork)},
	} {
		t.Run(c.name, func(t *testing.T) {
			want := in("PublicIdentifiers", c.want...)
			expect(t, pull(s.plain, c.user, ref(10), h.IdentitySet.Uint(c.set)), want...)
			expect(t, pull(s.efficient, c.user, ref(10), h.IdentitySet.Uint(c.set)), want...)
			if c.set == allSet {
				expect(t, pull(s.plain, c.user, ref(10)), want...)
				expect(t, subscribe(oneSet, c.user, ref(10), sendData), want...)
			}
		})
	}
}

func identitySetMustApplyToTheIdentity(t *testing.T, s hss) {
	for name, sets := range map[string][]uint32{
		"15550100021":                {implicitSet, aliasSet},
		"mum@iot.example.org":        {implicitSet, aliasSet},
		conference:                   {aliasSet},
		"sip:room-7@ims.example.org": {aliasSet},
	} {
		for _, set := range sets {
			expectResult(t, pull(s.plain, name, ref(10), h.IdentitySet.Uint(set)), h.OperationNotAllowed)
			expectResult(t, subscribe(s.plain, name, ref(10), h.IdentitySet.Uint(set)), h.OperationNotAllowed)
		}
	}
}

// Annex C.1.
func severalIdentitySetsHaveTheirOwnElements(t *testing.T, s hss) {
	request := []h.AVP{ref(10), h.IdentitySet.Uint(allSet), h.IdentitySet.Uint(registeredSet), h.IdentitySet.Uint(implicitSet), h.IdentitySet.Uint(aliasSet)}
	want := slices.Concat(
		in("+1/AllIdentities", identities(family, mum, mumTel, mumWork, mumClub, dad)...),
		in("+1/RegisteredIdentities", identities(family, mum, mumTel, mumWork, dad)...),
		in("+1/ImplicitIdentities", identities(family)...),
		in("+1/AliasIdentities", identities(family)...))
	expect(t, pull(s.efficient, family, request...), want...)
	expect(t, subscribe(s.efficient, family, append(request, sendData)...), want...)
	expect(t, pull(s.efficient, bare, request[:3]...), "+1/AllIdentities/IMSPublicIdentity="+bare, "+1/RegisteredIdentities=")
	expect(t, pull(s.efficient, alice, ref(10), ref(17)), in("PublicIdentifiers", "IMSPublicIdentity="+alice, "MSISDN=15550100001")...)
}

// Annex C.2.
func mixedIdentityTypesUseTheEnhancedForm(t *testing.T, s hss) {
	const office, desks = "sip:office@ims.example.org", "sip:desk-!.*!@ims.example.org"
	expect(t, pull(s.efficient, office, ref(10)),
		in("PublicIdentifiers/+4", "EnhancedIMSPublicIdentifiers="+office+",0", "EnhancedIMSPublicIdentifiers="+desks+",3")...)
	expect(t, pull(s.plain, office, ref(10)), in("PublicIdentifiers", identities(office, desks)...)...)
}

// Table D.1 lets IMSPublicIdentity hold a wildcard. The harness applies the schema. Brackets would fail it: see
// docs/conformance.md.
func TestWildcardIsListedAsProvisioned(t *testing.T) {
	s := start(t)
	const wildcard = "sip:ext-!(1|2).{2}!@ims.example.org"
	s.db.Exec("UPDATE public_identities SET identity = $1 WHERE identity = $2", wildcard, extensions)
	expect(t, pull(s.plain, "sip:ext-123@ims.example.org", ref(10)), in("PublicIdentifiers", "IMSPublicIdentity="+wildcard, "+1/IdentityType=3")...)
}

// 7.6.9 and 7.6.9A.
func additionalMSISDNNeedsItsFeature(t *testing.T, s hss) {
	able := s.plain.WithFeatures(h.AdditionalMSISDN)
	for _, name := range []string{alice, "15550100001", "15550100011"} {
		expect(t, pull(able, name, ref(17)), in("PublicIdentifiers", "MSISDN=15550100001", "+3/ExtendedMSISDN=15550100011,1")...)
		expect(t, pull(s.efficient, name, ref(17)), "PublicIdentifiers/MSISDN=15550100001")
	}
	expect(t, pull(able, dad, ref(17)), "PublicIdentifiers/MSISDN=15550100022")
	expect(t, pull(able, family, ref(17), asDad), "PublicIdentifiers/MSISDN=15550100022")
	expect(t, pull(able, family, ref(17)), in("PublicIdentifiers", "MSISDN=15550100021", "MSISDN=15550100022", "+3/ExtendedMSISDN=15550100031,1")...)
}
