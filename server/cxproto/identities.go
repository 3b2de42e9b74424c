package cxproto

import (
	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/internal/application"
)

// ReadPublicIdentity parses a Public-Identity AVP.
//
// Deprecated: it refuses the text of most wildcards, which the procedures take as a key.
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
	return application.ReadWildcard(a)
}
