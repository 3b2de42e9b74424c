package check

import (
	"errors"
	"strings"

	"pghss/server/diameter"
	"pghss/server/internal/provision/document"
	"pghss/server/slf"
)

const maxRedirectHosts = 16

// locationRules has the rule for the entries of each list of an HSS location, by their kind.
var locationRules = map[string]Rule{
	slf.NumberRange:        leadingDigits,
	slf.IMSIRange:          leadingDigits,
	slf.Wildcard:           WildcardedIdentity,
	slf.PublicIdentity:     DistinctIdentity,
	slf.PrivateIdentity:    Word,
	slf.MSISDN:             E164,
	slf.ExternalIdentifier: externalIdentifier,
}

func checkLocation(l *document.HSSLocation, at document.Field) {
	Value(at.Key("name"), &l.Name, Name)
	if len(l.Hosts) == 0 || len(l.Hosts) > maxRedirectHosts {
		at.Key("hosts").Fail("must have 1 to %d Diameter URIs", maxRedirectHosts)
	}
	optionalList(at, "hosts", document.Some(l.Hosts), redirectHost)
	for _, list := range document.LocationLists {
		optionalList(at, list.Key, *list.Entries(l), locationRules[list.Kind])
	}
}

var (
	// Any peer must understand these, so they have only the parameters of RFC 6733 4.3.1, in its order.
	standardURI = lowerCase(matching(`^aaas?://[a-z0-9_][a-z0-9_.-]*(:\d{1,5})?(;transport=(tcp|sctp))?(;protocol=diameter)?$`,
		"a Diameter URI, such as aaa://hss1.example.org:3868;transport=tcp"))
	// A hyphen is refused, or 100-199 would pass for the numbers that start with 100199.
	rangeStart = matching(`^\+?\d{1,15}$`, "the 1 to 15 digits that every number of the range starts with")
)

func redirectHost(s string) (string, error) {
	s, err := standardURI(s)
	if err == nil && new(diameter.URI).UnmarshalText([]byte(s)) != nil {
		return "", errors.New("must have the HSS's Origin-Host and no IP address, a port from 1 to 65535 if any, and no TLS over SCTP")
	}
	return s, err
}

func leadingDigits(s string) (string, error) {
	s, err := rangeStart(s)
	return strings.TrimPrefix(s, "+"), err
}
