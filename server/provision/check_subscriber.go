package provision

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	"pghss/server/identity"
	"pghss/server/shdata"
)

const (
	publicUser     = "public_user"
	distinctPSI    = "distinct_psi"
	wildcardedPSI  = "wildcarded_psi"
	wildcardedIMPU = "wildcarded_impu"

	notRegistered = "not_registered"

	maxSQN = 1<<48 - 1
)

var (
	identityType      = oneOf(publicUser, distinctPSI, wildcardedPSI, wildcardedIMPU)
	registrationState = oneOf(notRegistered, "registered", "registered_unreg_services", "authentication_pending")
	dsaiState         = oneOf("active", "inactive")
	simKey            = hexadecimal(16)
	managementField   = hexadecimal(2)
)

func (s *Subscriber) check(at field) {
	at.key("name").check(&s.Name, name)
	at.text("scscf_name", &s.SCSCFName, sipURI)
	at.list("scscf_candidates", s.SCSCFCandidates, sipURI)
	checkCapabilities(at.key("mandatory_capabilities"), s.MandatoryCapabilities.Value)
	checkCapabilities(at.key("optional_capabilities"), s.OptionalCapabilities.Value)
	at.list("visited_networks", s.VisitedNetworks, name)
	if s.Charging.Valid {
		s.Charging.Value.check(at.key("charging"))
	}

	privates, imsis, externals := distinct{}, distinct{}, distinct{}
	for i := range s.PrivateIdentities.Value {
		p, at := &s.PrivateIdentities.Value[i], at.key("private_identities").item(i)
		p.check(at)
		privates.add(at.key("identity"), p.Identity)
		if p.IMSI.Valid {
			imsis.add(at.key("imsi"), p.IMSI.Value)
		}
		for j := range p.ExternalIdentifiers.Value {
			identifier, at := &p.ExternalIdentifiers.Value[j], at.key("external_identifiers").item(j)
			if at.check(identifier, externalIdentifier) {
				externals.add(at, *identifier)
			}
		}
	}

	publics, documents := distinct{}, aliasDocuments{}
	for i := range s.PublicIdentities.Value {
		p, at := &s.PublicIdentities.Value[i], at.key("public_identities").item(i)
		p.check(at)
		publics.add(at.key("identity"), p.Identity)
		p.checkPairs(at, privates)
		documents.check(at, p)
	}
}

func checkCapabilities(at field, capabilities []int64) {
	for i, n := range capabilities {
		if n < 0 || n > math.MaxUint32 {
			at.item(i).fail("must be from 0 to %d", int64(math.MaxUint32))
		}
	}
}

func (c *Charging) check(at field) {
	at.text("primary_event", &c.PrimaryEvent, diameterURI)
	at.text("secondary_event", &c.SecondaryEvent, diameterURI)
	at.text("primary_collection", &c.PrimaryCollection, diameterURI)
	at.text("secondary_collection", &c.SecondaryCollection, diameterURI)
	if !c.PrimaryEvent.Valid && !c.PrimaryCollection.Valid && (c.SecondaryEvent.Valid || c.SecondaryCollection.Valid) {
		at.fail("needs primary_event or primary_collection beside a secondary address")
	}
}

func (p *PrivateIdentity) check(at field) {
	at.key("identity").check(&p.Identity, word)
	at.text("imsi", &p.IMSI, imsi)
	at.text("msisdn", &p.MSISDN, e164)
	at.text("additional_msisdn", &p.AdditionalMSISDN, e164)
	if p.AdditionalMSISDN.Valid && p.AdditionalMSISDN == p.MSISDN {
		at.key("additional_msisdn").fail("must differ from msisdn")
	}
	at.text("imeisv", &p.IMEISV, imeisv)
	at.text("stn_sr", &p.STNSR, e164)
	at.text("sms_centre", &p.SMSCentre, e164)
	at.text("ip_sm_gw", &p.IPSMGW, e164)
	at.text("ip_sm_gw_host", &p.IPSMGWHost, hostName)
	at.text("ip_sm_gw_realm", &p.IPSMGWRealm, hostName)
	at.text("preconfigured_ip_sm_gw", &p.PreconfiguredIPSMGW, e164)
	at.text("ipv4_address", &p.IPv4Address, ipv4Address)
	at.text("ipv6_prefix", &p.IPv6Prefix, ipv6Prefix)
	at.text("ipv6_interface_identifier", &p.IPv6InterfaceIdentifier, interfaceIdentifier)
	if p.ReferenceLocation.Valid {
		location, at := &p.ReferenceLocation.Value, at.key("reference_location")
		at.text("access_type", &location.AccessType, name)
		at.text("access_info", &location.AccessInfo, name)
		at.text("access_value", &location.AccessValue, name)
	}
	if p.Auth.Valid {
		p.Auth.Value.check(at.key("auth"))
	}
	for i, node := range p.servingNodes() {
		if node.Valid {
			node.Value.check(at.key(nodeKinds[i]), nodeKinds[i])
		}
	}
}

func (a *Auth) check(at field) {
	at.text("k", &a.K, simKey)
	at.text("op", &a.OP, simKey)
	at.text("opc", &a.OPc, simKey)
	at.text("amf", &a.AMF, managementField)
	at.text("password", &a.Password, verbatim)
	between(at, "sqn", a.SQN, 0, maxSQN)
	if a.SQN.IsNull() {
		at.key("sqn").fail("cannot be cleared on its own, because it must never fall; a null auth removes all credentials")
	}
	if a.OP.Valid && a.OPc.Valid {
		at.fail("may have op or opc, not both")
	}
}

// distinctIdentity also takes a tel URI with the spaces that people write in numbers.
func distinctIdentity(s string) (string, error) {
	if s = strings.TrimSpace(s); len(s) > len("tel:") && strings.EqualFold(s[:len("tel:")], "tel:") {
		s = strings.Join(strings.Fields(s), "")
		if strings.Contains(s, "(0)") {
			return "", errTrunkPrefix
		}
	}
	parsed, err := identity.Parse(s)
	return parsed.Canonical, err
}

func wildcardedIdentity(s string) (string, error) {
	parsed, err := identity.ParseWildcard(s)
	return parsed.Canonical, err
}

func (p *PublicIdentity) check(at field) {
	at.text("type", &p.Type, identityType)
	kind, syntax := p.Type.Value, distinctIdentity
	if kind == wildcardedPSI || kind == wildcardedIMPU {
		syntax = wildcardedIdentity
	}
	at.key("identity").check(&p.Identity, syntax)
	at.text("implicit_set", &p.ImplicitSet, name)
	at.text("alias_set", &p.AliasSet, name)
	if p.AliasSet.Valid && (kind == distinctPSI || kind == wildcardedPSI) {
		at.key("alias_set").fail("a public service identity cannot have aliases")
	}
	at.text("psi_server_name", &p.PSIServerName, sipURI)
	if p.PSIServerName.Valid && kind != distinctPSI && kind != wildcardedPSI {
		at.key("psi_server_name").fail("is only for a public service identity")
	}
	at.text("service_profile", &p.ServiceProfile, name)
	checkStates(at.key("dsai"), p.DSAI.Value, dsaiState)
	between(at, "service_priority_level", p.ServicePriorityLevel, 0, 4)
	at.text("service_level_trace_info", &p.ServiceLevelTraceInfo, verbatim)

	namespaces := distinct{}
	for i := range p.ExtendedPriority.Value {
		priority, at := &p.ExtendedPriority.Value[i], at.key("extended_priority").item(i)
		if at.key("namespace").check(&priority.Namespace, word) {
			namespaces.add(at.key("namespace"), priority.Namespace)
		}
		at.key("level").check(&priority.Level, word)
	}
}

func checkStates(at field, states map[string]Optional[string], r rule) {
	for _, key := range slices.Sorted(maps.Keys(states)) {
		state := states[key]
		at.text(key, &state, r)
		states[key] = state
	}
}

var errNotOwnIdentity = errors.New("is not one of this subscriber's private identities")

func (p *PublicIdentity) checkPairs(at field, privates distinct) {
	at.list("private_identities", p.PrivateIdentities, func(s string) (string, error) {
		s, err := word(s)
		if err == nil && !privates[s] {
			err = errNotOwnIdentity
		}
		return s, err
	})
	checkStates(at.key("registrations"), p.Registrations.Value, registrationState)
	for _, private := range slices.Sorted(maps.Keys(p.Registrations.Value)) {
		if !privates[private] {
			at.key("registrations").key(private).fail("%v", errNotOwnIdentity)
		} else if !p.pairedWith(private) {
			at.key("registrations").key(private).fail("is not in this identity's private_identities")
		}
	}
}

func (p *PublicIdentity) pairedWith(private string) bool {
	return !p.PrivateIdentities.Valid || slices.Contains(p.PrivateIdentities.Value, private)
}

// dataOwner mirrors the column public_identities.data_owner.
func (p *PublicIdentity) dataOwner() string {
	if p.AliasSet.Valid {
		return "alias-set:" + p.AliasSet.Value
	}
	return p.Identity
}

// aliasDocuments holds the repository data of one subscriber so far, by owner and service indication.
type aliasDocuments map[[2]string]aliasDocument

type aliasDocument struct {
	RepositoryData
	under string
}

func (seen aliasDocuments) check(at field, p *PublicIdentity) {
	indications := distinct{}
	for i := range p.RepositoryData.Value {
		d, at := &p.RepositoryData.Value[i], at.key("repository_data").item(i)
		d.check(at)
		indications.add(at.key("service_indication"), d.ServiceIndication)

		key := [2]string{p.dataOwner(), d.ServiceIndication}
		other, ok := seen[key]
		if ok && other.under != p.Identity && !d.agreesWith(&other.RepositoryData) {
			at.fail("differs from %q under the alias %s; aliases share their repository data", d.ServiceIndication, other.under)
		}
		if !other.SequenceNumber.Valid {
			seen[key] = aliasDocument{*d, p.Identity}
		}
	}
}

func (d *RepositoryData) check(at field) {
	at.key("service_indication").check(&d.ServiceIndication, name)
	between(at, "sequence_number", d.SequenceNumber, 0, shdata.MaxSequenceNumber)
	if !d.ServiceData.Given {
		at.key("service_data").fail("is required; null deletes the document")
	}
	data := shdata.ServiceData{XML: d.ServiceData.Value, Namespaces: d.Namespaces.Value}
	if err := shdata.CheckServiceData(data, shdata.MaxDepth); err != nil {
		at.key("service_data").fail("%v", err)
	}
}

func (d *RepositoryData) agreesWith(other *RepositoryData) bool {
	return d.ServiceData == other.ServiceData && maps.Equal(d.Namespaces.Value, other.Namespaces.Value) &&
		(!d.SequenceNumber.Valid || !other.SequenceNumber.Valid || d.SequenceNumber == other.SequenceNumber)
}
