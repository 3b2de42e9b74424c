package sh

import (
	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/shproto"
)

// NamedUser is the user of a request in canonical form. It has one of Public, MSISDN and ExternalIdentifier.
//
// Deprecated: the SLF uses the User of Registration.
type NamedUser struct {
	Public identity.Public
	// Wildcard is the one that the request names beside Public, if any.
	Wildcard           string
	MSISDN             string
	ExternalIdentifier string
}

// ReadNamedUser reads a request as the procedures do, and refuses what they would.
//
// Deprecated: the SLF uses the User of Registration.
func ReadNamedUser(avps diameter.AVPs) (NamedUser, error) {
	switch name, err := readUserIdentity(avps); {
	case err != nil:
		return NamedUser{}, err
	case name.Kinds == msisdn:
		return NamedUser{MSISDN: name.Canonical}, nil
	case name.Kinds == external:
		return NamedUser{ExternalIdentifier: name.Canonical}, nil
	default:
		return NamedUser{Public: name.Public(), Wildcard: name.Wildcard}, nil
	}
}

// Application returns Sh with this Service's handlers.
//
// Deprecated: use Register.
func (s *Service) Application() diameter.Application { return s.Register().Served(s.peers) }

// Owns reports whether a row is for Sh.
//
// Deprecated: the column application says so.
func (Notifier) Owns(dataReference int32) bool { return dataReference >= 0 }

// ResultName names the result of a PNA.
//
// Deprecated: use shproto.ResultName.
func (Notifier) ResultName(result diameter.Result) string { return shproto.ResultName(result) }
