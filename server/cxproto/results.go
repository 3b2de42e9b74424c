package cxproto

import (
	"pghss/server/diameter"
	"pghss/server/shproto"
)

// The Experimental-Results of TS 29.229 clause 6.2.
var (
	FirstRegistration          = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 2001}
	SubsequentRegistration     = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 2002}
	UnregisteredService        = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 2003}
	SuccessServerNameNotStored = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 2004}
	UserUnknown                = shproto.UserUnknown
	IdentitiesDontMatch        = shproto.IdentitiesDontMatch
	IdentityNotRegistered      = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 5003}
	RoamingNotAllowed          = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 5004}
	IdentityAlreadyRegistered  = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 5005}
	AuthSchemeNotSupported     = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 5006}
	ErrorInAssignmentType      = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 5007}
	TooMuchData                = shproto.TooMuchData
	NotSupportedUserData       = diameter.Result{Vendor: shproto.Vendor3GPP, Code: 5009}
)

var resultNames = map[diameter.Result]string{
	FirstRegistration:          "DIAMETER_FIRST_REGISTRATION",
	SubsequentRegistration:     "DIAMETER_SUBSEQUENT_REGISTRATION",
	UnregisteredService:        "DIAMETER_UNREGISTERED_SERVICE",
	SuccessServerNameNotStored: "DIAMETER_SUCCESS_SERVER_NAME_NOT_STORED",
	IdentityNotRegistered:      "DIAMETER_ERROR_IDENTITY_NOT_REGISTERED",
	RoamingNotAllowed:          "DIAMETER_ERROR_ROAMING_NOT_ALLOWED",
	IdentityAlreadyRegistered:  "DIAMETER_ERROR_IDENTITY_ALREADY_REGISTERED",
	AuthSchemeNotSupported:     "DIAMETER_ERROR_AUTH_SCHEME_NOT_SUPPORTED",
	ErrorInAssignmentType:      "DIAMETER_ERROR_IN_ASSIGNMENT_TYPE",
	NotSupportedUserData:       "DIAMETER_ERROR_NOT_SUPPORTED_USER_DATA",
}

// ResultName returns the name that the specifications give a Cx, Sh or base result. The three share one space of codes.
func ResultName(result diameter.Result) string {
	if name, ok := resultNames[result]; ok {
		return name
	}
	return shproto.ResultName(result)
}
