package shdata

// IdentityType is the kind of a public identity.
type IdentityType int

// The values of tIdentityType (TS 29.328 table D.1).
const (
	PublicUserIdentity IdentityType = 0
	DistinctPSI        IdentityType = 1
	WildcardedPSI      IdentityType = 2
	WildcardedIMPU     IdentityType = 3
)

// IMSUserState is the registration state of a public identity.
type IMSUserState int

// The values of tIMSUserState.
const (
	NotRegistered           IMSUserState = 0
	Registered              IMSUserState = 1
	RegisteredUnregServices IMSUserState = 2
	AuthenticationPending   IMSUserState = 3
)

// CSUserState is the state of a user at the VLR.
type CSUserState int

// The values of tCSUserState.
const (
	CSCAMELBusy                     CSUserState = 0
	CSNetworkDeterminedNotReachable CSUserState = 1
	CSAssumedIdle                   CSUserState = 2
	CSNotProvided                   CSUserState = 3
)

// PSUserState is the state of a user at the SGSN, MME or AMF.
type PSUserState int

// The values of tPSUserState.
const (
	PSDetached                       PSUserState = 0
	PSAttachedNotReachableForPaging  PSUserState = 1
	PSAttachedReachableForPaging     PSUserState = 2
	PSConnectedNotReachableForPaging PSUserState = 3
	PSConnectedReachableForPaging    PSUserState = 4
	PSNotProvided                    PSUserState = 5
	PSNetworkDeterminedNotReachable  PSUserState = 6
)

// VoiceOverPS says whether the UE's current area supports IMS voice.
type VoiceOverPS int

// The values of tIMSVoiceOverPSSessionSupport.
const (
	VoiceOverPSNotSupported VoiceOverPS = 0
	VoiceOverPSSupported    VoiceOverPS = 1
	VoiceOverPSUnknown      VoiceOverPS = 2
)

// AccessType tells 3GPP access from other kinds.
type AccessType int

// The values of tAccessType.
const (
	Access3GPP    AccessType = 0
	AccessNon3GPP AccessType = 1
)

// RATType is a radio access technology. Any value of TS 29.212 5.3.31 may be used.
type RATType int
