package sh

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/internal/application"
	"pghss/server/internal/subscriber"
	"pghss/server/shproto"
)

// The kinds of User-Identity in table 7.6.1.
const (
	impu     = subscriber.IMPU
	psi      = subscriber.PSI
	msisdn   = subscriber.MSISDN
	external = subscriber.External
)

func phrase(k subscriber.Kinds) string {
	switch {
	case k&impu != 0:
		return "a public user identity"
	case k&psi != 0:
		return "a public service identity"
	case k == msisdn:
		return "an MSISDN"
	}
	return "an external identifier"
}

// wildcardAVP returns the AVP that carries a wildcard of this kind, or nil for other kinds.
func wildcardAVP(k subscriber.Kinds) *diameter.Def {
	switch k {
	case subscriber.WildcardedPSI:
		return shproto.WildcardedPublicIdentity
	case subscriber.WildcardedIMPU:
		return shproto.WildcardedIMPU
	}
	return nil
}

// userIdentityAVP builds User-Identity for an identity of this kind.
func userIdentityAVP(k subscriber.Kinds, text string) *diam.AVP {
	switch k {
	case msisdn:
		return shproto.UserIdentity.Group(shproto.MSISDN.Bytes(identity.EncodeTBCD(text)))
	case external:
		return shproto.UserIdentity.Group(shproto.ExternalIdentifier.String(text))
	}
	return shproto.UserIdentity.Group(shproto.PublicIdentity.String(text))
}

// readUserIdentity reads how a request names its user (7.1, 7.1A and 7.1B). It takes the first of Public-Identity, MSISDN
// and External-Identifier: by clause 6, a conditional element that is not needed is no error.
func readUserIdentity(avps diameter.AVPs) (subscriber.Name, error) {
	group := avps.Group(shproto.UserIdentity)
	invalid := func(a *diam.AVP, def *diameter.Def, cause any) (subscriber.Name, error) {
		return subscriber.Name{}, diameter.Invalid(shproto.UserIdentity.Group(a), "%s: %v", def.Name, cause)
	}
	if a := group.Find(shproto.PublicIdentity); a != nil {
		name, err := subscriber.ParsePublic(diameter.StringOf(a))
		if err != nil {
			return invalid(a, shproto.PublicIdentity, err)
		}
		err = readWildcard(avps, &name)
		return name, err
	}
	if a := group.Find(shproto.MSISDN); a != nil {
		digits, err := identity.DecodeTBCD(diameter.BytesOf(a))
		if err != nil {
			return invalid(a, shproto.MSISDN, err)
		}
		return subscriber.Exact(msisdn, digits), nil
	}
	if a := group.Find(shproto.ExternalIdentifier); a != nil {
		written := diameter.StringOf(a)
		local, domain, ok := strings.Cut(strings.TrimSpace(written), "@")
		if !ok || !validKey(written) {
			return invalid(a, shproto.ExternalIdentifier, "it must have the form local@domain")
		}
		return subscriber.Name{Kinds: external, Written: written, Canonical: local + "@" + strings.ToLower(domain)}, nil
	}
	return subscriber.Name{}, diameter.Errorf(diameter.MissingAVP, "User-Identity needs a Public-Identity, an MSISDN or an External-Identifier").
		WithFailed(shproto.UserIdentity.Group(shproto.PublicIdentity.Example()))
}

func readWildcard(avps diameter.AVPs, into *subscriber.Name) (err error) {
	a, other := avps.Find(shproto.WildcardedPublicIdentity), avps.Find(shproto.WildcardedIMPU)
	switch {
	case a != nil && other != nil:
		return diameter.Errorf(diameter.ContradictingAVPs, "send Wildcarded-Public-Identity or Wildcarded-IMPU, not both").WithFailed(a, other)
	case a != nil:
		// Cx peers carry either kind in this AVP (TS 29.229 6.3.35), and some ASs copy them.
		into.Kinds = subscriber.Wildcards
	case other != nil:
		a, into.Kinds = other, subscriber.WildcardedIMPU
	default:
		return nil
	}
	into.Wildcard, err = application.ReadWildcard(a)
	return err
}

// sipName returns sh_subscriptions.sip_name: the SIP URI by which the AS named a user who was found by its tel URI.
func (q *query) sipName() string {
	if q.User.Kind&subscriber.Wildcards == 0 && q.User.Identity == q.Name.Tel {
		return q.Name.Canonical
	}
	return ""
}
