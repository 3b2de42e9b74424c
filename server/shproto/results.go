package shproto

import (
	"cmp"

	"pghss/server/diameter"
	"pghss/server/internal/application"
)

// The Experimental-Results of TS 29.329 clause 6.2, and UserUnknown from
// TS 29.229 clause 6.2.2.1.
var (
	UserDataNotAvailable     = application.Experimental(4100)
	PriorUpdateInProgress    = application.Experimental(4101)
	UserUnknown              = application.UserUnknown
	IdentitiesDontMatch      = application.IdentitiesDontMatch
	TooMuchData              = application.TooMuchData
	FeatureUnsupported       = application.FeatureUnsupported
	UserDataNotRecognized    = application.Experimental(5100)
	OperationNotAllowed      = application.Experimental(5101)
	UserDataCannotBeRead     = application.Experimental(5102)
	UserDataCannotBeModified = application.Experimental(5103)
	UserDataCannotBeNotified = application.Experimental(5104)
	TransparentDataOutOfSync = application.Experimental(5105)
	SubsDataAbsent           = application.Experimental(5106)
	NoSubscriptionToData     = application.Experimental(5107)
	DSAINotAvailable         = application.Experimental(5108)
)

var resultNames = map[diameter.Result]string{
	UserDataNotAvailable:     "DIAMETER_USER_DATA_NOT_AVAILABLE",
	PriorUpdateInProgress:    "DIAMETER_PRIOR_UPDATE_IN_PROGRESS",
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
	return cmp.Or(resultNames[result], application.ResultName(result))
}
