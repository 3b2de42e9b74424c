package slf

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"pghss/server/identity"
	"pghss/server/sh"
)

// The words of located_identities.kind.
const (
	PublicIdentity     = "public_identity"
	Wildcard           = "wildcard"
	PrivateIdentity    = "private_identity"
	MSISDN             = "msisdn"
	ExternalIdentifier = "external_identifier"
	NumberRange        = "number_range"
	IMSIRange          = "imsi_range"

	// wildcardPrefix is no row's kind. It asks for the wildcards that have a fixed start.
	wildcardPrefix = "wildcard_prefix"
)

// maxDigits is the length of the longest range.
const maxDigits = 15

// key is something to look up.
type key struct {
	kind, text string
	// subject is the identity that a wildcard found by its prefix must match.
	subject string
}

// accepts reports whether a row that was found for k is the user's.
func (k key) accepts(stored string) bool {
	return k.kind != wildcardPrefix || identity.ParseWildcards([]string{stored}).Covering(identity.Public{Canonical: k.subject}) != ""
}

type keys []key

func (ks *keys) add(kind, text string) {
	if text != "" {
		*ks = append(*ks, key{kind: kind, text: text})
	}
}

func (ks *keys) addRanges(kind, digits string) {
	for n := min(len(digits), maxDigits); n > 0; n-- {
		ks.add(kind, digits[:n])
	}
}

// keysOf lists what may locate a user, the most specific first. Public identities come in the order in which an HSS
// tries them. A number is the same subscriber's whether it is written as a URI or as an MSISDN.
func keysOf(user sh.NamedUser, privateIdentity string) (ks keys) {
	tel := user.Public.Tel
	if user.MSISDN != "" {
		tel = "tel:+" + user.MSISDN
	}
	var number string
	for _, uri := range []string{user.Public.Canonical, tel} {
		if digits, global := strings.CutPrefix(uri, "tel:+"); global {
			number = digits
		}
	}

	ks.add(Wildcard, user.Wildcard)
	ks.add(ExternalIdentifier, user.ExternalIdentifier)
	ks.add(MSISDN, user.MSISDN)
	ks.add(PublicIdentity, user.Public.Canonical)
	ks.add(PublicIdentity, tel)
	if user.MSISDN == "" {
		ks.add(MSISDN, number)
	}
	for _, uri := range []string{user.Public.Canonical, tel} {
		for _, prefix := range identity.Prefixes(uri) {
			ks = append(ks, key{wildcardPrefix, prefix, uri})
		}
	}
	// One named user beats a range, which is only a default for its numbers.
	if utf8.ValidString(privateIdentity) && !strings.ContainsRune(privateIdentity, 0) {
		ks.add(PrivateIdentity, privateIdentity)
	}
	ks.addRanges(NumberRange, number)
	ks.addRanges(IMSIRange, imsiIn(user.Public.Canonical))
	ks.addRanges(IMSIRange, imsiIn(privateIdentity))
	return ks
}

// A bare IMSI (TS 29.328 table 6.1.1.1), or a private or temporary public identity made from one (TS 23.003 13.3, 13.4B).
var fromIMSI = regexp.MustCompile(`^(?:sip:)?(\d{6,15})(?:@(?i:ims\.(?:nid\w+\.)?mnc\d{3}\.mcc\d{3}\.3gppnetwork\.org))?$`)

func imsiIn(name string) string {
	if match := fromIMSI.FindStringSubmatch(name); match != nil {
		return match[1]
	}
	return ""
}
