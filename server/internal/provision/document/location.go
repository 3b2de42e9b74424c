package document

import "pghss/server/slf"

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

// LocationList ties a key of HSSLocation to a kind of row in located_identities.
type LocationList struct {
	Key, Kind string
	Entries   func(*HSSLocation) *Optional[[]string]
}

// LocationLists are all the lists of identities that an HSSLocation has.
var LocationLists = []*LocationList{
	{"number_ranges", slf.NumberRange, func(l *HSSLocation) *Optional[[]string] { return &l.NumberRanges }},
	{"imsi_ranges", slf.IMSIRange, func(l *HSSLocation) *Optional[[]string] { return &l.IMSIRanges }},
	{"wildcards", slf.Wildcard, func(l *HSSLocation) *Optional[[]string] { return &l.Wildcards }},
	{"public_identities", slf.PublicIdentity, func(l *HSSLocation) *Optional[[]string] { return &l.PublicIdentities }},
	{"private_identities", slf.PrivateIdentity, func(l *HSSLocation) *Optional[[]string] { return &l.PrivateIdentities }},
	{"msisdns", slf.MSISDN, func(l *HSSLocation) *Optional[[]string] { return &l.MSISDNs }},
	{"external_identifiers", slf.ExternalIdentifier, func(l *HSSLocation) *Optional[[]string] { return &l.ExternalIdentifiers }},
}
