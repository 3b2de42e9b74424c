package shdata

import (
	"fmt"
	"strconv"
	"strings"
)

// Reference is a value of the Data-Reference AVP.
type Reference int32

// The references of TS 29.329 6.3.4 and TS 29.328 table 7.6.1. Value 20 is reserved.
const (
	RefRepositoryData                    Reference = 0
	RefIMSPublicIdentity                 Reference = 10
	RefIMSUserState                      Reference = 11
	RefSCSCFName                         Reference = 12
	RefInitialFilterCriteria             Reference = 13
	RefLocationInformation               Reference = 14
	RefUserState                         Reference = 15
	RefChargingInformation               Reference = 16
	RefMSISDN                            Reference = 17
	RefPSIActivation                     Reference = 18
	RefDSAI                              Reference = 19
	RefServiceLevelTraceInfo             Reference = 21
	RefIPAddressSecureBindingInformation Reference = 22
	RefServicePriorityLevel              Reference = 23
	RefSMSRegistrationInfo               Reference = 24
	RefUEReachabilityForIP               Reference = 25
	RefTADSInformation                   Reference = 26
	RefSTNSR                             Reference = 27
	RefUESRVCCCapability                 Reference = 28
	RefExtendedPriority                  Reference = 29
	RefCSRN                              Reference = 30
	RefReferenceLocationInformation      Reference = 31
	RefIMSI                              Reference = 32
	RefIMSPrivateUserIdentity            Reference = 33
	RefIMEISV                            Reference = 34
	RefUE5GSRVCCCapability               Reference = 35
)

var referenceNames = enumeration[Reference]{
	RefRepositoryData:                    "RepositoryData",
	RefIMSPublicIdentity:                 "IMSPublicIdentity",
	RefIMSUserState:                      "IMSUserState",
	RefSCSCFName:                         "S-CSCFName",
	RefInitialFilterCriteria:             "InitialFilterCriteria",
	RefLocationInformation:               "LocationInformation",
	RefUserState:                         "UserState",
	RefChargingInformation:               "ChargingInformation",
	RefMSISDN:                            "MSISDN",
	RefPSIActivation:                     "PSIActivation",
	RefDSAI:                              "DSAI",
	RefServiceLevelTraceInfo:             "ServiceLevelTraceInfo",
	RefIPAddressSecureBindingInformation: "IPAddressSecureBindingInformation",
	RefServicePriorityLevel:              "ServicePriorityLevel",
	RefSMSRegistrationInfo:               "SMSRegistrationInfo",
	RefUEReachabilityForIP:               "UEReachabilityForIP",
	RefTADSInformation:                   "TADSinformation",
	RefSTNSR:                             "STN-SR",
	RefUESRVCCCapability:                 "UE-SRVCC-Capability",
	RefExtendedPriority:                  "ExtendedPriority",
	RefCSRN:                              "CSRN",
	RefReferenceLocationInformation:      "ReferenceLocationInformation",
	RefIMSI:                              "IMSI",
	RefIMSPrivateUserIdentity:            "IMSPrivateUserIdentity",
	RefIMEISV:                            "IMEISV",
	RefUE5GSRVCCCapability:               "UE-5G-SRVCC-Capability",
}

// References lists the defined references in ascending order.
func References() []Reference { return referenceNames.values() }

// ParseReference reads a reference's number, or its name in any case, with or without hyphens.
func ParseReference(s string) (Reference, error) {
	return referenceNames.parse("Data-Reference", s, "")
}

// String returns the reference's name, or its number if it has none.
func (r Reference) String() string { return referenceNames.name(r) }

// Valid reports whether the reference is defined.
func (r Reference) Valid() bool { return referenceNames.has(r) }

// IdentitySet is a value of the Identity-Set AVP.
type IdentitySet int32

// The sets of TS 29.329 6.3.10.
const (
	AllIdentities        IdentitySet = 0
	RegisteredIdentities IdentitySet = 1
	ImplicitIdentities   IdentitySet = 2
	AliasIdentities      IdentitySet = 3
)

var identitySetNames = enumeration[IdentitySet]{
	AllIdentities:        "ALL_IDENTITIES",
	RegisteredIdentities: "REGISTERED_IDENTITIES",
	ImplicitIdentities:   "IMPLICIT_IDENTITIES",
	AliasIdentities:      "ALIAS_IDENTITIES",
}

// IdentitySets lists the defined sets in ascending order.
func IdentitySets() []IdentitySet { return identitySetNames.values() }

// ParseIdentitySet reads a set's number, or its name in any case: "IMPLICIT_IDENTITIES", or just "implicit".
func ParseIdentitySet(s string) (IdentitySet, error) {
	return identitySetNames.parse("Identity-Set", s, "identities")
}

// String returns the set's name, or its number if it has none.
func (s IdentitySet) String() string { return identitySetNames.name(s) }

// Valid reports whether the set is defined.
func (s IdentitySet) Valid() bool { return identitySetNames.has(s) }

// enumeration holds the name of each value at that index, and "" in the gaps.
type enumeration[T ~int32] []string

func (e enumeration[T]) has(v T) bool { return v >= 0 && int(v) < len(e) && e[v] != "" }

func (e enumeration[T]) name(v T) string {
	if e.has(v) {
		return e[v]
	}
	return strconv.Itoa(int(v))
}

func (e enumeration[T]) values() []T {
	values := make([]T, 0, len(e))
	for v, name := range e {
		if name != "" {
			values = append(values, T(v))
		}
	}
	return values
}

var withoutSeparators = strings.NewReplacer("-", "", "_", "")

func (e enumeration[T]) parse(avp, s, optionalSuffix string) (T, error) {
	s = strings.TrimSpace(s)
	if n, err := strconv.ParseInt(s, 10, 32); err == nil && e.has(T(n)) {
		return T(n), nil
	}
	fold := func(name string) string {
		return strings.TrimSuffix(strings.ToLower(withoutSeparators.Replace(name)), optionalSuffix)
	}
	var known []string
	for _, v := range e.values() {
		if fold(e[v]) == fold(s) {
			return v, nil
		}
		known = append(known, fmt.Sprintf("%s (%d)", e[v], v))
	}
	return 0, fmt.Errorf("unknown %s %q: use one of %s", avp, s, strings.Join(known, ", "))
}
