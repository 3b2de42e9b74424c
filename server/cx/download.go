package cx

import (
	"bytes"
	"context"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
)

// commit saves the new states, forgets the registrations that they end, and returns the others.
func (a *assignment) commit(ctx context.Context, serverName string) (held []store.SCSCFRegistration, err error) {
	if err := a.save(ctx, a.tx, serverName); err != nil {
		return nil, err
	}
	all, err := a.tx.CxRegistrationList(ctx, a.ID)
	if err != nil {
		return nil, err
	}
	for _, registration := range all {
		if p := a.public(registration.PublicIdentities[0]); p != nil && p.pair(registration.PrivateIdentity).held() {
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
	if a.kind == cxproto.NoAssignment {
		held, err = a.tx.CxRegistrationList(ctx, a.ID)
	} else {
		held, err = a.commit(ctx, a.serverName)
	}
	if err == nil {
		err = a.noteRoute(ctx, a.serverName, held)
	}
	if err != nil {
		return answer{}, err
	}

	set := pairedWith(a.affected(), a.private)
	known := slices.IndexFunc(held, func(r store.SCSCFRegistration) bool {
		return r.PrivateIdentity == a.private && r.PublicIdentities[0] == set[0].Identity
	})
	// A copy that the HSS doesn't know of has not been kept current, so it is replaced.
	if available, _ := a.Uint32(cxproto.UserDataAlreadyAvailable); available == cxproto.DataAlreadyAvailable && known >= 0 {
		return success(diameter.UserName.String(a.private), a.associatedIdentities()), nil
	}

	if err := a.tx.CxServiceProfilesShare(ctx, a.ID); err != nil {
		return answer{}, err
	}
	aliases := a.features.Has(cxproto.AliasInd)
	info, err := a.userInformation(ctx, a.tx, a.private, set, aliases)
	if err != nil {
		return answer{}, err
	}
	profile, charging := info.digests()
	if known >= 0 {
		// A difference means that a push is on its way, and may yet overwrite this download with an older value.
		note := store.CxRegistrationNoteParams{SubscriberID: a.ID, ID: held[known].ID, AliasIndication: aliases}
		if bytes.Equal(profile, held[known].ProfileDigest) {
			note.ProfileDigest = profile
		}
		if bytes.Equal(charging, held[known].ChargingDigest) {
			note.ChargingDigest = charging
		}
		err = a.tx.CxRegistrationNote(ctx, note)
	} else if !slices.ContainsFunc(set, func(p *public) bool { return !p.pair(a.private).held() }) {
		registration := store.CxRegistrationInsertParams{
			SubscriberID: a.ID, OriginHost: a.Origin, SCSCFName: a.serverName, PrivateIdentity: a.private,
			RequestedIdentity: a.String(cxproto.PublicIdentity), AliasIndication: aliases, ProfileDigest: profile, ChargingDigest: charging,
		}
		for _, p := range set {
			registration.PublicIdentities = append(registration.PublicIdentities, p.Identity)
		}
		err = a.tx.CxRegistrationInsert(ctx, registration)
	}
	return success(slices.Concat(diameter.AVPs{diameter.UserName.String(a.private)}, info.avps(), diameter.AVPs{a.associatedIdentities()})...), err
}

func (s *subscriber) associatedIdentities() *diam.AVP {
	if len(s.privates) < 2 {
		return nil
	}
	names := make(diameter.AVPs, len(s.privates))
	for i, d := range s.privates {
		names[i] = diameter.UserName.String(d.identity)
	}
	return cxproto.AssociatedIdentities.Group(names...)
}
