package document

import (
	"slices"

	"pghss/server/internal/subscriber"
)

// RegistrationChange sets the registration state of a public identity.
type RegistrationChange struct {
	State string `json:"state"`
	// Scope is implicit_set, the default, or identity.
	Scope Optional[string] `json:"scope,omitzero"`
	// PrivateIdentity narrows the change to one of those that may use the identity.
	PrivateIdentity Optional[string] `json:"private_identity,omitzero"`
	SCSCFName       Optional[string] `json:"scscf_name,omitzero"`
}

// Registration is the state of one public identity with one private identity.
type Registration struct {
	PublicIdentity  string `json:"public_identity"`
	PrivateIdentity string `json:"private_identity"`
	State           string `json:"state"`
}

// Registrations returns the states of the implicit set that holds a public identity.
func (s *Subscriber) Registrations(public string) []Registration {
	registrations := []Registration{}
	for _, p := range s.implicitSet(public) {
		for _, private := range s.PrivateIdentities.Value {
			if PairedWith(p, private.Identity) {
				state := ValueOr(p.Registrations.Value[private.Identity], NotRegistered)
				registrations = append(registrations, Registration{p.Identity, private.Identity, state})
			}
		}
	}
	return registrations
}

func (s *Subscriber) implicitSet(public string) (members []*PublicIdentity) {
	all := s.PublicIdentities.Value
	named := slices.IndexFunc(all, func(p PublicIdentity) bool { return p.Identity == public })
	if named < 0 {
		return nil
	}
	for i := range all {
		if modelOf(&all[named]).RegistersWith(modelOf(&all[i])) {
			members = append(members, &all[i])
		}
	}
	return members
}

// modelOf returns as much of an identity as decides its implicit set.
func modelOf(p *PublicIdentity) *subscriber.Public {
	model := &subscriber.Public{Identity: p.Identity, Type: ValueOr(p.Type, subscriber.DistinctIMPU.Word())}
	if p.ImplicitSet.Valid {
		model.ImplicitSet = &p.ImplicitSet.Value
	}
	return model
}

// Register makes a change to the subscriber, for the private identities that may use the public one.
func (s *Subscriber) Register(public string, change *RegistrationChange) error {
	var privates []string
	for _, r := range s.Registrations(public) {
		if r.PublicIdentity == public && ValueOr(change.PrivateIdentity, r.PrivateIdentity) == r.PrivateIdentity {
			privates = append(privates, r.PrivateIdentity)
		}
	}
	if len(privates) == 0 {
		return Errors{{Field: "private_identity", Message: "must be one that may use " + public}}
	}
	for _, p := range s.implicitSet(public) {
		for _, private := range privates {
			if PairedWith(p, private) && (p.Identity == public || change.Scope.Value != "identity") {
				SetState(&p.Registrations, private, change.State)
			}
		}
	}
	s.SCSCFName = change.SCSCFName
	return nil
}
