package application

import (
	"cmp"

	"pghss/server/diameter"
)

// Experimental returns an Experimental-Result of 3GPP's.
func Experimental(code uint32) diameter.Result {
	return diameter.Result{Vendor: Vendor3GPP, Code: code}
}

// The results of TS 29.229 clause 6.2 that other applications use too.
var (
	UserUnknown         = Experimental(5001)
	IdentitiesDontMatch = Experimental(5002)
	TooMuchData         = Experimental(5008)
	FeatureUnsupported  = Experimental(5011)
)

var resultNames = map[diameter.Result]string{
	UserUnknown:         "DIAMETER_ERROR_USER_UNKNOWN",
	IdentitiesDontMatch: "DIAMETER_ERROR_IDENTITIES_DONT_MATCH",
	TooMuchData:         "DIAMETER_ERROR_TOO_MUCH_DATA",
	FeatureUnsupported:  "DIAMETER_ERROR_FEATURE_UNSUPPORTED",
}

// ResultName returns the name of a common or a base result, or else UNKNOWN_RESULT.
func ResultName(result diameter.Result) string {
	return cmp.Or(resultNames[result], result.Name(), "UNKNOWN_RESULT")
}
