package cx

import (
	"context"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
)

// commit saves the new states, forgets the registrations that they end, and returns the others. For a replay it does
// nothing.
func (a *assignment) commit(ctx context.Context, serverName string) (held []store.SCSCFRegistration, err error) {
	if a.replayed {
		return nil, nil
	}
	if err := a.save(ctx, a.tx, serverName); err != nil {
		return nil, err
	}
	all, err := a.tx.CxRegistrationList(ctx, a.ID)
	if err != nil {
		return nil, err
	}
	for _, registration := range all {
		if a.held(a.Public(registration.PublicIdentities[0]), registration.PrivateIdentity) {
			held = append(held, registration)
		} else if err := a.tx.CxRegistrationDelete(ctx, store.CxRegistrationDeleteParams{SubscriberID: a.ID, ID: registration.ID}); err != nil {
			return nil, err
		}
	}
	return held, nil
}

// download saves the states, and answers with the user information (6.6). It notes what the S-CSCF then has.
func (a *assignment) download(ctx context.Context) (answer, error) {
	var held []store.SCSCFRegistration
	var err error
	if a.kind == cxproto.NoAssignment || a.replayed {
		held, err = a.tx.CxRegistrationList(ctx, a.ID)
	} else {
		held, err = a.commit(ctx, a.serverName)
	}
	if err == nil && !a.replayed {
		err = a.noteRoute(ctx, a.serverName, held)
	}
	if err != nil {
		return answer{}, err
	}

	set := a.Profile(a.affected(), a.private)
	var known *store.SCSCFRegistration
	for i, r := range held {
		if r.PrivateIdentity == a.private && r.PublicIdentities[0] == set[0].Identity && (!a.replayed || r.SCSCFName == a.serverName) {
			known = &held[i]
		}
	}
	// A copy that the HSS doesn't know of has not been kept current, and nor has one whose push was given up.
	available, _ := a.Uint32(cxproto.UserDataAlreadyAvailable)
	if available == cxproto.DataAlreadyAvailable && known != nil && known.ProfileDigest != nil && known.ChargingDigest != nil {
		return success(diameter.UserName.String(a.private), a.associatedIdentities()), nil
	}

	steps := []store.Step{func(tx *store.Queries) error { return tx.ServiceProfilesShare(ctx, a.ID) }}
	steps = append(steps, subscriber.More(ctx, subscriber.Want{Subscriber: a.Subscriber, Parts: subscriber.DSAIPart | subscriber.CriteriaPart})...)
	if err := a.tx.Together(ctx, steps...); err != nil {
		return answer{}, err
	}
	info, err := userInformationOf(a.Subscriber, a.private, set, a.features.Has(cxproto.AliasInd))
	if err == nil {
		err = a.outdateSharers(ctx, held, set, info)
	}
	if err == nil {
		err = a.noteDownload(ctx, known, set, info)
	}
	return success(slices.Concat(diameter.AVPs{diameter.UserName.String(a.private)}, info.avps(), diameter.AVPs{a.associatedIdentities()})...), err
}

// outdateSharers is for the other private identities that have registered the set, whose profile info replaces too.
func (a *assignment) outdateSharers(ctx context.Context, held []store.SCSCFRegistration, set []*subscriber.Public, info *userInformation) error {
	sharers := store.CxRegistrationOutdateParams{SubscriberID: a.ID, AliasIndication: a.features.Has(cxproto.AliasInd)}
	for _, r := range held {
		if r.PrivateIdentity != a.private && r.PublicIdentities[0] == set[0].Identity && r.SCSCFName == a.serverName {
			sharers.Ids = append(sharers.Ids, r.ID)
		}
	}
	if len(sharers.Ids) == 0 {
		return nil
	}
	sharers.ProfileDigest, sharers.ChargingDigest = info.digests()
	return a.tx.Together(ctx,
		func(tx *store.Queries) error { return tx.CxRegistrationLock(ctx, a.ID) },
		func(tx *store.Queries) error { return tx.CxRegistrationOutdate(ctx, sharers) })
}

// noteDownload records that the S-CSCF has info for a set. known is its registration, or nil if it has none yet.
func (a *assignment) noteDownload(ctx context.Context, known *store.SCSCFRegistration, set []*subscriber.Public, info *userInformation) error {
	aliases := a.features.Has(cxproto.AliasInd)
	profile, charging := info.digests()
	if known != nil {
		note := store.CxRegistrationNoteParams{SubscriberID: a.ID, ID: known.ID, AliasIndication: aliases, ProfileDigest: profile, ChargingDigest: charging}
		return a.tx.Together(ctx,
			func(tx *store.Queries) error { return tx.CxRegistrationLock(ctx, a.ID) },
			func(tx *store.Queries) error { return tx.CxRegistrationNote(ctx, note) },
			func(tx *store.Queries) error {
				return tx.CxRegistrationRestate(ctx, store.CxRegistrationRestateParams{SubscriberID: a.ID, ID: known.ID})
			})
	}
	if a.replayed || slices.ContainsFunc(set, func(p *subscriber.Public) bool { return !a.held(p, a.private) }) {
		return nil
	}
	registration := store.CxRegistrationInsertParams{
		SubscriberID: a.ID, OriginHost: a.Origin, SCSCFName: a.serverName, PrivateIdentity: a.private,
		RequestedIdentity: a.String(cxproto.PublicIdentity), AliasIndication: aliases, ProfileDigest: profile, ChargingDigest: charging,
	}
	for _, p := range set {
		registration.PublicIdentities = append(registration.PublicIdentities, p.Identity)
	}
	return a.tx.CxRegistrationInsert(ctx, registration)
}

func (u *user) associatedIdentities() *diam.AVP {
	if len(u.Privates) < 2 {
		return nil
	}
	names := make(diameter.AVPs, len(u.Privates))
	for i, d := range u.Privates {
		names[i] = diameter.UserName.String(d.Identity)
	}
	return cxproto.AssociatedIdentities.Group(names...)
}
