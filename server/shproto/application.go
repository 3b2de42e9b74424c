// Package shproto is the Diameter dictionary of the Sh interface (TS 29.329):
// its commands, AVPs, results and features, for both the HSS and the AS.
package shproto

import (
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/internal/application"
)

// Identifiers of TS 29.329 clause 6.
const (
	ApplicationID = 16777217
	Vendor3GPP    = application.Vendor3GPP

	VendorETSI = application.VendorETSI // advertised too (TS 29.229 clause 5.6)
)

// Command codes (TS 29.329 table 6.1.1).
const (
	CommandUserData               = 306
	CommandProfileUpdate          = 307
	CommandSubscribeNotifications = 308
	CommandPushNotification       = 309
)

// requestHead is what the four request grammars share, beyond the head of every application.
var requestHead = diameter.Grammar{
	diameter.Required(UserIdentity),
	diameter.Optional(WildcardedPublicIdentity),
	diameter.Optional(WildcardedIMPU),
	diameter.Optional(diameter.UserName),
}

func command(code uint32, name string, rules ...diameter.Rule) diameter.Command {
	return application.Command(code, name, requestHead, rules)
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

var applicationAVP = application.IDAVP(ApplicationID)

// ServerApplication returns the HSS's side of Sh, which receives UDR, PUR and
// SNR. The caller fills in Handlers.
func ServerApplication() diameter.Application {
	app := side(userDataRequest, profileUpdateRequest, subscribeNotificationsRequest)
	app.Sends = []diameter.Command{pushNotificationRequest}
	app.Priority, app.Instance = SessionPriority, ServiceIndication // TS 29.328 clause I.2.4
	return app
}

// ClientApplication returns the AS's side of Sh, which receives PNR. The caller
// fills in Handlers.
func ClientApplication() diameter.Application { return side(pushNotificationRequest) }

func side(commands ...diameter.Command) diameter.Application {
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
		AnswerAVPs:       diameter.AVPs{applicationAVP, application.NoStateAVP, AllFeatures.AVP(false)},
	}
}

// Route says where a request comes from and where it goes.
type Route = application.Route

// NewRequest returns a request with a new Session-Id and the rest of the head
// that every Sh request has, followed by avps.
func NewRequest(commandCode uint32, route Route, avps ...*diam.AVP) *diameter.Message {
	return route.Request(ApplicationID, applicationAVP, commandCode, avps)
}
