package shproto

import (
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"pghss/server/diameter"
	"pghss/server/internal/application"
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
	PublicIdentity           = application.PublicIdentity
	ServerName               = application.ServerName
	FeatureListID            = application.FeatureListID
	FeatureList              = application.FeatureList
	WildcardedPublicIdentity = application.WildcardedPublicIdentity
	WildcardedIMPU           = application.Define("Wildcarded-IMPU", 636, noMBit, datatype.UTF8StringType)
	MSISDN                   = application.Define("MSISDN", 701, mBit, datatype.OctetStringType)
	UserData                 = application.Define("User-Data", 702, mBit, datatype.OctetStringType)
	ServiceIndication        = application.Define("Service-Indication", 704, mBit, datatype.OctetStringType)
	ExpiryTime               = application.Define("Expiry-Time", 709, noMBit, datatype.TimeType)
	DSAITag                  = application.Define("DSAI-Tag", 711, mBit, datatype.OctetStringType)
	RequestedNodes           = application.Define("Requested-Nodes", 713, noMBit, datatype.Unsigned32Type)
	SequenceNumber           = application.Define("Sequence-Number", 716, noMBit, datatype.Unsigned32Type)
	UDRFlags                 = application.Define("UDR-Flags", 719, noMBit, datatype.Unsigned32Type)
	CallReferenceNumber      = application.Define("Call-Reference-Number", 721, noMBit, datatype.OctetStringType)
	ASNumber                 = application.Define("AS-Number", 722, noMBit, datatype.OctetStringType)
	ExternalIdentifier       = application.Define("External-Identifier", 3111, mBit, datatype.UTF8StringType)

	// Value 20 is reserved; 34 and 35 come from TS 29.328 table 7.6.1.
	DataReference = application.Enumerated("Data-Reference", 703, mBit,
		0, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35)

	SessionPriority = application.SessionPriority
	SubsReqType     = application.Enumerated("Subs-Req-Type", 705, mBit, Subscribe, Unsubscribe)
	RequestedDomain = application.Enumerated("Requested-Domain", 706, mBit, CSDomain, PSDomain)
	CurrentLocation = application.Enumerated("Current-Location", 707, mBit,
		DoNotNeedInitiateActiveLocationRetrieval, InitiateActiveLocationRetrieval)
	IdentitySet = application.Enumerated("Identity-Set", 708, noMBit,
		AllIdentities, RegisteredIdentities, ImplicitIdentities, AliasIdentities)
	SendDataIndication      = application.Enumerated("Send-Data-Indication", 710, noMBit, UserDataNotRequested, UserDataRequested)
	OneTimeNotification     = application.Enumerated("One-Time-Notification", 712, noMBit, OneTimeNotificationRequested)
	ServingNodeIndication   = application.Enumerated("Serving-Node-Indication", 714, noMBit, OnlyServingNodesRequired)
	PrePagingSupported      = application.Enumerated("Pre-paging-Supported", 717, noMBit, PrePagingIsNotSupported, PrePagingIsSupported)
	LocalTimeZoneIndication = application.Enumerated("Local-Time-Zone-Indication", 718, noMBit,
		OnlyLocalTimeZoneRequested, LocalTimeZoneWithLocationInfoRequested)

	SupportedFeatures     = application.SupportedFeatures
	SupportedApplications = application.SupportedApplications

	UserIdentity = application.Grouped("User-Identity", 700, mBit,
		diameter.Optional(PublicIdentity), diameter.Optional(MSISDN), diameter.Optional(ExternalIdentifier))
	RepositoryDataID = application.Grouped("Repository-Data-ID", 715, noMBit,
		diameter.Required(ServiceIndication), diameter.Required(SequenceNumber))
	CallReferenceInfo = application.Grouped("Call-Reference-Info", 720, noMBit,
		diameter.Required(CallReferenceNumber), diameter.Required(ASNumber))
)

const mBit, noMBit = application.MBit, application.NoMBit
