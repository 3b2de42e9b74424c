package cx

import (
	"context"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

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
