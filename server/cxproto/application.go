// Package cxproto is the Diameter dictionary of the Cx interface (TS 29.229). The AVPs and results that Sh borrows from
// Cx are defined in package shproto.
package cxproto

import (
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/shproto"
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
const AliasInd shproto.Features = 1 << 1

// requestHead is what the request grammars share. Clause 5.3 rules out the two session timers.
var requestHead = diameter.Grammar{
	diameter.Required(diameter.SessionID),
	diameter.Optional(diameter.DRMP),
	diameter.Required(diameter.VendorSpecificApplicationID),
	diameter.Required(diameter.AuthSessionState),
	diameter.Required(diameter.OriginHost),
	diameter.Required(diameter.OriginRealm),
	diameter.Optional(diameter.DestinationHost),
	diameter.Required(diameter.DestinationRealm),
	diameter.Optional(diameter.OCSupportedFeatures),
	diameter.Any(shproto.SupportedFeatures),
	diameter.Any(diameter.ProxyInfo),
	diameter.Any(diameter.RouteRecord),
	diameter.Forbidden(diameter.AuthorizationLifetime),
	diameter.Forbidden(diameter.SessionTimeout),
}

func command(code uint32, name string, rules ...diameter.Rule) diameter.Command {
	return diameter.Command{Code: code, Name: name, Request: slices.Concat(requestHead, rules)}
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
		diameter.Optional(shproto.SessionPriority),
	)

	// Clause 6.1.5
	locationInfoRequest = command(CommandLocationInfo, "Location-Info",
		diameter.Optional(OriginatingRequest),
		diameter.Required(PublicIdentity),
		diameter.Optional(UserAuthorizationType),
		diameter.Optional(shproto.SessionPriority),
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

var applicationAVP = diameter.VendorSpecificApplicationID.Group(
	diameter.VendorID.Uint32(shproto.Vendor3GPP), diameter.AuthApplicationID.Uint32(ApplicationID))

// ServerApplication returns the HSS's side of Cx. The caller fills in Handlers.
func ServerApplication() diameter.Application {
	return diameter.Application{
		ID:               ApplicationID,
		Name:             "Cx",
		Vendor:           shproto.Vendor3GPP,
		SupportedVendors: []uint32{shproto.VendorETSI},
		Commands:         []diameter.Command{userAuthorizationRequest, serverAssignmentRequest, locationInfoRequest, multimediaAuthRequest},
		Sends:            []diameter.Command{registrationTerminationRequest, pushProfileRequest},
		Priority:         shproto.SessionPriority, // TS 29.228 Annex J
		AVPs: []*diameter.Def{
			ServerCapabilities, UserData, ChargingInformation, AssociatedIdentities, DeregistrationReason, LIAFlags,
			shproto.SupportedApplications, diameter.OCOLR, diameter.Load,
		},
		AnswerAVPs: diameter.AVPs{applicationAVP, diameter.AuthSessionState.Uint32(diameter.NoStateMaintained), AliasInd.AVP(false)},
	}
}

// NewRequest returns a request with a new Session-Id and the rest of the head that every Cx request has, followed by avps.
func NewRequest(commandCode uint32, route shproto.Route, avps ...*diam.AVP) *diameter.Message {
	return route.Request(ApplicationID, applicationAVP, commandCode, avps)
}
