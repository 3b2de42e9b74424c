package document

import "slices"

// The types of a public identity.
const (
	PublicUser     = "public_user"
	DistinctPSI    = "distinct_psi"
	WildcardedPSI  = "wildcarded_psi"
	WildcardedIMPU = "wildcarded_impu"
)

// NotRegistered is the registration state that a document may leave out.
const NotRegistered = "not_registered"

// PairedWith reports whether a private identity of the same subscriber may use p. All may, unless p lists some.
func PairedWith(p *PublicIdentity, private string) bool {
	return !p.PrivateIdentities.Valid || slices.Contains(p.PrivateIdentities.Value, private)
}

// DataOwner mirrors the column public_identities.data_owner.
func DataOwner(p *PublicIdentity) string {
	if p.AliasSet.Valid {
		return "alias-set:" + p.AliasSet.Value
	}
	return p.Identity
}

// SetState sets one entry of Registrations or DSAI, which is then given.
func SetState(states *Optional[map[string]Optional[string]], key, state string) {
	if !states.Valid {
		*states = Some(map[string]Optional[string]{})
	}
	states.Value[key] = Some(state)
}
