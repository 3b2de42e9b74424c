package diameter

import "github.com/fiorix/go-diameter/v4/diam/datatype"

// Values of Auth-Session-State (RFC 6733 clause 8.11).
const (
	StateMaintained   = 0
	NoStateMaintained = 1
)

// Values of Disconnect-Cause (RFC 6733 clause 5.4.3).
const (
	causeRebooting       = 0
	causeBusy            = 1
	causeDoNotWantToTalk = 2
)

// The AVPs of RFC 6733 clause 4.5, less those for accounting and session state.
var (
	UserName               = &Def{Name: "User-Name", Code: 1, Type: datatype.UTF8StringType, Mandatory: true}
	Class                  = &Def{Name: "Class", Code: 25, Type: datatype.OctetStringType, Mandatory: true}
	SessionTimeout         = &Def{Name: "Session-Timeout", Code: 27, Type: datatype.Unsigned32Type, Mandatory: true}
	ProxyState             = &Def{Name: "Proxy-State", Code: 33, Type: datatype.OctetStringType, Mandatory: true}
	EventTimestamp         = &Def{Name: "Event-Timestamp", Code: 55, Type: datatype.TimeType, Mandatory: true}
	HostIPAddress          = &Def{Name: "Host-IP-Address", Code: 257, Type: datatype.AddressType, Mandatory: true}
	AuthApplicationID      = &Def{Name: "Auth-Application-Id", Code: 258, Type: datatype.Unsigned32Type, Mandatory: true}
	AcctApplicationID      = &Def{Name: "Acct-Application-Id", Code: 259, Type: datatype.Unsigned32Type, Mandatory: true}
	RedirectHostUsage      = &Def{Name: "Redirect-Host-Usage", Code: 261, Type: datatype.EnumeratedType, Mandatory: true, Enum: []uint32{0, 1, 2, 3, 4, 5, 6}}
	RedirectMaxCacheTime   = &Def{Name: "Redirect-Max-Cache-Time", Code: 262, Type: datatype.Unsigned32Type, Mandatory: true}
	SessionID              = &Def{Name: "Session-Id", Code: 263, Type: datatype.UTF8StringType, Mandatory: true}
	OriginHost             = &Def{Name: "Origin-Host", Code: 264, Type: datatype.DiameterIdentityType, Mandatory: true}
	SupportedVendorID      = &Def{Name: "Supported-Vendor-Id", Code: 265, Type: datatype.Unsigned32Type, Mandatory: true}
	VendorID               = &Def{Name: "Vendor-Id", Code: 266, Type: datatype.Unsigned32Type, Mandatory: true}
	FirmwareRevision       = &Def{Name: "Firmware-Revision", Code: 267, Type: datatype.Unsigned32Type}
	ResultCode             = &Def{Name: "Result-Code", Code: 268, Type: datatype.Unsigned32Type, Mandatory: true}
	ProductName            = &Def{Name: "Product-Name", Code: 269, Type: datatype.UTF8StringType}
	DisconnectCause        = &Def{Name: "Disconnect-Cause", Code: 273, Type: datatype.EnumeratedType, Mandatory: true, Enum: []uint32{causeRebooting, causeBusy, causeDoNotWantToTalk}}
	AuthSessionState       = &Def{Name: "Auth-Session-State", Code: 277, Type: datatype.EnumeratedType, Mandatory: true, Enum: []uint32{StateMaintained, NoStateMaintained}}
	OriginStateID          = &Def{Name: "Origin-State-Id", Code: 278, Type: datatype.Unsigned32Type, Mandatory: true}
	FailedAVP              = &Def{Name: "Failed-AVP", Code: 279, Type: datatype.GroupedType, Mandatory: true}
	ProxyHost              = &Def{Name: "Proxy-Host", Code: 280, Type: datatype.DiameterIdentityType, Mandatory: true}
	ErrorMessage           = &Def{Name: "Error-Message", Code: 281, Type: datatype.UTF8StringType}
	RouteRecord            = &Def{Name: "Route-Record", Code: 282, Type: datatype.DiameterIdentityType, Mandatory: true}
	DestinationRealm       = &Def{Name: "Destination-Realm", Code: 283, Type: datatype.DiameterIdentityType, Mandatory: true}
	AuthorizationLifetime  = &Def{Name: "Authorization-Lifetime", Code: 291, Type: datatype.Unsigned32Type, Mandatory: true}
	RedirectHost           = &Def{Name: "Redirect-Host", Code: 292, Type: datatype.DiameterURIType, Mandatory: true}
	DestinationHost        = &Def{Name: "Destination-Host", Code: 293, Type: datatype.DiameterIdentityType, Mandatory: true}
	ErrorReportingHost     = &Def{Name: "Error-Reporting-Host", Code: 294, Type: datatype.DiameterIdentityType}
	OriginRealm            = &Def{Name: "Origin-Realm", Code: 296, Type: datatype.DiameterIdentityType, Mandatory: true}
	ExperimentalResultCode = &Def{Name: "Experimental-Result-Code", Code: 298, Type: datatype.Unsigned32Type, Mandatory: true}
	InbandSecurityID       = &Def{Name: "Inband-Security-Id", Code: 299, Type: datatype.Unsigned32Type, Mandatory: true}

	// RFC 3588 allowed several Vendor-Ids here, and peers still send them.
	VendorSpecificApplicationID = &Def{
		Name: "Vendor-Specific-Application-Id", Code: 260, Type: datatype.GroupedType, Mandatory: true,
		Grammar: Grammar{OneOrMore(VendorID), Optional(AuthApplicationID), Optional(AcctApplicationID)},
	}
	ProxyInfo = &Def{
		Name: "Proxy-Info", Code: 284, Type: datatype.GroupedType, Mandatory: true,
		Grammar: Grammar{Required(ProxyHost), Required(ProxyState)},
	}
	ExperimentalResult = &Def{
		Name: "Experimental-Result", Code: 297, Type: datatype.GroupedType, Mandatory: true,
		Grammar: Grammar{Required(VendorID), Required(ExperimentalResultCode)},
	}
)

// baseAVPs are understood in every application.
var baseAVPs = []*Def{
	UserName, Class, SessionTimeout, ProxyState, EventTimestamp, HostIPAddress, AuthApplicationID,
	AcctApplicationID, RedirectHostUsage, RedirectMaxCacheTime, SessionID, OriginHost,
	SupportedVendorID, VendorID, FirmwareRevision, ResultCode, ProductName, DisconnectCause,
	AuthSessionState, OriginStateID, FailedAVP, ProxyHost, ErrorMessage, RouteRecord, DestinationRealm,
	AuthorizationLifetime, RedirectHost, DestinationHost, ErrorReportingHost, OriginRealm,
	ExperimentalResultCode, InbandSecurityID, VendorSpecificApplicationID, ProxyInfo,
	ExperimentalResult,
}

// The commands between neighbours (RFC 6733 clause 5), and their Application-ID.
const (
	baseApplicationID = 0

	commandCapabilitiesExchange = 257
	commandDeviceWatchdog       = 280
	commandDisconnectPeer       = 282
)

var baseCommands = []Command{
	{Code: commandCapabilitiesExchange, Name: "Capabilities-Exchange", Request: Grammar{
		// Clause 5.3.1 requires Host-IP-Address, but Kamailio at times leaves it out, and admission goes by the socket.
		Required(OriginHost), Required(OriginRealm), Any(HostIPAddress), Required(VendorID),
		Required(ProductName), Optional(OriginStateID), Any(SupportedVendorID), Any(AuthApplicationID),
		Any(InbandSecurityID), Any(AcctApplicationID), Any(VendorSpecificApplicationID),
		Optional(FirmwareRevision),
	}},
	{Code: commandDeviceWatchdog, Name: "Device-Watchdog", Request: Grammar{
		Required(OriginHost), Required(OriginRealm), Optional(OriginStateID),
	}},
	{Code: commandDisconnectPeer, Name: "Disconnect-Peer", Request: Grammar{
		Required(OriginHost), Required(OriginRealm), Required(DisconnectCause),
	}},
}
