package harness

import (
	"fmt"
	"slices"
)

// faults collects the rules that a message from the node breaks.
type faults []string

func (f *faults) unless(ok bool, format string, args ...any) {
	if !ok {
		*f = append(*f, fmt.Sprintf(format, args...))
	}
}

func (f *faults) unlessOnce(m *Message, codes ...Code) {
	for _, code := range codes {
		all := m.All(code)
		f.unless(len(all) == 1 && all[0].Code == code, "AVP %d is not there once, with the right M bit", code.Number)
	}
}

// answerFaults applies RFC 6733 6.2 and 7, and the answer grammars of TS 29.329 6.1.
func answerFaults(request, answer *Message) []string {
	var f faults
	result := answer.Result()
	protocolError := result.Code/1000 == 3
	flags := request.Flags & FlagProxiable
	if protocolError {
		flags |= FlagError
	}
	f.unless(answer.Flags == flags, "the flags are not %#02x", flags)
	f.unless(answer.Command == request.Command && answer.Application == request.Application && answer.EndToEnd == request.EndToEnd,
		"the header is not the request's")
	f.unless(len(answer.All(ResultCode))+len(answer.All(ExperimentalResult)) == 1 && result.Code != 0, "there is not exactly one result")
	f.unless(result.Code/1000 == 2 || answer.Has(ErrorMessage), "a failure has no Error-Message")
	f.unless(result == Success || !answer.Has(UserData), "a failure has User-Data")
	f.unless(answer.Get(SessionID).Text() == request.Get(SessionID).Text(), "the Session-Id is not the request's")
	f.unless(!answer.Has(DestinationHost) && !answer.Has(DestinationRealm), "an answer has a destination")
	f.checkAny(answer)
	if request.Application == ShApplication && !protocolError {
		f.checkSh(answer)
		features := answer.All(SupportedFeatures)
		f.unless(len(features) == 1 && !features[0].Mandatory, "Supported-Features is not there once, with M clear")
	}
	return f
}

// notificationFaults applies TS 29.329 6.1.7.
func notificationFaults(pnr *Message) []string {
	var f faults
	f.unless(pnr.Flags&^FlagRetransmitted == FlagRequest|FlagProxiable && pnr.Application == ShApplication, "the header is not a PNR's")
	f.unlessOnce(pnr, DestinationHost, DestinationRealm, UserIdentity, UserData)
	f.checkAny(pnr)
	f.checkSh(pnr)
	return f
}

func (f *faults) checkAny(m *Message) {
	f.unlessOnce(m, OriginHost, OriginRealm)
	f.unless(!slices.ContainsFunc(m.AVPs, func(a AVP) bool { return len(a.Data) == 0 }), "an AVP is empty, which Kamailio rejects")
}

func (f *faults) checkSh(m *Message) {
	f.unlessOnce(m, VendorSpecificApplicationID, AuthSessionState)
	f.unless(len(m.AVPs) > 0 && m.AVPs[0].Code == SessionID, "Session-Id is not first")
	application := m.Get(VendorSpecificApplicationID).Members()
	f.unless(application.Get(VendorID).Uint() == Vendor3GPP && application.Get(AuthApplicationID).Uint() == ShApplication,
		"Vendor-Specific-Application-Id is not that of Sh")
	f.unless(m.Get(AuthSessionState).Uint() == noStateMaintained, "Auth-Session-State is not NO_STATE_MAINTAINED")
	f.unless(!m.Has(WildcardedPublicIdentity) || !m.Has(WildcardedIMPU), "both wildcard AVPs are there")
}
