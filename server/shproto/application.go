// Package shproto is the Diameter dictionary of the Sh interface (TS 29.329):
// its commands, AVPs, results and features, for both the HSS and the AS.
package shproto

import (
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
)

// Identifiers of TS 29.329 clause 6.
const (
	ApplicationID = 16777217
	Vendor3GPP    = 10415

	VendorETSI = 13019 // advertised too (TS 29.229 clause 5.6)
)

// Command codes (TS 29.329 table 6.1.1).
const (
	CommandUserData               = 306
	CommandProfileUpdate          = 307
	CommandSubscribeNotifications = 308
	CommandPushNotification       = 309
)

// requestHead is what the four request grammars share. TS 29.229 clause 5.3
// rules out the two session timers.
var requestHead = diameter.Grammar{
	diameter.Required(diameter.SessionID),
	diameter.Optional(diameter.DRMP),
	diameter.Required(diameter.VendorSpecificApplicationID),
	diameter.Required(diameter.AuthSessionState),
	diameter.Required(diameter.OriginHost),
	diameter.Required(diameter.OriginRealm),
	diameter.Required(diameter.DestinationRealm),
	diameter.Any(SupportedFeatures),
	diameter.Required(UserIdentity),
	diameter.Optional(WildcardedPublicIdentity),
	diameter.Optional(WildcardedIMPU),
	diameter.Optional(diameter.UserName),
	diameter.Any(diameter.ProxyInfo),
	diameter.Any(diameter.RouteRecord),
	diameter.Forbidden(diameter.AuthorizationLifetime),
	diameter.Forbidden(diameter.SessionTimeout),
}

func command(code uint32, name string, rules ...diameter.Rule) diameter.Command {
	return diameter.Command{Code: code, Name: name, Request: slices.Concat(requestHead, rules)}
}

// Whether a repeated AVP is allowed by the features in use is for the
// procedures to check.
var (
	// TS 29.329 clause 6.1.1
	userDataRequest = command(CommandUserData, "User-Data",
		diameter.Optional(diameter.DestinationHost),
		diameter.Optional(ServerName),
		diameter.Any(ServiceIndication),
		diameter.OneOrMore(DataReference),
		diameter.Any(IdentitySet),
		diameter.Any(RequestedDomain), // V6.4.0 lets it repeat
		diameter.Optional(CurrentLocation),
		diameter.Any(DSAITag),
		diameter.Optional(SessionPriority),
		diameter.Optional(RequestedNodes),
		diameter.Optional(ServingNodeIndication),
		diameter.Optional(PrePagingSupported),
		diameter.Optional(LocalTimeZoneIndication),
		diameter.Optional(UDRFlags),
		diameter.Optional(CallReferenceInfo),
		diameter.Optional(diameter.OCSupportedFeatures),
	)

	// TS 29.329 clause 6.1.3
	profileUpdateRequest = command(CommandProfileUpdate, "Profile-Update",
		diameter.Optional(diameter.DestinationHost),
		diameter.OneOrMore(DataReference),
		diameter.Required(UserData),
		diameter.Optional(diameter.OCSupportedFeatures),
	)

	// TS 29.329 clause 6.1.5
	subscribeNotificationsRequest = command(CommandSubscribeNotifications, "Subscribe-Notifications",
		diameter.Optional(diameter.DestinationHost),
		diameter.Any(ServiceIndication),
		diameter.Optional(SendDataIndication),
		diameter.Optional(ServerName),
		diameter.Required(SubsReqType),
		diameter.OneOrMore(DataReference),
		diameter.Any(IdentitySet),
		diameter.Optional(ExpiryTime),
		diameter.Any(DSAITag),
		diameter.Optional(OneTimeNotification),
		diameter.Optional(diameter.OCSupportedFeatures),
	)

	// TS 29.329 clause 6.1.7
	pushNotificationRequest = command(CommandPushNotification, "Push-Notification",
		diameter.Required(diameter.DestinationHost),
		diameter.Required(UserData),
	)
)

var (
	applicationAVP = diameter.VendorSpecificApplicationID.Group(
		diameter.VendorID.Uint32(Vendor3GPP), diameter.AuthApplicationID.Uint32(ApplicationID))
	noStateAVP = diameter.AuthSessionState.Uint32(diameter.NoStateMaintained)
)

// ServerApplication returns the HSS's side of Sh, which receives UDR, PUR and
// SNR. The caller fills in Handlers.
func ServerApplication() diameter.Application {
	app := application(userDataRequest, profileUpdateRequest, subscribeNotificationsRequest)
	app.Sends = []diameter.Command{pushNotificationRequest}
	app.Priority, app.Instance = SessionPriority, ServiceIndication // TS 29.328 clause I.2.4
	return app
}

// ClientApplication returns the AS's side of Sh, which receives PNR. The caller
// fills in Handlers.
func ClientApplication() diameter.Application { return application(pushNotificationRequest) }

func application(commands ...diameter.Command) diameter.Application {
	// Each side understands all of table 6.3.1, not only what it can be asked.
	avps := []*diameter.Def{SupportedApplications, RepositoryDataID, diameter.OCOLR, diameter.Load}
	for _, rule := range slices.Concat(
		userDataRequest.Request, profileUpdateRequest.Request, subscribeNotificationsRequest.Request) {
		avps = append(avps, rule.Def)
	}
	return diameter.Application{
		ID:               ApplicationID,
		Name:             "Sh",
		Vendor:           Vendor3GPP,
		SupportedVendors: []uint32{VendorETSI},
		Commands:         commands,
		Handlers:         map[uint32]diameter.Handler{},
		AVPs:             avps,
		AnswerAVPs:       diameter.AVPs{applicationAVP, noStateAVP, AllFeatures.AVP(false)},
	}
}

// Route says where a request comes from and where it goes.
type Route struct {
	OriginHost       string
	OriginRealm      string
	DestinationHost  string // may be empty, except in a PNR
	DestinationRealm string
}

// NewRequest returns a request with a new Session-Id and the rest of the head
// that every Sh request has, followed by avps.
func NewRequest(commandCode uint32, route Route, avps ...*diam.AVP) *diameter.Message {
	return route.Request(ApplicationID, applicationAVP, commandCode, avps)
}

// Request is NewRequest for any application whose requests have the head of TS 29.229, given its
// Vendor-Specific-Application-Id.
func (route Route) Request(applicationID uint32, application *diam.AVP, commandCode uint32, avps diameter.AVPs) *diameter.Message {
	const headLength = 7
	all := append(make(diameter.AVPs, 0, headLength+len(avps)),
		diameter.SessionID.String(diameter.NewSessionID(route.OriginHost)),
		application,
		noStateAVP,
		diameter.OriginHost.String(route.OriginHost),
		diameter.OriginRealm.String(route.OriginRealm),
	)
	if route.DestinationHost != "" {
		all = append(all, diameter.DestinationHost.String(route.DestinationHost))
	}
	all = append(all, diameter.DestinationRealm.String(route.DestinationRealm))
	return &diameter.Message{
		Header: diam.Header{
			CommandFlags:  diam.RequestFlag | diam.ProxiableFlag,
			CommandCode:   commandCode,
			ApplicationID: applicationID,
		},
		AVPs: append(all, avps...),
	}
}
