package cx

import (
	"context"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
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
	kind       uint32
	serverName string
}

// serverAssignment is the S-CSCF registration and deregistration notification (TS 29.228 6.1.2.1).
func (s *Service) serverAssignment(ctx context.Context, r *request) (answer, error) {
	a := &assignment{request: r}
	a.kind, _ = r.Uint32(cxproto.ServerAssignmentType)
	var result answer
	var err error
	switch {
	case a.Find(cxproto.PublicIdentity) == nil && !assignmentRules[a.kind].deregisters:
		err = diameter.Missing(cxproto.PublicIdentity)
	case a.String(diameter.UserName) == "" && (a.kind == cxproto.Registration || a.kind == cxproto.ReRegistration):
		err = diameter.Missing(diameter.UserName)
	default: // Step 1.
		result, err = s.write(ctx, r, func(ctx context.Context) (answer, error) {
			if err := a.check(); err != nil {
				return answer{}, err
			}
			return a.assign(ctx)
		})
	}
	return result, withAVPs(err, r.Find(diameter.UserName))
}

// check is steps 2 to 4, and the comparison of names that step 5 makes for every type (8.1.2).
func (a *assignment) check() (err error) {
	rules, given := assignmentRules[a.kind], a.All(cxproto.PublicIdentity)
	// Step 2.
	if err := a.checkAssociation(); err != nil {
		return err
	}
	// Step 3.
	if len(given) > 1 && !rules.deregisters {
		return diameter.TooMany(given[1], "this Server-Assignment-Type takes one Public-Identity")
	}
	// Step 4.
	for _, p := range a.named {
		if rules.byUser && !p.Is(subscriber.DistinctIMPU) {
			return diameter.Errorf(cxproto.ErrorInAssignmentType,
				"this Server-Assignment-Type is for distinct public user identities, and %s is none", p.Identity)
		}
		if err := checkActive(p); err != nil {
			return err
		}
	}

	if a.serverName, err = a.request.serverName(a.user); err != nil {
		return err
	}
	switch stored := a.scscf(); {
	case stored == a.serverName, a.replayed && a.kind != cxproto.NoAssignment: // It passed when it was applied.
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
		a.serve(subscriber.Registered, subscriber.Unregistered)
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
			a.serve(subscriber.Unregistered, subscriber.Registered, subscriber.Unregistered)
		}
		result, err := a.download(ctx)
		result.avps = append(result.avps, wildcard)
		return result, err

	case cxproto.AuthenticationFailure, cxproto.AuthenticationTimeout:
		for _, p := range a.affected() {
			a.end(p, subscriber.Pending)
		}

	default:
		if err := a.deregister(); err != nil {
			return answer{}, err
		}
	}

	// None of these assigns an S-CSCF.
	if _, err := a.commit(ctx, a.scscf()); err != nil {
		return answer{}, err
	}
	result := success(diameter.UserName.String(a.private))
	if a.storesName() && (a.Row.SCSCFName == nil || !slices.ContainsFunc(a.affected(), a.assigned)) {
		result.result = cxproto.SuccessServerNameNotStored
	}
	return result, nil
}

func (a *assignment) storesName() bool {
	return a.kind == cxproto.TimeoutDeregistrationStoreServerName || a.kind == cxproto.UserDeregistrationStoreServerName
}

// affected returns the implicit sets of the public identities in the request, or else all that the private one has.
func (a *assignment) affected() []*subscriber.Public {
	if len(a.named) == 0 {
		return a.Profile(a.Publics, a.private)
	}
	var all []*subscriber.Public
	for _, p := range a.named {
		if !slices.Contains(all, p) {
			all = append(all, a.ImplicitSet(p)...)
		}
	}
	return all
}

// serve puts the implicit set into a state. That ends the replaced states of other private identities that share it.
func (a *assignment) serve(state string, replaced ...string) {
	for _, p := range a.Profile(a.affected(), a.private) {
		for _, x := range a.PairsIn(p, replaced...) {
			x.RegistrationState = subscriber.NotRegistered
		}
		a.Pair(p, a.private).RegistrationState = state
	}
}

// end takes p out of a state: for the private identity in the request, or else for all.
func (a *assignment) end(p *subscriber.Public, state string) {
	for _, x := range a.PairsIn(p, state) {
		if a.private == "" || a.PrivateOf(x).Identity == a.private {
			x.RegistrationState = subscriber.NotRegistered
		}
	}
}

func (a *assignment) deregister() error {
	for _, p := range a.affected() {
		devices := a.PairsIn(p, subscriber.Registered)
		if a.private == "" && len(devices) > 1 {
			return diameter.Errorf(diameter.MissingAVP, "several private identities have registered %s; name one", p.Identity).
				WithFailed(diameter.UserName.Example())
		}
		a.end(p, subscriber.Pending)
		a.end(p, subscriber.Registered)
		switch {
		case !a.storesName():
			for _, x := range a.PairsIn(p, subscriber.Unregistered) {
				x.RegistrationState = subscriber.NotRegistered
			}
		case len(devices) == 1 && devices[0].RegistrationState == subscriber.NotRegistered:
			devices[0].RegistrationState = subscriber.Unregistered
		}
	}
	return nil
}

// unnamedWildcard returns Wildcarded-Public-Identity for an S-CSCF that asks for one identity of a wildcard it serves.
func (a *assignment) unnamedWildcard() (*diam.AVP, error) {
	p := a.named[0]
	if !p.Is(subscriber.Wildcards) || !a.assigned(p) || a.Find(cxproto.WildcardedPublicIdentity) != nil {
		return nil, nil
	}
	wildcard := cxproto.WildcardedPublicIdentity.String(p.Identity)
	if a.kind == cxproto.UnregisteredUser && len(a.PairsIn(p, subscriber.Registered)) > 0 {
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
	candidates := append(a.PairsIn(p, subscriber.Registered, subscriber.Unregistered), a.PairsIn(p)...)
	if len(candidates) == 0 {
		return diameter.Errorf(diameter.UnableToComply, "%s has no private identity, which a user profile needs", p.Identity)
	}
	a.private = a.PrivateOf(candidates[0]).Identity
	return nil
}
