package provision

import (
	"errors"
	"strings"

	"pghss/server/diameter"
	"pghss/server/slf"
)

// HSSLocation tells an SLF what one HSS holds. An import may give it in several parts, whose lists add up.
type HSSLocation struct {
	Name                string             `json:"name" yaml:"name"`
	Hosts               []string           `json:"hosts" yaml:"hosts"`
	NumberRanges        Optional[[]string] `json:"number_ranges,omitzero" yaml:"number_ranges,omitempty"`
	IMSIRanges          Optional[[]string] `json:"imsi_ranges,omitzero" yaml:"imsi_ranges,omitempty"`
	Wildcards           Optional[[]string] `json:"wildcards,omitzero" yaml:"wildcards,omitempty"`
	PublicIdentities    Optional[[]string] `json:"public_identities,omitzero" yaml:"public_identities,omitempty"`
	PrivateIdentities   Optional[[]string] `json:"private_identities,omitzero" yaml:"private_identities,omitempty"`
	MSISDNs             Optional[[]string] `json:"msisdns,omitzero" yaml:"msisdns,omitempty"`
	ExternalIdentifiers Optional[[]string] `json:"external_identifiers,omitzero" yaml:"external_identifiers,omitempty"`
}

// locationList ties a key of HSSLocation to a kind of row in located_identities.
type locationList struct {
	key, kind string
	syntax    rule
	of        func(*HSSLocation) *Optional[[]string]
}

var locationLists = []*locationList{
	{"number_ranges", slf.NumberRange, leadingDigits, func(l *HSSLocation) *Optional[[]string] { return &l.NumberRanges }},
	{"imsi_ranges", slf.IMSIRange, leadingDigits, func(l *HSSLocation) *Optional[[]string] { return &l.IMSIRanges }},
	{"wildcards", slf.Wildcard, wildcardedIdentity, func(l *HSSLocation) *Optional[[]string] { return &l.Wildcards }},
	{"public_identities", slf.PublicIdentity, distinctIdentity, func(l *HSSLocation) *Optional[[]string] { return &l.PublicIdentities }},
	{"private_identities", slf.PrivateIdentity, word, func(l *HSSLocation) *Optional[[]string] { return &l.PrivateIdentities }},
	{"msisdns", slf.MSISDN, e164, func(l *HSSLocation) *Optional[[]string] { return &l.MSISDNs }},
	{"external_identifiers", slf.ExternalIdentifier, externalIdentifier, func(l *HSSLocation) *Optional[[]string] { return &l.ExternalIdentifiers }},
}

const maxRedirectHosts = 16

func (l *HSSLocation) check(at field) {
	at.key("name").check(&l.Name, name)
	if len(l.Hosts) == 0 || len(l.Hosts) > maxRedirectHosts {
		at.key("hosts").fail("must have 1 to %d Diameter URIs", maxRedirectHosts)
	}
	at.list("hosts", Some(l.Hosts), redirectHost)
	for _, list := range locationLists {
		at.list(list.key, *list.of(l), list.syntax)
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
