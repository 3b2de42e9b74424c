package notifications_test

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	h "pghss/integration/harness"
)

// changedCxUser are the results of a Cx request whose user a random change has removed, locked or assigned elsewhere.
var changedCxUser = []h.Result{
	h.UserUnknown, h.IdentitiesDontMatch, h.UnableToComply,
	{Code: 5005, Experimental: true}, // DIAMETER_ERROR_IDENTITY_ALREADY_REGISTERED
}

// registration names an implicit set that a device has registered. Its default identity can't change while it lasts
// (TS 29.228 6.5.2.1).
type registration struct{ private, defaultIdentity string }

// profiles are what an S-CSCF holds for a registration.
type profiles struct {
	own string
	// shared came later, for another device of the same set: one PPR stands for them all (6.2.2.1).
	shared string
}

// modelSCSCF keeps a copy of its registrations, from SAAs, PPRs and RTRs.
type modelSCSCF struct {
	*peer
	cscf          *h.CSCF
	registrations map[registration]profiles
	charging      map[string]string // by private identity
	// applied has its MARs and SARs that succeeded.
	applied []*h.Message
}

var (
	privateIDElement = regexp.MustCompile(`<PrivateID>.*</PrivateID>`)
	identityElement  = regexp.MustCompile(`<Identity>(.*?)</Identity>`)
)

// profileOf returns the User-Data of a message without its private identity, and its public ones with the default first.
func profileOf(message h.AVPs) (profile string, publics []string) {
	profile = privateIDElement.ReplaceAllString(message.Get(h.CxUserData).Text(), "")
	for _, match := range identityElement.FindAllStringSubmatch(profile, -1) {
		publics = append(publics, match[1])
	}
	return profile, publics
}

func (m *model) addSCSCF(host string) {
	s := &modelSCSCF{peer: newPeer(host), registrations: map[registration]profiles{}, charging: map[string]string{}}
	s.dial = func(node *h.Node) *h.Conn {
		s.cscf = node.ConnectCSCF(host)
		return s.cscf.Conn
	}
	s.hold = func() {
		s.cscf.Usually(h.PushProfile, h.Hold)
		s.cscf.Usually(h.RegistrationTermination, h.Hold)
		s.cscf.Ping()
	}
	s.onRequest = func(command uint32, request h.AVPs) {
		private := request.Get(h.UserName).Text()
		if command == h.RegistrationTermination {
			for _, public := range request.All(h.PublicIdentity) {
				m.t.Log(" ", host, "gets an RTR for", private, public.Text())
				delete(s.registrations, registration{private, public.Text()})
			}
			return
		}
		profile, publics := profileOf(request)
		m.t.Logf("  %s gets a PPR for %s %s, charging %q", host, private, publics, request.Get(h.ChargingInformation).Data)
		s.noteCharging(private, request)
		for r, held := range s.registrations {
			if profile == "" || r.defaultIdentity != publics[0] {
				continue
			}
			if held.shared = profile; r.private == private {
				held.own = profile
			}
			s.registrations[r] = held
		}
	}
	m.scscfs = append(m.scscfs, s)
}

func (s *modelSCSCF) noteCharging(private string, message h.AVPs) {
	if message.Has(h.ChargingInformation) {
		s.charging[private] = message.Get(h.ChargingInformation).Text()
	}
}

func (s *modelSCSCF) sorted() []registration {
	return slices.SortedFunc(maps.Keys(s.registrations), func(a, b registration) int {
		return cmp.Or(strings.Compare(a.private, b.private), strings.Compare(a.defaultIdentity, b.defaultIdentity))
	})
}

// registrationsAt returns those that the HSS believes an S-CSCF to hold.
func (m *model) registrationsAt(s *modelSCSCF) (held []registration) {
	for _, row := range m.rows("SELECT private_identity, public_identities[1] FROM scscf_registrations WHERE origin_host = $1 ORDER BY 1, 2", s.host) {
		held = append(held, registration{row[0], row[1]})
	}
	return held
}

// pickSCSCF prefers the first, since each move to another ends all registrations.
func (m *model) pickSCSCF() *modelSCSCF {
	s := m.scscfs[0]
	if m.chance(1, 6) {
		s = m.scscfs[1]
	}
	m.connect(s.peer)
	s.catchUp()
	return s
}

func (m *model) disturbSCSCF() {
	if s := m.pickSCSCF(); s.stalled || m.chance(1, 4) {
		m.disconnect(s.peer)
	} else {
		m.stall(s.peer, true)
	}
}

func (m *model) requestCx(s *modelSCSCF, what string, request *h.Message, done func(answer h.AVPs)) {
	result := m.await(s.peer, s.send(request, done), changedCxUser).Result()
	m.t.Log(s.host, what, request.Get(h.UserName).Text(), request.Get(h.PublicIdentity).Text(), result)
	if result == h.Success {
		s.applied = append(s.applied, request)
	}
}

func (m *model) authenticate(s *modelSCSCF, private, public string) {
	m.requestCx(s, "authenticates", s.cscf.MAR(private, public, h.SchemeDigest), nil)
}

// assign sends a SAR. That also ends, with no RTR, what an S-CSCF holds for other devices' unregistered services
// (6.1.2.1). Only SQL makes that state here, so the S-CSCF can't know of it and has to look.
func (m *model) assign(s *modelSCSCF, kind uint32, private, public string, done func(saa h.AVPs)) {
	unregistered := m.rows("SELECT identity FROM private_identities WHERE identity <> $1 AND id IN "+
		"(SELECT private_identity_id FROM identity_pairs WHERE registration_state = 'registered_unreg_services')", private)
	m.requestCx(s, fmt.Sprint("sends a SAR of type ", kind, " for"), s.cscf.SAR(kind, private, public), done)
	for _, row := range unregistered {
		held := m.registrationsAt(s)
		maps.DeleteFunc(s.registrations, func(r registration, _ profiles) bool { return r.private == row[0] && !slices.Contains(held, r) })
	}
}

func (m *model) register() {
	m.settle()
	pairs := m.rows(`SELECT d.identity, p.identity FROM identity_pairs JOIN public_identities p ON p.id = public_identity_id
		JOIN private_identities d ON d.id = private_identity_id WHERE p.subscriber_id = 1 ORDER BY 1, 2`)
	if len(pairs) == 0 {
		return
	}
	s, chosen := m.pickSCSCF(), pick(m, pairs...)
	private, public := chosen[0], chosen[1]
	m.authenticate(s, private, public)
	if !s.stalled { // Nothing in Cx can order an RTR and an SAA that cross.
		m.Await("0", "SELECT count(*) FROM notification_outbox WHERE origin_host = $1 AND kind = 'registration_termination'", s.host)
	}
	m.assign(s, h.Registration, private, public, func(saa h.AVPs) {
		profile, publics := profileOf(saa)
		for _, member := range publics {
			delete(s.registrations, registration{private, member})
		}
		s.registrations[registration{private, publics[0]}] = profiles{own: profile}
		s.noteCharging(private, saa)
	})
}

// endRegistration picks one that both sides know. If the HSS had ended it, its identity might be in another set by now.
func (m *model) endRegistration() (s *modelSCSCF, r registration, ok bool) {
	s = m.pickSCSCF()
	held := slices.DeleteFunc(m.registrationsAt(s), func(r registration) bool { return s.registrations[r].own == "" })
	if len(held) == 0 {
		return nil, r, false
	}
	r = pick(m, held...)
	m.assign(s, pick[uint32](m, h.UserDeregistration, h.TimeoutDeregistration), r.private, r.defaultIdentity, func(h.AVPs) { delete(s.registrations, r) })
	return s, r, true
}

func (m *model) deregister() { m.endRegistration() }

// restartDevice deregisters, and starts an authentication that fails or never ends.
func (m *model) restartDevice() {
	s, r, ok := m.endRegistration()
	if !ok {
		return
	}
	if m.authenticate(s, r.private, r.defaultIdentity); m.chance(1, 4) {
		m.assign(s, h.AuthenticationTimeout, r.private, r.defaultIdentity, nil)
	}
}

func (m *model) deregisterBySQL() {
	m.settle()
	m.exec("SELECT deregister('alice'" + pick(m, "", ", reason => 'server_change'", ", '"+pick(m, m.present.names()...)+"'") + ")")
}

// resendCx sends an earlier MAR or SAR again, as an agent would after a failover.
func (m *model) resendCx() {
	s := m.pickSCSCF()
	if len(s.applied) == 0 {
		return
	}
	const state = `SELECT scscf_name, public_identity_id, private_identity_id, registration_state
		FROM subscribers s JOIN identity_pairs ON subscriber_id = s.id ORDER BY 2, 3`
	request, before := pick(m, s.applied...), m.Query(state)
	m.t.Log(s.host, "resends command", request.Command, "for", request.Get(h.UserName).Text(), request.Get(h.PublicIdentity).Text())
	m.await(s.peer, s.send(request.Resend(), nil), changedCxUser)
	if after := m.Query(state); after != before {
		m.violate(resendApplied, "the states went from %q to %q after %s", before, after, request)
	}
}

// compareSCSCFs checks rule 3 for each S-CSCF, once it has all that was queued.
func (m *model) compareSCSCFs() {
	for _, s := range m.scscfs {
		m.drain(s.peer)
		atHSS := m.registrationsAt(s)
		if own := s.sorted(); !slices.Equal(own, atHSS) {
			m.violate(wrongRegistration, "%s holds %v, and the HSS believes %v", s.host, own, atHSS)
			maps.DeleteFunc(s.registrations, func(r registration, _ profiles) bool { return !slices.Contains(atHSS, r) })
		}
		for _, r := range s.sorted() {
			m.compareProfile(s, r)
		}
	}
}

func (m *model) compareProfile(s *modelSCSCF, r registration) {
	state := m.Query("SELECT registration_state FROM identity_pairs" + wherePair(r.defaultIdentity, r.private))
	saa := s.conn.Do(s.cscf.SAR(h.NoAssignment, r.private, r.defaultIdentity))
	fresh, _ := profileOf(saa.AVPs)
	held, charging := s.registrations[r], saa.Get(h.ChargingInformation).Text()
	switch {
	case !strings.HasPrefix(state, "registered") || saa.Result() != h.Success:
		m.violate(wrongRegistration, "%s holds %v, whose state is %q, and gets %s", s.host, r, state, saa)
	case fresh != held.own && fresh != held.shared:
		m.violate(staleProfile, "%s, %v:\n copy %s\nfresh %s", s.host, r, held.own, fresh)
	case charging != "" && charging != s.charging[r.private]: // No PPR can remove every address (table 6.2.2.1).
		m.violate(staleProfile, "%s, %v: the charging addresses are %q, want %q", s.host, r, s.charging[r.private], charging)
	default:
		m.profilesCompared++
	}
	s.registrations[r] = profiles{own: fresh}
	s.noteCharging(r.private, saa.AVPs)
}
