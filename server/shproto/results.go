package shproto

import (
	"cmp"

	"pghss/server/diameter"
)

// The Experimental-Results of TS 29.329 clause 6.2, and UserUnknown from
// TS 29.229 clause 6.2.2.1.
var (
	UserDataNotAvailable     = diameter.Result{Vendor: Vendor3GPP, Code: 4100}
	PriorUpdateInProgress    = diameter.Result{Vendor: Vendor3GPP, Code: 4101}
	UserUnknown              = diameter.Result{Vendor: Vendor3GPP, Code: 5001}
	IdentitiesDontMatch      = diameter.Result{Vendor: Vendor3GPP, Code: 5002}
	TooMuchData              = diameter.Result{Vendor: Vendor3GPP, Code: 5008}
	FeatureUnsupported       = diameter.Result{Vendor: Vendor3GPP, Code: 5011}
	UserDataNotRecognized    = diameter.Result{Vendor: Vendor3GPP, Code: 5100}
	OperationNotAllowed      = diameter.Result{Vendor: Vendor3GPP, Code: 5101}
	UserDataCannotBeRead     = diameter.Result{Vendor: Vendor3GPP, Code: 5102}
	UserDataCannotBeModified = diameter.Result{Vendor: Vendor3GPP, Code: 5103}
	UserDataCannotBeNotified = diameter.Result{Vendor: Vendor3GPP, Code: 5104}
	TransparentDataOutOfSync = diameter.Result{Vendor: Vendor3GPP, Code: 5105}
	SubsDataAbsent           = diameter.Result{Vendor: Vendor3GPP, Code: 5106}
	NoSubscriptionToData     = diameter.Result{Vendor: Vendor3GPP, Code: 5107}
	DSAINotAvailable         = diameter.Result{Vendor: Vendor3GPP, Code: 5108}
)

var resultNames = map[diameter.Result]string{
	UserDataNotAvailable:     "DIAMETER_USER_DATA_NOT_AVAILABLE",
	PriorUpdateInProgress:    "DIAMETER_PRIOR_UPDATE_IN_PROGRESS",
	UserUnknown:              "DIAMETER_ERROR_USER_UNKNOWN",
	IdentitiesDontMatch:      "DIAMETER_ERROR_IDENTITIES_DONT_MATCH",
	TooMuchData:              "DIAMETER_ERROR_TOO_MUCH_DATA",
	FeatureUnsupported:       "DIAMETER_ERROR_FEATURE_UNSUPPORTED",
	UserDataNotRecognized:    "DIAMETER_ERROR_USER_DATA_NOT_RECOGNIZED",
	OperationNotAllowed:      "DIAMETER_ERROR_OPERATION_NOT_ALLOWED",
	UserDataCannotBeRead:     "DIAMETER_ERROR_USER_DATA_CANNOT_BE_READ",
	UserDataCannotBeModified: "DIAMETER_ERROR_USER_DATA_CANNOT_BE_MODIFIED",
	UserDataCannotBeNotified: "DIAMETER_ERROR_USER_DATA_CANNOT_BE_NOTIFIED",
	TransparentDataOutOfSync: "DIAMETER_ERROR_TRANSPARENT_DATA_OUT_OF_SYNC",
	SubsDataAbsent:           "DIAMETER_ERROR_SUBS_DATA_ABSENT",
	NoSubscriptionToData:     "DIAMETER_ERROR_NO_SUBSCRIPTION_TO_DATA",
	DSAINotAvailable:         "DIAMETER_ERROR_DSAI_NOT_AVAILABLE",
}

// ResultName returns the name that the specifications give an Sh or base
// result, such as DIAMETER_ERROR_USER_UNKNOWN, or else UNKNOWN_RESULT.
func ResultName(result diameter.Result) string {
	return cmp.Or(resultNames[result], result.Name(), "UNKNOWN_RESULT")
}
