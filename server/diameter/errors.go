package diameter

import (
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
)

var (
	// ErrClosed is wrapped by the error of a request whose connection is closing
	// or closed. The peer may have received the request all the same.
	ErrClosed = errors.New("diameter connection closed")

	// ErrSuspect fails the requests that are waiting on a peer when it misses a
	// watchdog, so that they can be sent another way (RFC 6733 clause 5.5.4).
	ErrSuspect = errors.New("diameter peer does not answer the watchdog")
)

// Error is an answer other than DIAMETER_SUCCESS: one that a Handler wants
// sent, or one that a peer sent.
type Error struct {
	Result
	Message string      // the Error-Message: what the sender should change
	Failed  []*diam.AVP // the members of Failed-AVP
	AVPs    []*diam.AVP // further AVPs for the answer
}

func (e *Error) Error() string {
	if e.Message == "" {
		return e.String()
	}
	return e.String() + ": " + e.Message
}

// Errorf returns an Error with a formatted Error-Message.
func Errorf(result Result, format string, args ...any) *Error {
	return &Error{Result: result, Message: fmt.Sprintf(format, args...)}
}

// Missing returns DIAMETER_MISSING_AVP with an example of def.
func Missing(def *Def) *Error {
	return Errorf(MissingAVP, "%s (AVP %d) is required", def.Name, def.Code).WithFailed(def.Example())
}

// Invalid returns DIAMETER_INVALID_AVP_VALUE for a.
func Invalid(a *diam.AVP, format string, args ...any) *Error {
	return Errorf(InvalidAVPValue, format, args...).WithFailed(a)
}

// TooMany returns DIAMETER_AVP_OCCURS_TOO_MANY_TIMES, where a is the first
// instance past the number allowed.
func TooMany(a *diam.AVP, format string, args ...any) *Error {
	return Errorf(AVPOccursTooManyTimes, format, args...).WithFailed(a)
}

// WithFailed adds to e's Failed-AVP and returns e.
func (e *Error) WithFailed(avps ...*diam.AVP) *Error {
	e.Failed = append(e.Failed, avps...)
	return e
}

// within places e, which is about a member of group, inside that group
// (RFC 6733 clause 7.5).
func (e *Error) within(group *diam.AVP, name string) *Error {
	e.Message = "in " + name + ": " + e.Message
	if len(e.Failed) > 0 {
		path := *group
		path.Data = &diam.GroupedAVP{AVP: e.Failed}
		e.Failed = []*diam.AVP{&path}
	}
	return e
}
