package trace

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/rs/zerolog"

	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
)

// tap logs the messages of the traced users. It is not modified once made.
type tap struct {
	log          zerolog.Logger
	applications map[uint32]application.Application
	exact        map[string]*Trace
	wildcards    []wildcard
}

type wildcard struct {
	identity.Wildcard
	trace *Trace
}

// newTap returns nil if there is nothing to trace.
func newTap(traces []Trace, applications []application.Application, log zerolog.Logger) func(*diameter.Tapped) {
	if len(traces) == 0 {
		return nil
	}
	t := &tap{log: log, exact: map[string]*Trace{}, applications: map[uint32]application.Application{}}
	for _, a := range applications {
		t.applications[a.Dictionary.ID] = a
	}
	for i := range traces {
		trace := &traces[i]
		for _, name := range append([]string{trace.Target}, trace.identities...) {
			for _, spelling := range []string{name, otherSpelling(name), lowerDomain(name)} {
				if other := t.exact[spelling]; other == nil || other.deadline.Before(trace.deadline) {
					t.exact[spelling] = trace
				}
			}
			if parsed, err := identity.ParseWildcard(name); err == nil {
				t.wildcards = append(t.wildcards, wildcard{parsed, trace})
			}
		}
	}
	return t.see
}

func (t *tap) see(m *diameter.Tapped) {
	a, known := t.applications[m.Message.Header.ApplicationID]
	if !known {
		a.ResultName = application.ResultName
	}
	trace := t.match(a.TraceKeys, m.Request)
	if trace == nil || time.Now().After(trace.deadline) {
		return
	}
	header := &m.Message.Header
	direction := "in"
	if m.Sent {
		direction = "out"
	}
	line := t.log.Info().Str("trace", trace.Target).Str("direction", direction).Str("peer", m.Peer.Host).
		Str("command", m.Name()).Uint32("application", header.ApplicationID).Uint32("end_to_end_id", header.EndToEndID)
	if m.Err != nil {
		line.Err(m.Err).Msg("traced request got no answer")
		return
	}
	if header.CommandFlags&diam.RetransmittedFlag != 0 {
		line.Bool("resent", true)
	}
	if header.CommandFlags&diam.RequestFlag == 0 {
		result := m.Message.Result()
		line.Uint32("result", result.Code).Str("result_name", a.ResultName(result))
	}
	line.Interface("avps", m.Describe(showing(a.TraceKeys))).Msg("traced message")
}

// match looks at the AVPs that name a user.
func (t *tap) match(keys []application.TraceKey, avps diameter.AVPs) *Trace {
	for _, a := range avps {
		kind := subscriber.IMPI
		if i := slices.IndexFunc(keys, func(k application.TraceKey) bool { return k.AVP.Is(a) }); i >= 0 {
			kind = keys[i].Kind
		} else if !diameter.UserName.Is(a) {
			continue
		}
		var trace *Trace
		switch kind {
		case 0:
			trace = t.match(keys, diameter.GroupOf(a))
		case subscriber.Publics:
			trace = t.matchPublic(diameter.StringOf(a))
		case subscriber.MSISDN:
			digits, _ := identity.DecodeTBCD(diameter.BytesOf(a)) // a malformed one is nobody's
			trace = t.exact[digits]
		case subscriber.Wildcards:
			trace = t.exact[diameter.StringOf(a)]
		default:
			trace = t.exact[lowerDomain(strings.TrimSpace(diameter.StringOf(a)))]
		}
		if trace != nil {
			return trace
		}
	}
	return nil
}

func (t *tap) matchPublic(written string) *Trace {
	public, err := subscriber.ParsePublic(written)
	if err != nil {
		return t.exact[written] // A number or a private identity in the wrong place is worth seeing.
	}
	for _, name := range public.Candidates() {
		if trace := t.exact[name]; trace != nil {
			return trace
		}
		for _, w := range t.wildcards {
			if name != "" && w.Match(name) {
				return w.trace
			}
		}
	}
	return nil
}

// uriPassword finds the password that RFC 3261 19.1.1 allows in a SIP URI.
var uriPassword = regexp.MustCompile(`(?i)(sips?:[^:@\s<>]*):[^@\s<>]*@`)

// showing returns the function that gives the values which are not to be logged as they are.
func showing(keys []application.TraceKey) func(*diameter.Def, []byte) any {
	return func(def *diameter.Def, value []byte) any {
		if slices.Contains(keys, application.TraceKey{AVP: def, Kind: subscriber.MSISDN}) {
			if digits, err := identity.DecodeTBCD(value); err == nil {
				return digits
			}
		}
		if uriPassword.Match(value) {
			return uriPassword.ReplaceAllString(string(value), "$1:(secret)@")
		}
		return nil
	}
}
