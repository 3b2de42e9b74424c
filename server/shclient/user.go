package shclient

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/diameter"
	"pghss/server/identity"
	"pghss/server/shproto"
)

// User says whose data a message is about. One of the first three fields is set (TS 29.328 7.1).
type User struct {
	PublicIdentity     string `json:"public_identity,omitempty"`
	MSISDN             string `json:"msisdn,omitempty"` // bare digits
	ExternalIdentifier string `json:"external_identifier,omitempty"`

	UserName       string `json:"user_name,omitempty"`
	WildcardedPSI  string `json:"wildcarded_psi,omitempty"`
	WildcardedIMPU string `json:"wildcarded_impu,omitempty"`
}

// ParseUser reads a SIP or tel URI, an MSISDN, or an external identifier. A URI is kept as it was written: finding
// its canonical form is the HSS's job.
func ParseUser(s string) (User, error) {
	s = strings.TrimSpace(s)
	scheme, rest, isURI := strings.Cut(s, ":")
	local, domain, _ := strings.Cut(s, "@")
	switch scheme = strings.ToLower(scheme); {
	case rest != "" && (scheme == "sip" || scheme == "sips" || scheme == "tel"):
		return User{PublicIdentity: s}, nil
	case !isURI && local != "" && domain != "":
		return User{ExternalIdentifier: s}, nil
	}
	digits, err := identity.ParseMSISDN(s)
	if err != nil {
		return User{}, fmt.Errorf("the user %q is not a SIP or tel URI (sip:alice@ims.example.org), "+
			"an MSISDN (up to 15 digits) or an external identifier (local@domain)", s)
	}
	return User{MSISDN: digits}, nil
}

// String returns the identity in the form that ParseUser reads.
func (u User) String() string { return cmp.Or(u.PublicIdentity, u.MSISDN, u.ExternalIdentifier) }

// is reports whether both have the same identity, however each spells it.
func (u User) is(other User) bool {
	a, errA := identity.Parse(u.PublicIdentity)
	b, errB := identity.Parse(other.PublicIdentity)
	if errA != nil || errB != nil {
		return u.String() == other.String()
	}
	return a.Canonical == b.Canonical || a.Tel == b.Canonical
}

func (u User) avps() diameter.AVPs {
	var member *diam.AVP
	switch {
	case u.MSISDN != "":
		member = shproto.MSISDN.Bytes(identity.EncodeTBCD(u.MSISDN))
	case u.ExternalIdentifier != "":
		member = shproto.ExternalIdentifier.String(u.ExternalIdentifier)
	default:
		member = shproto.PublicIdentity.String(u.PublicIdentity)
	}
	avps := diameter.AVPs{shproto.UserIdentity.Group(member)}
	avps = appendText(avps, shproto.WildcardedPublicIdentity, u.WildcardedPSI)
	avps = appendText(avps, shproto.WildcardedIMPU, u.WildcardedIMPU)
	return appendText(avps, diameter.UserName, u.UserName)
}

// userOf reads a PNR's user.
func userOf(avps diameter.AVPs) User {
	members := avps.Group(shproto.UserIdentity)
	return User{
		PublicIdentity:     members.String(shproto.PublicIdentity),
		MSISDN:             msisdnText(members.Bytes(shproto.MSISDN)),
		ExternalIdentifier: members.String(shproto.ExternalIdentifier),
		UserName:           avps.String(diameter.UserName),
	}.withWildcards(avps)
}

// withWildcards adds the wildcards that the HSS names in a message.
func (u User) withWildcards(avps diameter.AVPs) User {
	u.WildcardedPSI = cmp.Or(avps.String(shproto.WildcardedPublicIdentity), u.WildcardedPSI)
	u.WildcardedIMPU = cmp.Or(avps.String(shproto.WildcardedIMPU), u.WildcardedIMPU)
	return u
}

// msisdnText shows octets that aren't TBCD in hexadecimal.
func msisdnText(octets []byte) string {
	digits, err := identity.DecodeTBCD(octets)
	if err != nil {
		return fmt.Sprintf("%#x", octets)
	}
	return digits
}
