// Package subscriber is the one model of a subscriber. It resolves the identities that requests name, loads the parts
// that they need for a whole batch, and answers which implicit set, which default identity and which state.
package subscriber

import (
	"strings"

	"pghss/server/identity"
)

// Kinds is a set of the kinds of identity that can name a user.
type Kinds uint8

// The kinds.
const (
	DistinctIMPU Kinds = 1 << iota
	WildcardedIMPU
	DistinctPSI
	WildcardedPSI
	MSISDN
	External
	IMPI
	IMSI

	IMPU      = DistinctIMPU | WildcardedIMPU
	PSI       = DistinctPSI | WildcardedPSI
	Wildcards = WildcardedIMPU | WildcardedPSI
	Publics   = IMPU | PSI
)

// kindByWord has the words of public_identities.type and sh_subscriptions.identity_type.
var kindByWord = map[string]Kinds{
	"public_user": DistinctIMPU, "wildcarded_impu": WildcardedIMPU, "distinct_psi": DistinctPSI,
	"wildcarded_psi": WildcardedPSI, "msisdn": MSISDN, "external_identifier": External,
}

// KindOf returns the kind that the tables have this word for, or none.
func KindOf(word string) Kinds { return kindByWord[word] }

// Word is the inverse of KindOf.
func (k Kinds) Word() string {
	for word, kind := range kindByWord {
		if kind == k {
			return word
		}
	}
	return ""
}

// Name is how a request names its user.
type Name struct {
	// Kinds are those that the user may turn out to be.
	Kinds Kinds
	// Written is the identity as the request spelled it, and Canonical as it is looked up.
	Written, Canonical string
	// Tel is the identity to try when a SIP URI for a phone number is not provisioned.
	Tel string
	// AsWildcard is the canonical form that it has if it is the text of a wildcard, as the HSS lists those.
	AsWildcard string
	// Wildcard is one that the request names beside the identity. It is then looked up instead.
	Wildcard string
}

// ParsePublic reads a public identity.
func ParsePublic(written string) (Name, error) {
	public, err := identity.Parse(written)
	name := Name{Kinds: Publics, Written: written, Canonical: public.Canonical, Tel: public.Tel}
	if strings.Contains(written, "!") {
		if wildcard, fault := identity.ParseWildcard(written); fault == nil {
			if name.AsWildcard = wildcard.Canonical; err != nil {
				name.Canonical, err = wildcard.Canonical, nil
			}
		}
	}
	return name, err
}

// Exact names a user by a number, an external identifier or a private identity, which must be as the tables have it.
func Exact(kinds Kinds, text string) Name { return Name{Kinds: kinds, Written: text, Canonical: text} }

// Candidates returns the stored public identities that the name may stand for, best first. Any may be empty. Only if
// none is stored does a wildcard that covers the name count (TS 29.328 clause 6).
func (n *Name) Candidates() [3]string {
	switch {
	case n.Kinds&Publics == 0:
		return [3]string{}
	case n.Wildcard != "":
		return [3]string{n.Wildcard}
	case n.AsWildcard != "" && n.AsWildcard != n.Canonical:
		return [3]string{n.AsWildcard, n.Canonical, n.Tel}
	}
	return [3]string{n.Canonical, n.Tel}
}

// Public returns the forms in which a wildcard can cover the name.
func (n *Name) Public() identity.Public { return identity.Public{Canonical: n.Canonical, Tel: n.Tel} }
