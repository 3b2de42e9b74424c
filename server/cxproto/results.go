package cxproto

import (
	"pghss/server/diameter"
	"pghss/server/internal/application"
)

// The Experimental-Results of TS 29.229 clause 6.2.
var (
	FirstRegistration          = application.Experimental(2001)
	SubsequentRegistration     = application.Experimental(2002)
	UnregisteredService        = application.Experimental(2003)
	SuccessServerNameNotStored = application.Experimental(2004)
	UserUnknown                = application.UserUnknown
	IdentitiesDontMatch        = application.IdentitiesDontMatch
	IdentityNotRegistered      = application.Experimental(5003)
	RoamingNotAllowed          = application.Experimental(5004)
	IdentityAlreadyRegistered  = application.Experimental(5005)
	AuthSchemeNotSupported     = application.Experimental(5006)
	ErrorInAssignmentType      = application.Experimental(5007)
	TooMuchData                = application.TooMuchData
	NotSupportedUserData       = application.Experimental(5009)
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

// ResultName returns the name that the specifications give a Cx or base result, or else UNKNOWN_RESULT.
func ResultName(result diameter.Result) string {
	if name, ok := resultNames[result]; ok {
		return name
	}
	return application.ResultName(result)
}
