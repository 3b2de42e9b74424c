package shproto

import (
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"pghss/server/diameter"
)

// Values of the Enumerated AVPs (TS 29.329 clause 6.3).
const (
	// Subs-Req-Type
	Subscribe   = 0
	Unsubscribe = 1

	// Requested-Domain
	CSDomain = 0
	PSDomain = 1

	// Current-Location
	DoNotNeedInitiateActiveLocationRetrieval = 0
	InitiateActiveLocationRetrieval          = 1

	// Identity-Set
	AllIdentities        = 0
	RegisteredIdentities = 1
	ImplicitIdentities   = 2
	AliasIdentities      = 3

	// Send-Data-Indication
	UserDataNotRequested = 0
	UserDataRequested    = 1

	// One-Time-Notification
	OneTimeNotificationRequested = 0

	// Serving-Node-Indication
	OnlyServingNodesRequired = 0

	// Pre-paging-Supported
	PrePagingIsNotSupported = 0
	PrePagingIsSupported    = 1

	// Local-Time-Zone-Indication
	OnlyLocalTimeZoneRequested             = 0
	LocalTimeZoneWithLocationInfoRequested = 1
)

// Bits of Requested-Nodes (TS 29.329 table 6.3.7A/1).
const (
	NodeMME = 1 << iota
	NodeSGSN
	NodeAAAServerTWAN
	NodeAMF
)

// Bits of UDR-Flags (TS 29.329 table 6.3.28/1).
const (
	LocationInformationEPSSupported = 1 << iota
	RATTypeRequested
)

// The 3GPP AVPs of TS 29.329 tables 6.3.1 and 6.3/2.
var (
	PublicIdentity           = define("Public-Identity", 601, mBit, datatype.UTF8StringType)
	ServerName               = define("Server-Name", 602, mBit, datatype.UTF8StringType)
	FeatureListID            = define("Feature-List-ID", 629, noMBit, datatype.Unsigned32Type)
	FeatureList              = define("Feature-List", 630, noMBit, datatype.Unsigned32Type)
	WildcardedPublicIdentity = define("Wildcarded-Public-Identity", 634, noMBit, datatype.UTF8StringType)
	WildcardedIMPU           = define("Wildcarded-IMPU", 636, noMBit, datatype.UTF8StringType)
	MSISDN                   = define("MSISDN", 701, mBit, datatype.OctetStringType)
	UserData                 = define("User-Data", 702, mBit, datatype.OctetStringType)
	ServiceIndication        = define("Service-Indication", 704, mBit, datatype.OctetStringType)
	ExpiryTime               = define("Expiry-Time", 709, noMBit, datatype.TimeType)
	DSAITag                  = define("DSAI-Tag", 711, mBit, datatype.OctetStringType)
	RequestedNodes           = define("Requested-Nodes", 713, noMBit, datatype.Unsigned32Type)
	SequenceNumber           = define("Sequence-Number", 716, noMBit, datatype.Unsigned32Type)
	UDRFlags                 = define("UDR-Flags", 719, noMBit, datatype.Unsigned32Type)
	CallReferenceNumber      = define("Call-Reference-Number", 721, noMBit, datatype.OctetStringType)
	ASNumber                 = define("AS-Number", 722, noMBit, datatype.OctetStringType)
	ExternalIdentifier       = define("External-Identifier", 3111, mBit, datatype.UTF8StringType)

	// Value 20 is reserved; 34 and 35 come from TS 29.328 table 7.6.1.
	DataReference = enumerated("Data-Reference", 703, mBit,
		0, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35)

	SessionPriority = enumerated("Session-Priority", 650, noMBit, 0, 1, 2, 3, 4)
	SubsReqType     = enumerated("Subs-Req-Type", 705, mBit, Subscribe, Unsubscribe)
	RequestedDomain = enumerated("Requested-Domain", 706, mBit, CSDomain, PSDomain)
	CurrentLocation = enumerated("Current-Location", 707, mBit,
		DoNotNeedInitiateActiveLocationRetrieval, InitiateActiveLocationRetrieval)
	IdentitySet = enumerated("Identity-Set", 708, noMBit,
		AllIdentities, RegisteredIdentities, ImplicitIdentities, AliasIdentities)
	SendDataIndication      = enumerated("Send-Data-Indication", 710, noMBit, UserDataNotRequested, UserDataRequested)
	OneTimeNotification     = enumerated("One-Time-Notification", 712, noMBit, OneTimeNotificationRequested)
	ServingNodeIndication   = enumerated("Serving-Node-Indication", 714, noMBit, OnlyServingNodesRequired)
	PrePagingSupported      = enumerated("Pre-paging-Supported", 717, noMBit, PrePagingIsNotSupported, PrePagingIsSupported)
	LocalTimeZoneIndication = enumerated("Local-Time-Zone-Indication", 718, noMBit,
		OnlyLocalTimeZoneRequested, LocalTimeZoneWithLocationInfoRequested)

	SupportedFeatures = grouped("Supported-Features", 628, noMBit,
		diameter.Required(diameter.VendorID), diameter.Required(FeatureListID), diameter.Required(FeatureList))
	SupportedApplications = grouped("Supported-Applications", 631, noMBit,
		diameter.Any(diameter.AuthApplicationID), diameter.Any(diameter.AcctApplicationID),
		diameter.Any(diameter.VendorSpecificApplicationID))
	UserIdentity = grouped("User-Identity", 700, mBit,
		diameter.Optional(PublicIdentity), diameter.Optional(MSISDN), diameter.Optional(ExternalIdentifier))
	RepositoryDataID = grouped("Repository-Data-ID", 715, noMBit,
		diameter.Required(ServiceIndication), diameter.Required(SequenceNumber))
	CallReferenceInfo = grouped("Call-Reference-Info", 720, noMBit,
		diameter.Required(CallReferenceNumber), diameter.Required(ASNumber))
)

const (
	mBit   = true
	noMBit = false
)

func define(name string, code uint32, mandatory bool, format datatype.TypeID) *diameter.Def {
	return &diameter.Def{Name: name, Code: code, Vendor: Vendor3GPP, Type: format, Mandatory: mandatory}
}

func enumerated(name string, code uint32, mandatory bool, values ...uint32) *diameter.Def {
	def := define(name, code, mandatory, datatype.EnumeratedType)
	def.Enum = values
	return def
}

func grouped(name string, code uint32, mandatory bool, members ...diameter.Rule) *diameter.Def {
	def := define(name, code, mandatory, datatype.GroupedType)
	def.Grammar = members
	return def
}
