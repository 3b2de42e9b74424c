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

// assignmentRules says what each Server-Assignment-Type allows.
var assignmentRules = map[uint32]struct {
	// deregisters may name any number of public identities (table 6.1.2.1).
	deregisters bool
	// byUser is only for distinct public user identities (step 4).
	byUser bool
}{
	cxproto.Registration:                         {byUser: true},
	cxproto.ReRegistration:                       {byUser: true},
	cxproto.AuthenticationFailure:                {byUser: true},
	cxproto.AuthenticationTimeout:                {byUser: true},
	cxproto.UserDeregistration:                   {byUser: true, deregisters: true},
	cxproto.UserDeregistrationStoreServerName:    {byUser: true, deregisters: true},
	cxproto.TimeoutDeregistration:                {deregisters: true},
	cxproto.TimeoutDeregistrationStoreServerName: {deregisters: true},
	cxproto.AdministrativeDeregistration:         {deregisters: true},
	cxproto.DeregistrationTooMuchData:            {deregisters: true},
}

// assignment is a SAR.
type assignment struct {
	*request
	*user
	kind       uint32
	serverName string
}

// serverAssignment is the S-CSCF registration and deregistration notification (TS 29.228 6.1.2.1).
func serverAssignment(ctx context.Context, r *request) (answer, error) {
	a := &assignment{request: r}
	a.kind, _ = r.Uint32(cxproto.ServerAssignmentType)
	err := a.check(ctx)
	var result answer
	if err == nil {
		result, err = a.assign(ctx)
	}
	return result, withAVPs(err, r.Find(diameter.UserName))
}

// check is steps 1 to 4, and the comparison of names that step 5 makes for every type (8.1.2).
func (a *assignment) check(ctx context.Context) (err error) {
	rules, given := assignmentRules[a.kind], a.All(cxproto.PublicIdentity)
	if len(given) == 0 && !rules.deregisters {
		return diameter.Missing(cxproto.PublicIdentity)
	}
	if a.String(diameter.UserName) == "" && (a.kind == cxproto.Registration || a.kind == cxproto.ReRegistration) {
		return diameter.Missing(diameter.UserName)
	}
	// Steps 1 and 2.
	if a.user, err = a.find(ctx, true); err != nil {
		return err
	}
	if err := a.checkAssociation(); err != nil {
		return err
	}
	// Step 3.
	if len(given) > 1 && !rules.deregisters {
		return diameter.TooMany(given[1], "this Server-Assignment-Type takes one Public-Identity")
	}
	// Step 4.
	for _, p := range a.named {
		if rules.byUser && p.Type != publicUser {
			return diameter.Errorf(cxproto.ErrorInAssignmentType,
				"this Server-Assignment-Type is for distinct public user identities, and %s is none", p.Identity)
		}
		if err := p.checkActive(); err != nil {
			return err
		}
	}

	if a.serverName, err = a.request.serverName(a.user); err != nil {
		return err
	}
	switch stored := value(a.SCSCFName); {
	case stored == a.serverName:
	case a.kind == cxproto.NoAssignment:
		return withAVPs(diameter.Errorf(diameter.UnableToComply, "%s is not the assigned S-CSCF", a.serverName), cxproto.ServerName.String(stored))
	case stored != "":
		return withAVPs(diameter.Errorf(cxproto.IdentityAlreadyRegistered, "%s is the assigned S-CSCF", stored), cxproto.ServerName.String(stored))
	}
	return nil
}

// assign is step 5.
func (a *assignment) assign(ctx context.Context) (answer, error) {
	switch a.kind {
	case cxproto.Registration, cxproto.ReRegistration:
		a.serve(registered, unregistered)
		return a.download(ctx)

	case cxproto.UnregisteredUser, cxproto.NoAssignment:
		wildcard, err := a.unnamedWildcard()
		if err == nil {
			err = a.choosePrivate()
		}
		if err != nil {
			return answer{}, err
		}
		if a.kind == cxproto.UnregisteredUser {
			a.serve(unregistered, registered, unregistered)
		}
		result, err := a.download(ctx)
		result.avps = append(result.avps, wildcard)
		return result, err

	case cxproto.AuthenticationFailure, cxproto.AuthenticationTimeout:
		for _, p := range a.affected() {
			a.end(p, pending)
		}

	default:
		if err := a.deregister(); err != nil {
			return answer{}, err
		}
	}

	// None of these assigns an S-CSCF.
	if _, err := a.commit(ctx, value(a.SCSCFName)); err != nil {
		return answer{}, err
	}
	result := success(diameter.UserName.String(a.private))
	if a.storesName() && (a.SCSCFName == nil || !slices.ContainsFunc(a.affected(), (*public).assigned)) {
		result.result = cxproto.SuccessServerNameNotStored
	}
	return result, nil
}

func (a *assignment) storesName() bool {
	return a.kind == cxproto.TimeoutDeregistrationStoreServerName || a.kind == cxproto.UserDeregistrationStoreServerName
}

// affected returns the implicit sets of the public identities in the request, or else all that the private one has.
func (a *assignment) affected() []*public {
	if len(a.named) == 0 {
		return pairedWith(a.publics, a.private)
	}
	var all []*public
	for _, p := range a.named {
		if !slices.Contains(all, p) {
			all = append(all, a.implicitSet(p)...)
		}
	}
	return all
}

// serve puts the implicit set into a state. That ends the replaced states of other private identities that share it.
func (a *assignment) serve(state string, replaced ...string) {
	for _, p := range pairedWith(a.affected(), a.private) {
		for _, x := range p.in(replaced...) {
			x.state = notRegistered
		}
		p.pair(a.private).state = state
	}
}

// end takes p out of a state: for the private identity in the request, or else for all.
func (a *assignment) end(p *public, state string) {
	for _, x := range p.in(state) {
		if a.private == "" || x.identity == a.private {
			x.state = notRegistered
		}
	}
}

func (a *assignment) deregister() error {
	for _, p := range a.affected() {
		devices := p.in(registered)
		if a.private == "" && len(devices) > 1 {
			return diameter.Errorf(diameter.MissingAVP, "several private identities have registered %s; name one", p.Identity).
				WithFailed(diameter.UserName.Example())
		}
		a.end(p, pending)
		a.end(p, registered)
		switch {
		case !a.storesName():
			for _, x := range p.in(unregistered) {
				x.state = notRegistered
			}
		case len(devices) == 1 && devices[0].state == notRegistered:
			devices[0].state = unregistered
		}
	}
	return nil
}

// unnamedWildcard returns Wildcarded-Public-Identity for an S-CSCF that asks for one identity of a wildcard it serves.
func (a *assignment) unnamedWildcard() (*diam.AVP, error) {
	p := a.named[0]
	if !p.isWildcard() || !p.assigned() || a.Find(cxproto.WildcardedPublicIdentity) != nil {
		return nil, nil
	}
	wildcard := cxproto.WildcardedPublicIdentity.String(p.Identity)
	if a.kind == cxproto.UnregisteredUser && len(p.in(registered)) > 0 {
		return nil, withAVPs(diameter.Errorf(cxproto.ErrorInAssignmentType, "the identity is registered as part of %s", p.Identity), wildcard)
	}
	return wildcard, nil
}

// choosePrivate picks a private identity if the request has none: one that the S-CSCF knows, if possible.
func (a *assignment) choosePrivate() error {
	if a.private != "" {
		return nil
	}
	p := a.named[0]
	candidates := append(p.in(registered, unregistered), p.pairs...)
	if len(candidates) == 0 {
		return diameter.Errorf(diameter.UnableToComply, "%s has no private identity, which a user profile needs", p.Identity)
	}
	a.private = candidates[0].identity
	return nil
}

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
