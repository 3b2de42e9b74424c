package sh

import (
	"slices"

	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

var identityTypes = map[userKinds]shdata.IdentityType{
	distinctIMPU: shdata.PublicUserIdentity, distinctPSI: shdata.DistinctPSI,
	wildcardedPSI: shdata.WildcardedPSI, wildcardedIMPU: shdata.WildcardedIMPU,
}

// identitySets are those of 7.6.2, by access key.
var identitySets = map[string]struct {
	// users are the kinds of User-Identity that the set applies to.
	users userKinds
	// members returns the set, barred identities included.
	members func(u *user) []*publicRow
	element func(d *shdata.Document) **shdata.Identities
}{
	shdata.AllIdentities.String(): {
		impu | psi | msisdn | external, (*user).associated,
		func(d *shdata.Document) **shdata.Identities { return &d.AllIdentities },
	},
	shdata.RegisteredIdentities.String(): {
		impu | psi | msisdn | external, (*user).registered,
		func(d *shdata.Document) **shdata.Identities { return &d.RegisteredIdentities },
	},
	shdata.ImplicitIdentities.String(): {
		impu | psi, func(u *user) []*publicRow { return u.sameSet(func(p *publicRow) *string { return p.ImplicitSet }) },
		func(d *shdata.Document) **shdata.Identities { return &d.ImplicitIdentities },
	},
	shdata.AliasIdentities.String(): {
		impu, func(u *user) []*publicRow { return u.sameSet(func(p *publicRow) *string { return p.AliasSet }) },
		func(d *shdata.Document) **shdata.Identities { return &d.AliasIdentities },
	},
}

func checkIdentitySet(q *query, set string, _ Operation) error {
	if identitySets[set].users&q.user.kind == 0 {
		return diameter.Errorf(shproto.OperationNotAllowed, "%s does not apply to %s (TS 29.328 7.6.2)", set, q.user.kind.phrase())
	}
	return nil
}

// associated returns the public identities of all the private identities that the user is associated with.
func (u *user) associated() []*publicRow {
	var devices []int64
	if u.publicID == 0 {
		for _, d := range u.allDevices() {
			devices = append(devices, d.ID)
		}
	}
	for _, pair := range u.pairs {
		if pair.PublicIdentityID == u.publicID {
			devices = append(devices, pair.PrivateIdentityID)
		}
	}
	reached := map[int64]bool{u.publicID: true}
	for _, pair := range u.pairs {
		if slices.Contains(devices, pair.PrivateIdentityID) {
			reached[pair.PublicIdentityID] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(u.publics), func(p *publicRow) bool { return !reached[p.ID] })
}

func (u *user) registered() []*publicRow {
	if u.kind&psi != 0 {
		return nil
	}
	registered := map[int64]bool{}
	for _, pair := range u.pairs {
		if registrationStates[pair.RegistrationState] == shdata.Registered {
			registered[pair.PublicIdentityID] = true
		}
	}
	return slices.DeleteFunc(u.associated(), func(p *publicRow) bool { return !registered[p.ID] })
}

// sameSet returns the user's identity and those in the same named set. A service identity stands alone.
func (u *user) sameSet(set func(*publicRow) *string) []*publicRow {
	own := u.public()
	if set(own) == nil || u.kind&psi != 0 {
		return []*publicRow{own}
	}
	return slices.DeleteFunc(slices.Clone(u.publics), func(p *publicRow) bool { return value(set(p)) != *set(own) })
}

// renderIdentitySet writes a set under its own name. See unnameIdentitySet.
func renderIdentitySet(q *query, key string, d *shdata.Document) bool {
	set, list := identitySets[key], &shdata.Identities{}
	*set.element(d) = list
	members := slices.DeleteFunc(set.members(&q.user), func(p *publicRow) bool { return p.Barred })
	if len(members) == 0 {
		return false
	}

	// Annex C.2: one IdentityType covers the whole list, so a mixed list needs the enhanced form. That came later than
	// Notif-Eff, and an older AS would find no identities in it.
	mixed := slices.ContainsFunc(members, func(p *publicRow) bool { return p.Type != members[0].Type })
	for _, p := range members {
		if mixed && q.features.Has(shproto.NotifEff) {
			list.Enhanced = append(list.Enhanced, shdata.EnhancedIdentity{Identity: p.Identity, Type: identityTypes[kindByType[p.Type]]})
		} else {
			list.Identities = append(list.Identities, p.Identity)
		}
	}
	if kind := kindByType[members[0].Type]; !mixed && kind != distinctIMPU {
		list.IdentityType = new(identityTypes[kind])
	}
	// 7.6.2: the implicit set of a service identity is the identity as it was received.
	if q.user.kind == wildcardedPSI && key == shdata.ImplicitIdentities.String() {
		list.Identities, list.WildcardedPSI = []string{q.name.canonical}, q.user.identity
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
func deletedIdentity(kind userKinds, stored string) *shdata.Identities {
	switch kind {
	case external:
		return &shdata.Identities{}
	case msisdn:
		return &shdata.Identities{MSISDNs: []string{stored}}
	case distinctIMPU:
		return &shdata.Identities{Identities: []string{stored}}
	}
	return &shdata.Identities{Identities: []string{stored}, IdentityType: new(identityTypes[kind])}
}

var registrationStates = map[string]shdata.IMSUserState{
	"not_registered": shdata.NotRegistered, "registered": shdata.Registered,
	"registered_unreg_services": shdata.RegisteredUnregServices, "authentication_pending": shdata.AuthenticationPending,
}

// leastRegisteredFirst is the order of 7.6.3.
var leastRegisteredFirst = []shdata.IMSUserState{
	shdata.NotRegistered, shdata.AuthenticationPending, shdata.RegisteredUnregServices, shdata.Registered,
}

func renderIMSUserState(q *query, _ string, d *shdata.Document) bool {
	most := 0
	for _, pair := range q.user.pairs {
		if pair.PublicIdentityID == q.user.publicID {
			most = max(most, slices.Index(leastRegisteredFirst, registrationStates[pair.RegistrationState]))
		}
	}
	d.IMSUserState = new(leastRegisteredFirst[most])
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
		additional := shdata.ExtendedMSISDN{MSISDN: value(device.AdditionalMSISDN), Additional: true}
		if additional.MSISDN != "" && q.features.Has(shproto.AdditionalMSISDN) && !slices.Contains(list.ExtendedMSISDNs, additional) {
			list.ExtendedMSISDNs = append(list.ExtendedMSISDNs, additional)
		}
	}
	d.PublicIdentifiers = list
	return len(list.MSISDNs)+len(list.ExtendedMSISDNs) > 0
}

func renderPrivateIdentities(q *query, _ string, d *shdata.Document) bool {
	for _, device := range q.user.allDevices() {
		d.PrivateIdentities = append(d.PrivateIdentities, device.Identity)
	}
	slices.Sort(d.PrivateIdentities)
	return len(d.PrivateIdentities) > 0
}
