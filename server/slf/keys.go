package slf

import (
	"regexp"
	"strings"

	"pghss/server/identity"
	"pghss/server/internal/subscriber"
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
func keysOf(name subscriber.Name, privateIdentity string) (ks keys) {
	var public identity.Public
	switch name.Kinds {
	case subscriber.MSISDN:
		ks.add(MSISDN, name.Canonical)
		public.Tel = "tel:+" + name.Canonical
	case subscriber.External:
		ks.add(ExternalIdentifier, name.Canonical)
	default:
		ks.add(Wildcard, name.Wildcard)
		ks.add(Wildcard, name.AsWildcard)
		public = name.Public()
	}
	uris := []string{public.Canonical, public.Tel}
	var number string
	for _, uri := range uris {
		ks.add(PublicIdentity, uri)
		if digits, global := strings.CutPrefix(uri, "tel:+"); global {
			number = digits
		}
	}
	if name.Kinds != subscriber.MSISDN {
		ks.add(MSISDN, number)
	}
	for _, uri := range uris {
		for _, prefix := range identity.Prefixes(uri) {
			ks = append(ks, key{wildcardPrefix, prefix, uri})
		}
	}
	// One named user beats a range, which is only a default for its numbers.
	if subscriber.Storable(privateIdentity) {
		ks.add(PrivateIdentity, privateIdentity)
	}
	ks.addRanges(NumberRange, number)
	ks.addRanges(IMSIRange, imsiIn(public.Canonical))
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
