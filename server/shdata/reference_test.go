package shdata

import (
	"fmt"
	"testing"
)

func TestReferencesHaveTheNamesAndNumbersOfTheSpec(t *testing.T) {
	t.Parallel()
	const (
		names = "[RepositoryData IMSPublicIdentity IMSUserState S-CSCFName InitialFilterCriteria LocationInformation " +
			"UserState ChargingInformation MSISDN PSIActivation DSAI ServiceLevelTraceInfo IPAddressSecureBindingInformation " +
			"ServicePriorityLevel SMSRegistrationInfo UEReachabilityForIP TADSinformation STN-SR UE-SRVCC-Capability " +
			"ExtendedPriority CSRN ReferenceLocationInformation IMSI IMSPrivateUserIdentity IMEISV UE-5G-SRVCC-Capability]"
		numbers = "[0 10 11 12 13 14 15 16 17 18 19 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35]"
		sets    = "[ALL_IDENTITIES REGISTERED_IDENTITIES IMPLICIT_IDENTITIES ALIAS_IDENTITIES] [0 1 2 3]"
	)
	if got := fmt.Sprintf("%v %[1]d %v %[2]d", References(), IdentitySets()); got != names+" "+numbers+" "+sets {
		t.Errorf("got %s", got)
	}
	for _, r := range []Reference{-1, 1, 20, 36} {
		if r.Valid() || r.String() != fmt.Sprint(int32(r)) {
			t.Errorf("%d is defined as %s", int32(r), r)
		}
	}
}

func TestNamesAreReadInAnySpelling(t *testing.T) {
	t.Parallel()
	for in, want := range map[string]Reference{"repository-data": 0, "0": 0, "scscfname": 12, "STN-SR": 27, "\t35\n": 35} {
		if got, err := ParseReference(in); err != nil || got != want {
			t.Errorf("ParseReference(%q) = %v, %v", in, got, err)
		}
	}
	for _, in := range []string{"", "20", "-10", "4294967306", "Repository"} {
		_, err := ParseReference(in)
		wantError(t, in, err, "RepositoryData (0), IMSPublicIdentity (10)")
	}
	for in, want := range map[string]IdentitySet{"all": 0, "1": 1, "IMPLICIT_IDENTITIES": 2, "alias-identities": 3} {
		if got, err := ParseIdentitySet(in); err != nil || got != want || !got.Valid() {
			t.Errorf("ParseIdentitySet(%q) = %v, %v", in, got, err)
		}
	}
	_, err := ParseIdentitySet("4")
	wantError(t, "4", err, "ALIAS_IDENTITIES (3)")
}
