package application

import (
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
)

// requestHead is what the grammars of all requests share. TS 29.229 clause 5.3 rules out the two session timers.
var requestHead = diameter.Grammar{
	diameter.Required(diameter.SessionID),
	diameter.Optional(diameter.DRMP),
	diameter.Required(diameter.VendorSpecificApplicationID),
	diameter.Required(diameter.AuthSessionState),
	diameter.Required(diameter.OriginHost),
	diameter.Required(diameter.OriginRealm),
	diameter.Required(diameter.DestinationRealm),
	diameter.Any(SupportedFeatures),
	diameter.Any(diameter.ProxyInfo),
	diameter.Any(diameter.RouteRecord),
	diameter.Forbidden(diameter.AuthorizationLifetime),
	diameter.Forbidden(diameter.SessionTimeout),
}

// Command returns one whose request has the common head, then what the application's requests share, then its own rules.
func Command(code uint32, name string, shared, own diameter.Grammar) diameter.Command {
	return diameter.Command{Code: code, Name: name, Request: slices.Concat(requestHead, shared, own)}
}

// IDAVP returns the Vendor-Specific-Application-Id of an application.
func IDAVP(applicationID uint32) *diam.AVP {
	return diameter.VendorSpecificApplicationID.Group(diameter.VendorID.Uint32(Vendor3GPP), diameter.AuthApplicationID.Uint32(applicationID))
}

// NoStateAVP is the Auth-Session-State of every message.
var NoStateAVP = diameter.AuthSessionState.Uint32(diameter.NoStateMaintained)

// Route says where a request comes from and where it goes.
type Route struct {
	OriginHost       string
	OriginRealm      string
	DestinationHost  string // may be empty, except in a request of the HSS
	DestinationRealm string
}

// Request returns one with a new Session-Id and the rest of the head that every request has, followed by avps.
// application is its Vendor-Specific-Application-Id.
func (route Route) Request(applicationID uint32, application *diam.AVP, commandCode uint32, avps diameter.AVPs) *diameter.Message {
	const headLength = 7
	all := append(make(diameter.AVPs, 0, headLength+len(avps)),
		diameter.SessionID.String(diameter.NewSessionID(route.OriginHost)),
		application,
		NoStateAVP,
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
