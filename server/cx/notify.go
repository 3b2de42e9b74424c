package cx

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/shproto"
)

// The values of notification_outbox.kind.
const (
	kindTermination = "registration_termination"
	kindChanged     = "profile_changed"
	kindPush        = "push_profile"
)

// The reasons for a termination, as SQL names them.
const (
	newServerAssigned = "new_server_assigned"
	serverChange      = "server_change"
)

var reasonCodes = map[string]uint32{
	"permanent_termination": cxproto.PermanentTermination, newServerAssigned: cxproto.NewServerAssigned, serverChange: cxproto.ServerChange,
}

// termination and push are notification_outbox.content for those kinds.
type (
	termination struct {
		Reason            string   `json:"reason"`
		Message           string   `json:"message"`
		PublicIdentities  []string `json:"public_identities"`
		RequestedIdentity string   `json:"requested_identity"`
	}
	push struct {
		userInformation
		AliasInd bool `json:"alias_indication,omitempty"`
	}
)

// Notifier is Cx as an outbox.Protocol: network initiated deregistration (6.1.3), and the update of user information
// (6.2.2).
type Notifier struct{}

// Owns reports whether a row is for Cx, which has no Data-Reference.
func (Notifier) Owns(dataReference int32) bool { return dataReference < 0 }

// Unrendered reports whether a row only says that a profile may have changed.
func (Notifier) Unrendered(kind string) bool { return kind == kindChanged }

// Combinable is false: each request is for one private identity and implicit set (6.5.2.1).
func (Notifier) Combinable(_, _ *store.OutboxHeadsRow) bool { return false }

// ResultName names the result of an RTA or a PPA.
func (Notifier) ResultName(result diameter.Result) string { return cxproto.ResultName(result) }

// Render queues a push for each registration whose user information differs from what its S-CSCF has.
func (Notifier) Render(ctx context.Context, tx *store.Queries, host string, streams []string) (advanced []string, err error) {
	rows, err := tx.CxChangedRegistrations(ctx, store.CxChangedRegistrationsParams{Identities: streams, OriginHost: host})
	if err != nil {
		return nil, err
	}
	pushed := map[string]bool{}
	for _, row := range rows {
		r := &row.SCSCFRegistration
		stream, err := tx.CxChangedDelete(ctx, store.CxChangedDeleteParams{SubscriberID: r.SubscriberID, OriginHost: host, ID: r.ID})
		if err == nil {
			err = queuePush(ctx, tx, r, pushed)
		}
		if err != nil {
			return nil, err
		}
		advanced = append(advanced, stream)
	}
	return advanced, nil
}

// queuePush sends the profile of a set that several private identities share only once (6.2.2.1). pushed has the sets
// that are dealt with.
func queuePush(ctx context.Context, tx *store.Queries, r *store.SCSCFRegistration, pushed map[string]bool) error {
	s, err := loadSubscriber(ctx, tx, r.SubscriberID)
	if err != nil {
		return err
	}
	set := slices.DeleteFunc(slices.Clone(s.publics), func(p *public) bool { return !slices.Contains(r.PublicIdentities, p.Identity) })
	info, err := s.userInformation(ctx, tx, r.PrivateIdentity, set, r.AliasIndication)
	if err != nil {
		return err
	}
	profile, charging := info.digests()
	sameProfile, sameCharging := bytes.Equal(profile, r.ProfileDigest), bytes.Equal(charging, r.ChargingDigest)
	if sameProfile && sameCharging {
		return nil
	}
	err = tx.CxRegistrationNote(ctx, store.CxRegistrationNoteParams{
		SubscriberID: r.SubscriberID, ID: r.ID, AliasIndication: r.AliasIndication, ProfileDigest: profile, ChargingDigest: charging,
	})
	if err != nil {
		return err
	}

	if name := fmt.Sprint(r.PublicIdentities); sameProfile || pushed[name] {
		info.Profile = ""
	} else {
		pushed[name] = true
	}
	if sameCharging {
		info.Charging = [4]string{}
	}
	// That includes the removal of every charging address, which a PPR cannot express (table 6.2.2.1).
	if *info == (userInformation{}) {
		return nil
	}
	content, err := json.Marshal(push{*info, r.AliasIndication && info.Profile != ""})
	if err != nil {
		return err
	}
	return tx.CxPushQueue(ctx, store.CxPushQueueParams{SubscriberID: r.SubscriberID, ID: r.ID, Content: string(content)})
}

// Request builds the RTR or PPR of a row.
func (Notifier) Request(route shproto.Route, rows []store.OutboxLeaseRow) (*diameter.Message, error) {
	row := &rows[0]
	content, avps := []byte(value(row.Content)), diameter.AVPs{diameter.UserName.String(value(row.UserName))}
	switch row.Kind {
	case kindTermination:
		var t termination
		err := json.Unmarshal(content, &t)
		return cxproto.NewRequest(cxproto.CommandRegistrationTermination, route, append(avps, t.avps()...)...), err
	case kindPush:
		var p push
		err := json.Unmarshal(content, &p)
		if p.AliasInd { // TS 29.229 7.2.1: a request names the features that it was built with.
			avps = append(avps, cxproto.AliasInd.AVP(true))
		}
		return cxproto.NewRequest(cxproto.CommandPushProfile, route, append(avps, p.avps()...)...), err
	}
	return nil, fmt.Errorf("notification %d has the unknown kind %q", row.ID, row.Kind)
}

// avps names a wildcard through a distinct identity of its set, or else one that it covers (6.1.3.1).
func (t *termination) avps() (avps diameter.AVPs) {
	for _, name := range t.PublicIdentities {
		if _, err := identity.ParseWildcard(name); err != nil {
			avps = append(avps, cxproto.PublicIdentity.String(name))
		}
	}
	if len(avps) == 0 {
		avps = append(avps, cxproto.PublicIdentity.String(t.RequestedIdentity))
	}
	reason := diameter.AVPs{cxproto.ReasonCode.Uint32(reasonCodes[t.Reason])}
	if t.Message != "" {
		reason = append(reason, cxproto.ReasonInfo.String(t.Message))
	}
	return append(avps, cxproto.DeregistrationReason.Group(reason...))
}

// Refused follows 6.2.2.1. Once an unknown private identity is deregistered, the triggers push to any other.
func (Notifier) Refused(ctx context.Context, tx *store.Queries, _ string, row *store.OutboxLeaseRow, result diameter.Result) error {
	end := store.CxRefusedRegistrationEndParams{SubscriberID: row.SubscriberID, AccessKey: row.AccessKey}
	switch {
	case row.Kind != kindPush:
		return nil
	case result == cxproto.TooMuchData || result == cxproto.NotSupportedUserData:
		end.Reason = new(serverChange)
	case result != cxproto.UserUnknown:
		return nil
	}
	return tx.CxRefusedRegistrationEnd(ctx, end)
}
