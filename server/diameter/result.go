package diameter

import (
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
)

// Result is a Result-Code or, when Vendor is not 0, an Experimental-Result.
type Result struct {
	Vendor uint32
	Code   uint32
}

// The results of RFC 6733 clause 7.1.
var (
	MultiRoundAuth         = Result{Code: 1001}
	Success                = Result{Code: 2001}
	LimitedSuccess         = Result{Code: 2002}
	CommandUnsupported     = Result{Code: 3001}
	UnableToDeliver        = Result{Code: 3002}
	RealmNotServed         = Result{Code: 3003}
	TooBusy                = Result{Code: 3004}
	LoopDetected           = Result{Code: 3005}
	RedirectIndication     = Result{Code: 3006}
	ApplicationUnsupported = Result{Code: 3007}
	InvalidHdrBits         = Result{Code: 3008}
	InvalidAVPBits         = Result{Code: 3009}
	UnknownPeer            = Result{Code: 3010}
	AuthenticationRejected = Result{Code: 4001}
	OutOfSpace             = Result{Code: 4002}
	ElectionLost           = Result{Code: 4003}
	AVPUnsupported         = Result{Code: 5001}
	UnknownSessionID       = Result{Code: 5002}
	AuthorizationRejected  = Result{Code: 5003}
	InvalidAVPValue        = Result{Code: 5004}
	MissingAVP             = Result{Code: 5005}
	ResourcesExceeded      = Result{Code: 5006}
	ContradictingAVPs      = Result{Code: 5007}
	AVPNotAllowed          = Result{Code: 5008}
	AVPOccursTooManyTimes  = Result{Code: 5009}
	NoCommonApplication    = Result{Code: 5010}
	UnsupportedVersion     = Result{Code: 5011}
	UnableToComply         = Result{Code: 5012}
	InvalidBitInHeader     = Result{Code: 5013}
	InvalidAVPLength       = Result{Code: 5014}
	InvalidMessageLength   = Result{Code: 5015}
	InvalidAVPBitCombo     = Result{Code: 5016}
	NoCommonSecurity       = Result{Code: 5017}
)

var resultNames = map[Result]string{
	MultiRoundAuth:         "DIAMETER_MULTI_ROUND_AUTH",
	Success:                "DIAMETER_SUCCESS",
	LimitedSuccess:         "DIAMETER_LIMITED_SUCCESS",
	CommandUnsupported:     "DIAMETER_COMMAND_UNSUPPORTED",
	UnableToDeliver:        "DIAMETER_UNABLE_TO_DELIVER",
	RealmNotServed:         "DIAMETER_REALM_NOT_SERVED",
	TooBusy:                "DIAMETER_TOO_BUSY",
	LoopDetected:           "DIAMETER_LOOP_DETECTED",
	RedirectIndication:     "DIAMETER_REDIRECT_INDICATION",
	ApplicationUnsupported: "DIAMETER_APPLICATION_UNSUPPORTED",
	InvalidHdrBits:         "DIAMETER_INVALID_HDR_BITS",
	InvalidAVPBits:         "DIAMETER_INVALID_AVP_BITS",
	UnknownPeer:            "DIAMETER_UNKNOWN_PEER",
	AuthenticationRejected: "DIAMETER_AUTHENTICATION_REJECTED",
	OutOfSpace:             "DIAMETER_OUT_OF_SPACE",
	ElectionLost:           "ELECTION_LOST",
	AVPUnsupported:         "DIAMETER_AVP_UNSUPPORTED",
	UnknownSessionID:       "DIAMETER_UNKNOWN_SESSION_ID",
	AuthorizationRejected:  "DIAMETER_AUTHORIZATION_REJECTED",
	InvalidAVPValue:        "DIAMETER_INVALID_AVP_VALUE",
	MissingAVP:             "DIAMETER_MISSING_AVP",
	ResourcesExceeded:      "DIAMETER_RESOURCES_EXCEEDED",
	ContradictingAVPs:      "DIAMETER_CONTRADICTING_AVPS",
	AVPNotAllowed:          "DIAMETER_AVP_NOT_ALLOWED",
	AVPOccursTooManyTimes:  "DIAMETER_AVP_OCCURS_TOO_MANY_TIMES",
	NoCommonApplication:    "DIAMETER_NO_COMMON_APPLICATION",
	UnsupportedVersion:     "DIAMETER_UNSUPPORTED_VERSION",
	UnableToComply:         "DIAMETER_UNABLE_TO_COMPLY",
	InvalidBitInHeader:     "DIAMETER_INVALID_BIT_IN_HEADER",
	InvalidAVPLength:       "DIAMETER_INVALID_AVP_LENGTH",
	InvalidMessageLength:   "DIAMETER_INVALID_MESSAGE_LENGTH",
	InvalidAVPBitCombo:     "DIAMETER_INVALID_AVP_BIT_COMBO",
	NoCommonSecurity:       "DIAMETER_NO_COMMON_SECURITY",
}

// Name returns the RFC 6733 name of r, or "" if it has none.
func (r Result) Name() string { return resultNames[r] }

func (r Result) String() string {
	switch name := r.Name(); {
	case name != "":
		return fmt.Sprintf("%s (%d)", name, r.Code)
	case r.Vendor != 0:
		return fmt.Sprintf("Experimental-Result %d of vendor %d", r.Code, r.Vendor)
	default:
		return fmt.Sprintf("Result-Code %d", r.Code)
	}
}

// IsSuccess reports whether r is of class 2xxx.
func (r Result) IsSuccess() bool { return r.Code/1000 == 2 }

// isProtocolError reports whether r needs the E bit (RFC 6733 clause 7.1.3).
func (r Result) isProtocolError() bool { return r.Vendor == 0 && r.Code/1000 == 3 }

var successAVP = ResultCode.Uint32(Success.Code)

func (r Result) avp() *diam.AVP {
	switch {
	case r == Success:
		return successAVP
	case r.Vendor == 0:
		return ResultCode.Uint32(r.Code)
	default:
		return ExperimentalResult.Group(VendorID.Uint32(r.Vendor), ExperimentalResultCode.Uint32(r.Code))
	}
}
