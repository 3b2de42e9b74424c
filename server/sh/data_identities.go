package sh

import (
	"slices"

	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

var identityTypes = map[subscriber.Kinds]shdata.IdentityType{
	subscriber.DistinctIMPU: shdata.PublicUserIdentity, subscriber.DistinctPSI: shdata.DistinctPSI,
	subscriber.WildcardedPSI: shdata.WildcardedPSI, subscriber.WildcardedIMPU: shdata.WildcardedIMPU,
}

// identitySets are those of 7.6.2, by access key.
var identitySets = map[string]struct {
	// users are the kinds of User-Identity that the set applies to.
	users subscriber.Kinds
	// members returns the set, barred identities included.
	members func(u *subscriber.User) []*subscriber.Public
	element func(d *shdata.Document) **shdata.Identities
}{
	shdata.AllIdentities.String(): {
		impu | psi | msisdn | external, (*subscriber.User).Associated,
		func(d *shdata.Document) **shdata.Identities { return &d.AllIdentities },
	},
	shdata.RegisteredIdentities.String(): {
		impu | psi | msisdn | external, registeredIdentities,
		func(d *shdata.Document) **shdata.Identities { return &d.RegisteredIdentities },
	},
	shdata.ImplicitIdentities.String(): {
		impu | psi, func(u *subscriber.User) []*subscriber.Public { return u.ImplicitSet(u.Own()) },
		func(d *shdata.Document) **shdata.Identities { return &d.ImplicitIdentities },
	},
	shdata.AliasIdentities.String(): {
		impu, func(u *subscriber.User) []*subscriber.Public { return u.AliasSet(u.Own()) },
		func(d *shdata.Document) **shdata.Identities { return &d.AliasIdentities },
	},
}

func checkIdentitySet(q *query, set string, _ Operation) error {
	if identitySets[set].users&q.User.Kind == 0 {
		return diameter.Errorf(shproto.OperationNotAllowed, "%s does not apply to %s (TS 29.328 7.6.2)", set, phrase(q.User.Kind))
	}
	return nil
}

func registeredIdentities(u *subscriber.User) []*subscriber.Public {
	if u.Kind&psi != 0 {
		return nil
	}
	return slices.DeleteFunc(u.Associated(), func(p *subscriber.Public) bool { return u.State(p.ID) != subscriber.Registered })
}

// renderIdentitySet writes a set under its own name. See unnameIdentitySet.
func renderIdentitySet(q *query, key string, d *shdata.Document) bool {
	set, list := identitySets[key], &shdata.Identities{}
	*set.element(d) = list
	members := slices.DeleteFunc(set.members(&q.User), func(p *subscriber.Public) bool { return p.Barred })
	if len(members) == 0 {
		return false
	}

	// Annex C.2: one IdentityType covers the whole list, so a mixed list needs the enhanced form. That came later than
	// Notif-Eff, and an older AS would find no identities in it.
	mixed := slices.ContainsFunc(members, func(p *subscriber.Public) bool { return p.Type != members[0].Type })
	for _, p := range members {
		if mixed && q.features.Has(shproto.NotifEff) {
			list.Enhanced = append(list.Enhanced, shdata.EnhancedIdentity{Identity: p.Identity, Type: identityTypes[p.Kind()]})
		} else {
			list.Identities = append(list.Identities, p.Identity)
		}
	}
	if kind := members[0].Kind(); !mixed && kind != subscriber.DistinctIMPU {
		list.IdentityType = new(identityTypes[kind])
	}
	// 7.6.2: the implicit set of a service identity is the identity as it was received.
	if q.User.Kind == subscriber.WildcardedPSI && key == shdata.ImplicitIdentities.String() {
		list.Identities, list.WildcardedPSI = []string{q.Name.Canonical}, q.User.Identity
		if q.Name.AsWildcard == q.User.Identity {
			list.Identities[0] = q.User.Identity
		}
	}
	return true
}

// unnameIdentitySet moves the only set of a document into PublicIdentifiers, where every release looks for it. The
// named elements are for telling several sets apart (Annex C.1).
func unnameIdentitySet(d *shdata.Document) {
	for _, set := range identitySets {
		if element := set.element(d); *element != nil {
			list := *element
			*element = nil
			d.Merge(&shdata.Document{PublicIdentifiers: list})
		}
	}
}

// deletedIdentity returns the content of DeletedIdentities. The schema has no element for an external identifier.
func deletedIdentity(kind subscriber.Kinds, stored string) *shdata.Identities {
	switch kind {
	case external:
		return &shdata.Identities{}
	case msisdn:
		return &shdata.Identities{MSISDNs: []string{stored}}
	case subscriber.DistinctIMPU:
		return &shdata.Identities{Identities: []string{stored}}
	}
	return &shdata.Identities{Identities: []string{stored}, IdentityType: new(identityTypes[kind])}
}

var userStates = map[string]shdata.IMSUserState{
	subscriber.NotRegistered: shdata.NotRegistered, subscriber.Registered: shdata.Registered,
	subscriber.Unregistered: shdata.RegisteredUnregServices, subscriber.Pending: shdata.AuthenticationPending,
}

func renderIMSUserState(q *query, _ string, d *shdata.Document) bool {
	d.IMSUserState = new(userStates[q.User.State(q.User.PublicID)])
	return true
}

// renderMSISDN follows 7.6.9 and 7.6.9A. Without User-Name a shared identity gives the number of each private
// identity; with it, that one's C-MSISDN (note 4 of table 7.6.1).
func renderMSISDN(q *query, _ string, d *shdata.Document) bool {
	list := &shdata.Identities{}
	for _, device := range q.devices() {
		if n := device.MSISDN; n != nil && !slices.Contains(list.MSISDNs, *n) {
			list.MSISDNs = append(list.MSISDNs, *n)
		}
		additional := shdata.ExtendedMSISDN{MSISDN: subscriber.Value(device.AdditionalMSISDN), Additional: true}
		if additional.MSISDN != "" && q.features.Has(shproto.AdditionalMSISDN) && !slices.Contains(list.ExtendedMSISDNs, additional) {
			list.ExtendedMSISDNs = append(list.ExtendedMSISDNs, additional)
		}
	}
	d.PublicIdentifiers = list
	return len(list.MSISDNs)+len(list.ExtendedMSISDNs) > 0
}

func renderPrivateIdentities(q *query, _ string, d *shdata.Document) bool {
	for _, device := range q.User.Devices() {
		d.PrivateIdentities = append(d.PrivateIdentities, device.Identity)
	}
	slices.Sort(d.PrivateIdentities)
	return len(d.PrivateIdentities) > 0
}
