package cxproto

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/identity"
)

// ReadPublicIdentity parses a Public-Identity AVP.
func ReadPublicIdentity(a *diam.AVP) (identity.Public, error) {
	name, err := identity.Parse(diameter.StringOf(a))
	if err != nil {
		return name, diameter.Invalid(a, "Public-Identity: %v", err)
	}
	return name, nil
}

// ReadWildcard returns a request's Wildcarded-Public-Identity in canonical form, or "" if it has none.
func ReadWildcard(avps diameter.AVPs) (string, error) {
	a := avps.Find(WildcardedPublicIdentity)
	if a == nil {
		return "", nil
	}
	wildcard, err := identity.ParseWildcard(diameter.StringOf(a))
	if err != nil {
		return "", diameter.Invalid(a, "not a wildcarded identity: %v", err)
	}
	return wildcard.Canonical, nil
}
