package harness

import "fmt"

// The numbers here are those of RFC 6733 and TS 29.329 clause 6.

// The names that a node has by default, and the identifiers of Sh.
const (
	HSSHost       = "hss.ims.example.org"
	Realm         = "ims.example.org"
	Vendor3GPP    = 10415
	ShApplication = 16777217
)

// Commands.
const (
	CapabilitiesExchange   = 257
	DeviceWatchdog         = 280
	DisconnectPeer         = 282
	UserDataCommand        = 306
	ProfileUpdate          = 307
	SubscribeNotifications = 308
	PushNotification       = 309
)

// Flags of a message's header.
const (
	FlagRequest       = 0x80
	FlagProxiable     = 0x40
	FlagError         = 0x20
	FlagRetransmitted = 0x10
)

// Bits of feature list 1.
const (
	NotifEff = 1 << iota
	UpdateEff
	UpdateEffEnhance
	AdditionalMSISDN
)

// AVPs, each with the M bit that its specification gives it.
var (
	UserName                    = Code{1, 0, true}
	ProxyState                  = Code{33, 0, true}
	HostIPAddress               = Code{257, 0, true}
	AuthApplicationID           = Code{258, 0, true}
	VendorSpecificApplicationID = Code{260, 0, true}
	SessionID                   = Code{263, 0, true}
	OriginHost                  = Code{264, 0, true}
	SupportedVendorID           = Code{265, 0, true}
	VendorID                    = Code{266, 0, true}
	ResultCode                  = Code{268, 0, true}
	ProductName                 = Code{269, 0, false}
	DisconnectCause             = Code{273, 0, true}
	AuthSessionState            = Code{277, 0, true}
	FailedAVP                   = Code{279, 0, true}
	ProxyHost                   = Code{280, 0, true}
	ErrorMessage                = Code{281, 0, false}
	RouteRecord                 = Code{282, 0, true}
	DestinationRealm            = Code{283, 0, true}
	ProxyInfo                   = Code{284, 0, true}
	DestinationHost             = Code{293, 0, true}
	OriginRealm                 = Code{296, 0, true}
	ExperimentalResult          = Code{297, 0, true}
	ExperimentalResultCode      = Code{298, 0, true}

	PublicIdentity           = Code{601, Vendor3GPP, true}
	SupportedFeatures        = Code{628, Vendor3GPP, true}
	FeatureListID            = Code{629, Vendor3GPP, false}
	FeatureList              = Code{630, Vendor3GPP, false}
	WildcardedPublicIdentity = Code{634, Vendor3GPP, false}
	WildcardedIMPU           = Code{636, Vendor3GPP, false}
	UserIdentity             = Code{700, Vendor3GPP, true}
	MSISDN                   = Code{701, Vendor3GPP, true}
	UserData                 = Code{702, Vendor3GPP, true}
	DataReference            = Code{703, Vendor3GPP, true}
	ServiceIndication        = Code{704, Vendor3GPP, true}
	SubsReqType              = Code{705, Vendor3GPP, true}
	IdentitySet              = Code{708, Vendor3GPP, false}
	ExpiryTime               = Code{709, Vendor3GPP, false}
	SendDataIndication       = Code{710, Vendor3GPP, false}
	RepositoryDataID         = Code{715, Vendor3GPP, false}
	SequenceNumber           = Code{716, Vendor3GPP, false}
	ExternalIdentifier       = Code{3111, Vendor3GPP, true}
)

// Result is a Result-Code, or an Experimental-Result of 3GPP.
type Result struct {
	Code         uint32
	Experimental bool
}

// Results.
var (
	Success                = Result{2001, false}
	CommandUnsupported     = Result{3001, false}
	UnableToDeliver        = Result{3002, false}
	RealmNotServed         = Result{3003, false}
	TooBusy                = Result{3004, false}
	LoopDetected           = Result{3005, false}
	ApplicationUnsupported = Result{3007, false}
	UnknownPeer            = Result{3010, false}
	AVPUnsupported         = Result{5001, false}
	AuthorizationRejected  = Result{5003, false}
	InvalidAVPValue        = Result{5004, false}
	MissingAVP             = Result{5005, false}
	AVPOccursTooManyTimes  = Result{5009, false}
	UnableToComply         = Result{5012, false}
	InvalidMessageLength   = Result{5015, false}

	UserDataNotAvailable  = Result{4100, true}
	PriorUpdateInProgress = Result{4101, true}
	UserUnknown           = Result{5001, true}
	IdentitiesDontMatch   = Result{5002, true}
	TooMuchData           = Result{5008, true}
	FeatureUnsupported    = Result{5011, true}
	UserDataNotRecognized = Result{5100, true}
	OperationNotAllowed   = Result{5101, true}
	CannotBeRead          = Result{5102, true}
	CannotBeModified      = Result{5103, true}
	CannotBeNotified      = Result{5104, true}
	OutOfSync             = Result{5105, true}
	SubsDataAbsent        = Result{5106, true}
	NoSubscriptionToData  = Result{5107, true}
)

func (r Result) String() string {
	if r.Experimental {
		return fmt.Sprintf("Experimental-Result %d", r.Code)
	}
	return fmt.Sprintf("Result-Code %d", r.Code)
}

func (r Result) avp() AVP {
	if r.Experimental {
		return ExperimentalResult.Group(VendorID.Uint(Vendor3GPP), ExperimentalResultCode.Uint(r.Code))
	}
	return ResultCode.Uint(r.Code)
}
