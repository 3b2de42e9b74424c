package sh

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/shproto"
)

// userKinds is a set of the kinds of identity that can name a user.
type userKinds uint8

const (
	distinctIMPU userKinds = 1 << iota
	wildcardedIMPU
	distinctPSI
	wildcardedPSI
	msisdn
	external

	impu = distinctIMPU | wildcardedIMPU
	psi  = distinctPSI | wildcardedPSI
)

// kindByType has the words of public_identities.type and sh_subscriptions.identity_type.
var kindByType = map[string]userKinds{
	"public_user": distinctIMPU, "wildcarded_impu": wildcardedIMPU, "distinct_psi": distinctPSI,
	"wildcarded_psi": wildcardedPSI, "msisdn": msisdn, "external_identifier": external,
}

func (k userKinds) typeWord() string {
	for word, kind := range kindByType {
		if kind == k {
			return word
		}
	}
	return ""
}

func (k userKinds) phrase() string {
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
func (k userKinds) wildcardAVP() *diameter.Def {
	switch k {
	case wildcardedPSI:
		return shproto.WildcardedPublicIdentity
	case wildcardedIMPU:
		return shproto.WildcardedIMPU
	}
	return nil
}

// userIdentityAVP builds User-Identity for an identity of this kind.
func (k userKinds) userIdentityAVP(text string) *diam.AVP {
	switch k {
	case msisdn:
		return shproto.UserIdentity.Group(shproto.MSISDN.Bytes(identity.EncodeTBCD(text)))
	case external:
		return shproto.UserIdentity.Group(shproto.ExternalIdentifier.String(text))
	}
	return shproto.UserIdentity.Group(shproto.PublicIdentity.String(text))
}

// userName is how a request names its user (7.1, 7.1A and 7.1B).
type userName struct {
	// kinds are those that the user may turn out to be.
	kinds userKinds
	// written is the identity as the AS spelled it, and canonical as it is looked up.
	written, canonical string
	// tel is the identity to try when a SIP URI for a phone number is not provisioned.
	tel string
	// wildcard is the one that the AS named, which is then looked up instead.
	wildcard string
}

// readUserName takes the first of Public-Identity, MSISDN and External-Identifier: by clause 6, a conditional element
// that is not needed is no error.
func readUserName(avps diameter.AVPs) (userName, error) {
	group := avps.Group(shproto.UserIdentity)
	invalid := func(a *diam.AVP, def *diameter.Def, cause any) (userName, error) {
		return userName{}, diameter.Invalid(shproto.UserIdentity.Group(a), "%s: %v", def.Name, cause)
	}
	if a := group.Find(shproto.PublicIdentity); a != nil {
		written := diameter.StringOf(a)
		public, err := identity.Parse(written)
		if err != nil {
			return invalid(a, shproto.PublicIdentity, err)
		}
		name := userName{kinds: impu | psi, written: written, canonical: public.Canonical, tel: public.Tel}
		err = name.readWildcard(avps)
		return name, err
	}
	if a := group.Find(shproto.MSISDN); a != nil {
		digits, err := identity.DecodeTBCD(diameter.BytesOf(a))
		if err != nil {
			return invalid(a, shproto.MSISDN, err)
		}
		return userName{kinds: msisdn, written: digits, canonical: digits}, nil
	}
	if a := group.Find(shproto.ExternalIdentifier); a != nil {
		written := diameter.StringOf(a)
		local, domain, ok := strings.Cut(strings.TrimSpace(written), "@")
		if !ok || !validKey(written) {
			return invalid(a, shproto.ExternalIdentifier, "it must have the form local@domain")
		}
		return userName{kinds: external, written: written, canonical: local + "@" + strings.ToLower(domain)}, nil
	}
	return userName{}, diameter.Errorf(diameter.MissingAVP, "User-Identity needs a Public-Identity, an MSISDN or an External-Identifier").
		WithFailed(shproto.UserIdentity.Group(shproto.PublicIdentity.Example()))
}

func (n *userName) readWildcard(avps diameter.AVPs) error {
	a, other := avps.Find(shproto.WildcardedPublicIdentity), avps.Find(shproto.WildcardedIMPU)
	switch {
	case a != nil && other != nil:
		return diameter.Errorf(diameter.ContradictingAVPs, "send Wildcarded-Public-Identity or Wildcarded-IMPU, not both").WithFailed(a, other)
	case a != nil:
		// Cx peers carry either kind in this AVP (TS 29.229 6.3.35), and some ASs copy them.
		n.kinds = wildcardedPSI | wildcardedIMPU
	case other != nil:
		a, n.kinds = other, wildcardedIMPU
	default:
		return nil
	}
	wildcard, err := identity.ParseWildcard(diameter.StringOf(a))
	if err != nil {
		return diameter.Invalid(a, "not a wildcarded identity: %v", err)
	}
	n.wildcard = wildcard.Canonical
	return nil
}
