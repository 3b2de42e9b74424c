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
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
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

// Notifier is network initiated deregistration (6.1.3), and the update of user information (6.2.2).
type Notifier struct{}

// Obsolete returns the pushes for registrations that have ended, and the terminations that would end a newer one.
func (Notifier) Obsolete(ctx context.Context, tx *store.Queries, host string, rows []*store.OutboxHeadsRow) ([]int64, error) {
	keys := store.CxObsoleteRowsParams{OriginHost: host}
	for _, row := range rows {
		keys.Identities, keys.Ids = append(keys.Identities, row.Identity), append(keys.Ids, row.ID)
	}
	return tx.CxObsoleteRows(ctx, keys)
}

// Sweep deletes such rows for S-CSCFs that no node can reach.
func (Notifier) Sweep(ctx context.Context, tx *store.Queries, most int32) (int64, error) {
	return tx.CxObsoleteRowsSweep(ctx, most)
}

// Unrendered reports whether a row only says that a profile may have changed.
func (Notifier) Unrendered(kind string) bool { return kind == kindChanged }

// Combinable is false: each request is for one private identity and implicit set (6.5.2.1).
func (Notifier) Combinable(_, _ *store.OutboxHeadsRow) bool { return false }

// Render queues a push for each registration whose user information differs from what its S-CSCF has.
func (Notifier) Render(ctx context.Context, tx *store.Queries, host string, streams []string) (advanced []string, err error) {
	rows, err := tx.CxChangedRegistrations(ctx, store.CxChangedRegistrationsParams{Identities: streams, OriginHost: host})
	if err != nil {
		return nil, err
	}
	owners := map[int64]*subscriber.Subscriber{}
	var wants []subscriber.Want
	for _, row := range rows {
		if id := row.SCSCFRegistration.SubscriberID; owners[id] == nil {
			owners[id] = &subscriber.Subscriber{ID: id}
			wants = append(wants, subscriber.Want{Subscriber: owners[id], Parts: userParts | subscriber.ServiceParts})
		}
	}
	if err := tx.Together(ctx, subscriber.More(ctx, wants...)...); err != nil {
		return nil, err
	}

	var steps []store.Step
	pushed := map[string]bool{}
	for i := range rows {
		r := &rows[i].SCSCFRegistration
		more, err := pushSteps(ctx, owners[r.SubscriberID], &rows[i], pushed)
		if err != nil {
			return nil, err
		}
		steps = append(append(steps, func(tx *store.Queries) error {
			stream, err := tx.CxChangedDelete(ctx, store.CxChangedDeleteParams{SubscriberID: r.SubscriberID, OriginHost: host, ID: r.ID})
			if err == nil {
				advanced = append(advanced, stream)
			}
			return err
		}), more...)
	}
	err = tx.Together(ctx, steps...)
	return advanced, err
}

// pushSteps returns the statements that queue a push, if one is needed. The profile of a set that several private
// identities share is sent only once (6.2.2.1): pushed has the sets that are dealt with.
func pushSteps(ctx context.Context, s *subscriber.Subscriber, row *store.CxChangedRegistrationsRow, pushed map[string]bool) ([]store.Step, error) {
	r := &row.SCSCFRegistration
	members := slices.DeleteFunc(slices.Clone(s.Publics), func(p *subscriber.Public) bool { return !slices.Contains(r.PublicIdentities, p.Identity) })
	info, err := userInformationOf(s, r.PrivateIdentity, s.Profile(members, r.PrivateIdentity), r.AliasIndication)
	if err != nil {
		return nil, err
	}
	profile, charging := info.digests()
	sameProfile, sameCharging := bytes.Equal(profile, r.ProfileDigest), bytes.Equal(charging, r.ChargingDigest)
	if sameProfile && sameCharging {
		return nil, nil
	}
	steps := []store.Step{func(tx *store.Queries) error {
		return tx.CxRegistrationNote(ctx, store.CxRegistrationNoteParams{
			SubscriberID: r.SubscriberID, ID: r.ID, AliasIndication: r.AliasIndication, ProfileDigest: profile, ChargingDigest: charging,
		})
	}}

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
		return steps, nil
	}
	content, err := json.Marshal(push{*info, r.AliasIndication && info.Profile != ""})
	return append(steps, func(tx *store.Queries) error {
		return tx.CxPushQueue(ctx, store.CxPushQueueParams{SubscriberID: r.SubscriberID, ID: r.ID, Content: string(content), Priority: row.Priority})
	}), err
}

// Request builds the RTR or PPR of a row.
func (Notifier) Request(route application.Route, rows []store.OutboxLeaseRow) (*diameter.Message, error) {
	row := &rows[0]
	content, avps := []byte(subscriber.Value(row.Content)), diameter.AVPs{diameter.UserName.String(subscriber.Value(row.UserName))}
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
