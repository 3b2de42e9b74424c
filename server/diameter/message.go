package diameter

import (
	"encoding/binary"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// Message is a request or an answer. Version and MessageLength are filled in
// when it is sent.
type Message struct {
	Header diam.Header
	AVPs
}

// Result returns an answer's result, or the zero Result if it has none. Some
// peers send Result-Code 2001 beside an Experimental-Result, so that one wins.
func (m *Message) Result() Result {
	experimental := m.Group(ExperimentalResult)
	if code, ok := experimental.Uint32(ExperimentalResultCode); ok {
		vendor, _ := experimental.Uint32(VendorID)
		return Result{Vendor: vendor, Code: code}
	}
	code, _ := m.Uint32(ResultCode)
	return Result{Code: code}
}

// Err returns nil for a successful answer, and otherwise an *Error with the
// answer's result, Error-Message and Failed-AVP.
func (m *Message) Err() error {
	result := m.Result()
	if result.IsSuccess() {
		return nil
	}
	return &Error{Result: result, Message: m.String(ErrorMessage), Failed: m.Group(FailedAVP)}
}

func isRequest(h *diam.Header) bool { return h.CommandFlags&diam.RequestFlag != 0 }

func isBaseCommand(h *diam.Header, code uint32) bool {
	return h.ApplicationID == baseApplicationID && h.CommandCode == code
}

// AVPs is the body of a message or of a Grouped AVP. Its methods don't look
// inside groups, and those that return a value take it from the first match.
// Nil entries are left out when it is sent.
type AVPs []*diam.AVP

// Find returns the first instance of def, or nil.
func (avps AVPs) Find(def *Def) *diam.AVP {
	for _, a := range avps {
		if def.Is(a) {
			return a
		}
	}
	return nil
}

// All returns every instance of def, in order.
func (avps AVPs) All(def *Def) AVPs {
	var all AVPs
	for _, a := range avps {
		if def.Is(a) {
			all = append(all, a)
		}
	}
	return all
}

// String is StringOf the first def.
func (avps AVPs) String(def *Def) string { return StringOf(avps.Find(def)) }

// Bytes is BytesOf the first def.
func (avps AVPs) Bytes(def *Def) []byte { return BytesOf(avps.Find(def)) }

// Uint32 is Uint32Of the first def.
func (avps AVPs) Uint32(def *Def) (uint32, bool) { return Uint32Of(avps.Find(def)) }

// Time is TimeOf the first def.
func (avps AVPs) Time(def *Def) (time.Time, bool) { return TimeOf(avps.Find(def)) }

// Group is GroupOf the first def.
func (avps AVPs) Group(def *Def) AVPs { return GroupOf(avps.Find(def)) }

// BytesOf returns the payload of a, or nil if a is nil. The bytes belong to the
// message: they may be kept, but not changed.
func BytesOf(a *diam.AVP) []byte {
	if a == nil || a.Data == nil {
		return nil
	}
	return a.Data.Serialize()
}

// StringOf returns the payload of a as a string, or "" if a is nil.
func StringOf(a *diam.AVP) string { return string(BytesOf(a)) }

// Uint32Of returns the value of an Unsigned32 or Enumerated AVP. It reports
// false if a is nil or of the wrong length.
func Uint32Of(a *diam.AVP) (uint32, bool) {
	b := BytesOf(a)
	if len(b) != 4 {
		return 0, false
	}
	return binary.BigEndian.Uint32(b), true
}

// TimeOf returns the value of a Time AVP, in UTC. It reports false if a is nil
// or of the wrong length.
func TimeOf(a *diam.AVP) (time.Time, bool) {
	b := BytesOf(a)
	if len(b) != 4 {
		return time.Time{}, false
	}
	value, err := datatype.DecodeTime(b)
	t, ok := value.(datatype.Time)
	return time.Time(t).UTC(), ok && err == nil
}

// GroupOf returns the members of a Grouped AVP, or nil if a is nil, unknown to
// the application, or not a well-formed group.
func GroupOf(a *diam.AVP) AVPs {
	if a == nil {
		return nil
	}
	if group, ok := a.Data.(*diam.GroupedAVP); ok {
		return group.AVP
	}
	return nil
}
