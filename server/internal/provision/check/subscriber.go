package check

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	"pghss/server/identity"
	"pghss/server/internal/provision/document"
	"pghss/server/shdata"
)

const maxSQN = 1<<48 - 1

var (
	identityType      = oneOf(document.PublicUser, document.DistinctPSI, document.WildcardedPSI, document.WildcardedIMPU)
	registrationState = oneOf(document.NotRegistered, "registered", "registered_unreg_services", "authentication_pending")
	dsaiState         = oneOf("active", "inactive")
	simKey            = hexadecimal(16)
	managementField   = hexadecimal(2)
)

// Subscriber checks a subscriber with all its identities and documents.
func Subscriber(s *document.Subscriber, at document.Field) {
	Value(at.Key("name"), &s.Name, Name)
	optionalValue(at, "scscf_name", &s.SCSCFName, sipURI)
	optionalList(at, "scscf_candidates", s.SCSCFCandidates, sipURI)
	checkCapabilities(at.Key("mandatory_capabilities"), s.MandatoryCapabilities.Value)
	checkCapabilities(at.Key("optional_capabilities"), s.OptionalCapabilities.Value)
	optionalList(at, "visited_networks", s.VisitedNetworks, Name)
	if s.Charging.Valid {
		checkCharging(&s.Charging.Value, at.Key("charging"))
	}

	privates, imsis, externals := distinct{}, distinct{}, distinct{}
	for i := range s.PrivateIdentities.Value {
		p, at := &s.PrivateIdentities.Value[i], at.Key("private_identities").Item(i)
		checkPrivateIdentity(p, at)
		privates.add(at.Key("identity"), p.Identity)
		if p.IMSI.Valid {
			imsis.add(at.Key("imsi"), p.IMSI.Value)
		}
		for j := range p.ExternalIdentifiers.Value {
			identifier, at := &p.ExternalIdentifiers.Value[j], at.Key("external_identifiers").Item(j)
			if Value(at, identifier, externalIdentifier) {
				externals.add(at, *identifier)
			}
		}
	}

	publics, documents := distinct{}, aliasDocuments{}
	for i := range s.PublicIdentities.Value {
		p, at := &s.PublicIdentities.Value[i], at.Key("public_identities").Item(i)
		checkPublicIdentity(p, at)
		publics.add(at.Key("identity"), p.Identity)
		checkPairs(p, at, privates)
		documents.check(at, p)
	}
}

func checkCapabilities(at document.Field, capabilities []int64) {
	for i, n := range capabilities {
		if n < 0 || n > math.MaxUint32 {
			at.Item(i).Fail("must be from 0 to %d", int64(math.MaxUint32))
		}
	}
}

func checkCharging(c *document.Charging, at document.Field) {
	optionalValue(at, "primary_event", &c.PrimaryEvent, diameterURI)
	optionalValue(at, "secondary_event", &c.SecondaryEvent, diameterURI)
	optionalValue(at, "primary_collection", &c.PrimaryCollection, diameterURI)
	optionalValue(at, "secondary_collection", &c.SecondaryCollection, diameterURI)
	if !c.PrimaryEvent.Valid && !c.PrimaryCollection.Valid && (c.SecondaryEvent.Valid || c.SecondaryCollection.Valid) {
		at.Fail("needs primary_event or primary_collection beside a secondary address")
	}
}

func checkPrivateIdentity(p *document.PrivateIdentity, at document.Field) {
	Value(at.Key("identity"), &p.Identity, Word)
	optionalValue(at, "imsi", &p.IMSI, IMSI)
	optionalValue(at, "msisdn", &p.MSISDN, E164)
	optionalValue(at, "additional_msisdn", &p.AdditionalMSISDN, E164)
	if p.AdditionalMSISDN.Valid && p.AdditionalMSISDN == p.MSISDN {
		at.Key("additional_msisdn").Fail("must differ from msisdn")
	}
	optionalValue(at, "imeisv", &p.IMEISV, imeisv)
	optionalValue(at, "stn_sr", &p.STNSR, E164)
	optionalValue(at, "sms_centre", &p.SMSCentre, E164)
	optionalValue(at, "ip_sm_gw", &p.IPSMGW, E164)
	optionalValue(at, "ip_sm_gw_host", &p.IPSMGWHost, Word) // Sh stores whatever name the gateway has.
	optionalValue(at, "ip_sm_gw_realm", &p.IPSMGWRealm, Word)
	optionalValue(at, "preconfigured_ip_sm_gw", &p.PreconfiguredIPSMGW, E164)
	optionalValue(at, "ipv4_address", &p.IPv4Address, ipv4Address)
	optionalValue(at, "ipv6_prefix", &p.IPv6Prefix, ipv6Prefix)
	optionalValue(at, "ipv6_interface_identifier", &p.IPv6InterfaceIdentifier, interfaceIdentifier)
	if p.ReferenceLocation.Valid {
		location, at := &p.ReferenceLocation.Value, at.Key("reference_location")
		optionalValue(at, "access_type", &location.AccessType, Name)
		optionalValue(at, "access_info", &location.AccessInfo, Name)
		optionalValue(at, "access_value", &location.AccessValue, Name)
	}
	if p.Auth.Valid {
		checkAuth(&p.Auth.Value, at.Key("auth"))
	}
	for i, node := range document.ServingNodes(p) {
		if node.Valid {
			ServingNode(&node.Value, at.Key(document.ServingNodeKinds[i]), document.ServingNodeKinds[i])
		}
	}
}

func checkAuth(a *document.Auth, at document.Field) {
	optionalValue(at, "k", &a.K, simKey)
	optionalValue(at, "op", &a.OP, simKey)
	optionalValue(at, "opc", &a.OPc, simKey)
	optionalValue(at, "amf", &a.AMF, managementField)
	optionalValue(at, "password", &a.Password, Verbatim)
	between(at, "sqn", a.SQN, 0, maxSQN)
	if a.SQN.IsNull() {
		at.Key("sqn").Fail("cannot be cleared on its own, because it must never fall; a null auth removes all credentials")
	}
	if a.OP.Valid && a.OPc.Valid {
		at.Fail("may have op or opc, not both")
	}
}

// DistinctIdentity is a public identity that is no wildcard. A tel URI may have the spaces that people write in numbers.
func DistinctIdentity(s string) (string, error) {
	if s = strings.TrimSpace(s); len(s) > len("tel:") && strings.EqualFold(s[:len("tel:")], "tel:") {
		s = strings.Join(strings.Fields(s), "")
		if strings.Contains(s, "(0)") {
			return "", errTrunkPrefix
		}
	}
	parsed, err := identity.Parse(s)
	return parsed.Canonical, err
}

// WildcardedIdentity is a public identity that holds a regular expression.
func WildcardedIdentity(s string) (string, error) {
	parsed, err := identity.ParseWildcard(s)
	return parsed.Canonical, err
}

func checkPublicIdentity(p *document.PublicIdentity, at document.Field) {
	optionalValue(at, "type", &p.Type, identityType)
	kind, syntax := p.Type.Value, DistinctIdentity
	if kind == document.WildcardedPSI || kind == document.WildcardedIMPU {
		syntax = WildcardedIdentity
	}
	Value(at.Key("identity"), &p.Identity, syntax)
	optionalValue(at, "implicit_set", &p.ImplicitSet, Name)
	optionalValue(at, "alias_set", &p.AliasSet, Name)
	if p.AliasSet.Valid && (kind == document.DistinctPSI || kind == document.WildcardedPSI) {
		at.Key("alias_set").Fail("a public service identity cannot have aliases")
	}
	optionalValue(at, "psi_server_name", &p.PSIServerName, sipURI)
	if p.PSIServerName.Valid && kind != document.DistinctPSI && kind != document.WildcardedPSI {
		at.Key("psi_server_name").Fail("is only for a public service identity")
	}
	optionalValue(at, "service_profile", &p.ServiceProfile, Name)
	checkStates(at.Key("dsai"), p.DSAI.Value, dsaiState)
	between(at, "service_priority_level", p.ServicePriorityLevel, 0, 4)
	optionalValue(at, "service_level_trace_info", &p.ServiceLevelTraceInfo, Verbatim)

	namespaces := distinct{}
	for i := range p.ExtendedPriority.Value {
		priority, at := &p.ExtendedPriority.Value[i], at.Key("extended_priority").Item(i)
		if Value(at.Key("namespace"), &priority.Namespace, Word) {
			namespaces.add(at.Key("namespace"), priority.Namespace)
		}
		Value(at.Key("level"), &priority.Level, Word)
	}
}

func checkStates(at document.Field, states map[string]document.Optional[string], r Rule) {
	for _, key := range slices.Sorted(maps.Keys(states)) {
		state := states[key]
		optionalValue(at, key, &state, r)
		states[key] = state
	}
}

var errNotOwnIdentity = errors.New("is not one of this subscriber's private identities")

func checkPairs(p *document.PublicIdentity, at document.Field, privates distinct) {
	optionalList(at, "private_identities", p.PrivateIdentities, func(s string) (string, error) {
		s, err := Word(s)
		if err == nil && !privates[s] {
			err = errNotOwnIdentity
		}
		return s, err
	})
	checkStates(at.Key("registrations"), p.Registrations.Value, registrationState)
	for _, private := range slices.Sorted(maps.Keys(p.Registrations.Value)) {
		if !privates[private] {
			at.Key("registrations").Key(private).Fail("%v", errNotOwnIdentity)
		} else if !document.PairedWith(p, private) {
			at.Key("registrations").Key(private).Fail("is not in this identity's private_identities")
		}
	}
}

// aliasDocuments holds the repository data of one subscriber so far, by owner and service indication.
type aliasDocuments map[[2]string]aliasDocument

type aliasDocument struct {
	document.RepositoryData
	under string
}

func (seen aliasDocuments) check(at document.Field, p *document.PublicIdentity) {
	indications := distinct{}
	for i := range p.RepositoryData.Value {
		d, at := &p.RepositoryData.Value[i], at.Key("repository_data").Item(i)
		RepositoryData(d, at)
		indications.add(at.Key("service_indication"), d.ServiceIndication)

		key := [2]string{document.DataOwner(p), d.ServiceIndication}
		other, ok := seen[key]
		if ok && other.under != p.Identity && !sameDocument(d, &other.RepositoryData) {
			at.Fail("differs from %q under the alias %s; aliases share their repository data", d.ServiceIndication, other.under)
		}
		if !other.SequenceNumber.Valid {
			seen[key] = aliasDocument{*d, p.Identity}
		}
	}
}

// RepositoryData checks one document, or its deletion.
func RepositoryData(d *document.RepositoryData, at document.Field) {
	Value(at.Key("service_indication"), &d.ServiceIndication, serviceIndication)
	between(at, "sequence_number", d.SequenceNumber, 0, shdata.MaxSequenceNumber)
	if !d.ServiceData.Given {
		at.Key("service_data").Fail("is required; null deletes the document")
	}
	data := shdata.ServiceData{XML: d.ServiceData.Value, Namespaces: d.Namespaces.Value}
	if err := shdata.CheckServiceData(data, shdata.MaxDepth); err != nil {
		at.Key("service_data").Fail("%v", err)
	}
}

func sameDocument(d *document.RepositoryData, other *document.RepositoryData) bool {
	return d.ServiceData == other.ServiceData && maps.Equal(d.Namespaces.Value, other.Namespaces.Value) &&
		(!d.SequenceNumber.Valid || !other.SequenceNumber.Valid || d.SequenceNumber == other.SequenceNumber)
}
