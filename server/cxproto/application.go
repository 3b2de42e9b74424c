// Package cxproto is the Diameter dictionary of the Cx interface (TS 29.229). Those of its AVPs and results that other
// applications borrow are defined in package application.
package cxproto

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/internal/application"
)

// ApplicationID is that of TS 29.229 clause 6.
const ApplicationID = 16777216

// Command codes (TS 29.229 table 6.1.1).
const (
	CommandUserAuthorization       = 300
	CommandServerAssignment        = 301
	CommandLocationInfo            = 302
	CommandMultimediaAuth          = 303
	CommandRegistrationTermination = 304
	CommandPushProfile             = 305
)

// AliasInd is the one feature of TS 29.229 table 7.1.1 that the HSS supports.
const AliasInd application.Features = 1 << 1

// requestHead is what the request grammars share, beyond the head of every application.
var requestHead = diameter.Grammar{diameter.Optional(diameter.DestinationHost), diameter.Optional(diameter.OCSupportedFeatures)}

func command(code uint32, name string, rules ...diameter.Rule) diameter.Command {
	return application.Command(code, name, requestHead, rules)
}

var (
	// Clause 6.1.1
	userAuthorizationRequest = command(CommandUserAuthorization, "User-Authorization",
		diameter.Required(diameter.UserName),
		diameter.Required(PublicIdentity),
		diameter.Required(VisitedNetworkIdentifier),
		diameter.Optional(UserAuthorizationType),
		diameter.Optional(UARFlags),
	)

	// Clause 6.1.3
	serverAssignmentRequest = command(CommandServerAssignment, "Server-Assignment",
		diameter.Optional(diameter.UserName),
		diameter.Any(PublicIdentity),
		diameter.Optional(WildcardedPublicIdentity),
		diameter.Required(ServerName),
		diameter.Required(ServerAssignmentType),
		diameter.Required(UserDataAlreadyAvailable),
		diameter.Optional(application.SessionPriority),
	)

	// Clause 6.1.5
	locationInfoRequest = command(CommandLocationInfo, "Location-Info",
		diameter.Optional(OriginatingRequest),
		diameter.Required(PublicIdentity),
		diameter.Optional(UserAuthorizationType),
		diameter.Optional(application.SessionPriority),
	)

	// Clause 6.1.7
	multimediaAuthRequest = command(CommandMultimediaAuth, "Multimedia-Auth",
		diameter.Required(diameter.UserName),
		diameter.Required(PublicIdentity),
		diameter.Required(SIPAuthDataItem),
		diameter.Required(SIPNumberAuthItems),
		diameter.Required(ServerName),
	)

	// Clause 6.1.9
	registrationTerminationRequest = command(CommandRegistrationTermination, "Registration-Termination",
		diameter.Required(diameter.UserName),
		diameter.Optional(AssociatedIdentities),
		diameter.Any(PublicIdentity),
		diameter.Required(DeregistrationReason),
	)

	// Clause 6.1.11
	pushProfileRequest = command(CommandPushProfile, "Push-Profile",
		diameter.Required(diameter.UserName),
		diameter.Optional(UserData),
		diameter.Optional(ChargingInformation),
	)
)

var applicationAVP = application.IDAVP(ApplicationID)

// ServerApplication returns the HSS's side of Cx. The caller fills in Handlers.
func ServerApplication() diameter.Application {
	return diameter.Application{
		ID:               ApplicationID,
		Name:             "Cx",
		Vendor:           application.Vendor3GPP,
		SupportedVendors: []uint32{application.VendorETSI},
		Commands:         []diameter.Command{userAuthorizationRequest, serverAssignmentRequest, locationInfoRequest, multimediaAuthRequest},
		Sends:            []diameter.Command{registrationTerminationRequest, pushProfileRequest},
		Priority:         application.SessionPriority, // TS 29.228 Annex J
		AVPs: []*diameter.Def{
			ServerCapabilities, UserData, ChargingInformation, AssociatedIdentities, DeregistrationReason, LIAFlags,
			application.SupportedApplications, diameter.OCOLR, diameter.Load,
		},
		AnswerAVPs: diameter.AVPs{applicationAVP, application.NoStateAVP, AliasInd.AVP(false)},
	}
}

// NewRequest returns a request with a new Session-Id and the rest of the head that every Cx request has, followed by avps.
func NewRequest(commandCode uint32, route application.Route, avps ...*diam.AVP) *diameter.Message {
	return route.Request(ApplicationID, applicationAVP, commandCode, avps)
}
