package sh

import (
	"pghss/server/diameter"
	"pghss/server/identity"
)

// NamedUser is the user of a request in canonical form, for a node that only routes by it. It has one of Public, MSISDN
// and ExternalIdentifier.
type NamedUser struct {
	Public identity.Public
	// Wildcard is the one that the request names beside Public, if any.
	Wildcard           string
	MSISDN             string
	ExternalIdentifier string
}

// ReadNamedUser reads a request as the procedures do, and refuses what they would.
func ReadNamedUser(avps diameter.AVPs) (NamedUser, error) {
	switch name, err := readUserName(avps); {
	case err != nil:
		return NamedUser{}, err
	case name.kinds == msisdn:
		return NamedUser{MSISDN: name.canonical}, nil
	case name.kinds == external:
		return NamedUser{ExternalIdentifier: name.canonical}, nil
	default:
		return NamedUser{Public: identity.Public{Canonical: name.canonical, Tel: name.tel}, Wildcard: name.wildcard}, nil
	}
}
