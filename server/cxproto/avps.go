package cxproto

import (
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"pghss/server/diameter"
	"pghss/server/internal/application"
)

// Values of Server-Assignment-Type (TS 29.229 6.3.15). Those from 12 on belong to SWx.
const (
	NoAssignment = iota
	Registration
	ReRegistration
	UnregisteredUser
	TimeoutDeregistration
	UserDeregistration
	TimeoutDeregistrationStoreServerName
	UserDeregistrationStoreServerName
	AdministrativeDeregistration
	AuthenticationFailure
	AuthenticationTimeout
	DeregistrationTooMuchData
)

// Values of Reason-Code (6.3.17).
const (
	PermanentTermination = iota
	NewServerAssigned
	ServerChange
	RemoveSCSCF
)

// Values of User-Authorization-Type (6.3.24).
const (
	AuthorizeRegistration = iota
	AuthorizeDeregistration
	AuthorizeRegistrationAndCapabilities
)

// Values of User-Data-Already-Available (6.3.26).
const (
	DataNotAvailable = iota
	DataAlreadyAvailable
)

// Bits of UAR-Flags (6.3.44) and LIA-Flags (6.3.59).
const (
	EmergencyRegistration = 1 << 0
	PSIDirectRouting      = 1 << 0
)

// Values of SIP-Authentication-Scheme (6.3.9).
const (
	SchemeAKA     = "Digest-AKAv1-MD5"
	SchemeDigest  = "SIP Digest"
	SchemeUnknown = "Unknown"
)

// The AVPs of TS 29.229 table 6.3.1, less those of features that the HSS lacks. None of those has the M bit.
var (
	PublicIdentity           = application.PublicIdentity
	ServerName               = application.ServerName
	WildcardedPublicIdentity = application.WildcardedPublicIdentity

	VisitedNetworkIdentifier = define("Visited-Network-Identifier", 600, datatype.OctetStringType)
	MandatoryCapability      = define("Mandatory-Capability", 604, datatype.Unsigned32Type)
	OptionalCapability       = define("Optional-Capability", 605, datatype.Unsigned32Type)
	UserData                 = define("User-Data", 606, datatype.OctetStringType)
	SIPNumberAuthItems       = define("SIP-Number-Auth-Items", 607, datatype.Unsigned32Type)
	SIPAuthenticationScheme  = define("SIP-Authentication-Scheme", 608, datatype.UTF8StringType)
	SIPAuthenticate          = secret(define("SIP-Authenticate", 609, datatype.OctetStringType))
	SIPAuthorization         = secret(define("SIP-Authorization", 610, datatype.OctetStringType))
	SIPAuthenticationContext = secret(define("SIP-Authentication-Context", 611, datatype.OctetStringType))
	SIPItemNumber            = define("SIP-Item-Number", 613, datatype.Unsigned32Type)
	ReasonInfo               = define("Reason-Info", 617, datatype.UTF8StringType)
	PrimaryEventName         = define("Primary-Event-Charging-Function-Name", 619, datatype.DiameterURIType)
	SecondaryEventName       = define("Secondary-Event-Charging-Function-Name", 620, datatype.DiameterURIType)
	PrimaryCollectionName    = define("Primary-Charging-Collection-Function-Name", 621, datatype.DiameterURIType)
	SecondaryCollectionName  = define("Secondary-Charging-Collection-Function-Name", 622, datatype.DiameterURIType)
	ConfidentialityKey       = secret(define("Confidentiality-Key", 625, datatype.OctetStringType))
	IntegrityKey             = secret(define("Integrity-Key", 626, datatype.OctetStringType))
	UARFlags                 = withoutMBit(define("UAR-Flags", 637, datatype.Unsigned32Type))
	LIAFlags                 = withoutMBit(define("LIA-Flags", 653, datatype.Unsigned32Type))

	DigestRealm     = fromRFC4590("Digest-Realm", 104)
	DigestQoP       = fromRFC4590("Digest-QoP", 110)
	DigestAlgorithm = fromRFC4590("Digest-Algorithm", 111)
	DigestHA1       = secret(fromRFC4590("Digest-HA1", 121))

	ServerAssignmentType     = enumerated("Server-Assignment-Type", 614, DeregistrationTooMuchData)
	ReasonCode               = enumerated("Reason-Code", 616, RemoveSCSCF)
	UserAuthorizationType    = enumerated("User-Authorization-Type", 623, AuthorizeRegistrationAndCapabilities)
	UserDataAlreadyAvailable = enumerated("User-Data-Already-Available", 624, DataAlreadyAvailable)
	OriginatingRequest       = enumerated("Originating-Request", 633, 0)

	ServerCapabilities = grouped("Server-Capabilities", 603,
		diameter.Any(MandatoryCapability), diameter.Any(OptionalCapability), diameter.Any(ServerName))
	SIPAuthDataItem = grouped("SIP-Auth-Data-Item", 612,
		diameter.Optional(SIPItemNumber), diameter.Optional(SIPAuthenticationScheme), diameter.Optional(SIPAuthenticate),
		diameter.Optional(SIPAuthorization), diameter.Optional(SIPAuthenticationContext), diameter.Optional(ConfidentialityKey),
		diameter.Optional(IntegrityKey), diameter.Optional(SIPDigestAuthenticate))
	DeregistrationReason = grouped("Deregistration-Reason", 615, diameter.Required(ReasonCode), diameter.Optional(ReasonInfo))
	ChargingInformation  = grouped("Charging-Information", 618,
		diameter.Optional(PrimaryEventName), diameter.Optional(SecondaryEventName),
		diameter.Optional(PrimaryCollectionName), diameter.Optional(SecondaryCollectionName))
	AssociatedIdentities  = withoutMBit(grouped("Associated-Identities", 632, diameter.Any(diameter.UserName)))
	SIPDigestAuthenticate = withoutMBit(grouped("SIP-Digest-Authenticate", 635,
		diameter.Required(DigestRealm), diameter.Optional(DigestAlgorithm), diameter.Required(DigestQoP), diameter.Required(DigestHA1)))
)

func define(name string, code uint32, format datatype.TypeID) *diameter.Def {
	return application.Define(name, code, application.MBit, format)
}

func fromRFC4590(name string, code uint32) *diameter.Def {
	return &diameter.Def{Name: name, Code: code, Type: datatype.UTF8StringType, Mandatory: true}
}

// enumerated defines an AVP with the values from 0 to last.
func enumerated(name string, code, last uint32) *diameter.Def {
	def := define(name, code, datatype.EnumeratedType)
	for value := range last + 1 {
		def.Enum = append(def.Enum, value)
	}
	return def
}

func grouped(name string, code uint32, members ...diameter.Rule) *diameter.Def {
	return application.Grouped(name, code, application.MBit, members...)
}

func withoutMBit(def *diameter.Def) *diameter.Def {
	def.Mandatory = false
	return def
}

func secret(def *diameter.Def) *diameter.Def {
	def.Secret = true
	return def
}
