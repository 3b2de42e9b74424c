// Package shdata reads and writes the Sh-Data XML of TS 29.328 Annex D.
package shdata

import (
	"cmp"
	"slices"
	"time"
)

// Document is the content of one User-Data AVP, without the schema's nested Extension elements.
//
// A nil pointer leaves its element out. A pointer to a zero value writes the element empty, which is how TS 29.328
// 6.1.1.1 and 6.1.4.1 mark data as unavailable or removed. Queued notifications are stored in the JSON form, so its
// names must not change.
type Document struct {
	PublicIdentifiers    *Identities `json:"public_identifiers,omitempty"`
	RegisteredIdentities *Identities `json:"registered_identities,omitempty"`
	ImplicitIdentities   *Identities `json:"implicit_identities,omitempty"`
	AllIdentities        *Identities `json:"all_identities,omitempty"`
	AliasIdentities      *Identities `json:"alias_identities,omitempty"`
	DeletedIdentities    *Identities `json:"deleted_identities,omitempty"`

	RepositoryData []RepositoryData `json:"repository_data,omitempty"`

	SCSCFName               *string              `json:"scscf_name,omitempty"`
	IFCs                    *IFCs                `json:"ifcs,omitempty"`
	IMSUserState            *IMSUserState        `json:"ims_user_state,omitempty"`
	ChargingInformation     *ChargingInformation `json:"charging_information,omitempty"`
	PSIActive               *bool                `json:"psi_active,omitempty"`
	DSAI                    []DSAI               `json:"dsai,omitempty"`
	ServiceLevelTraceInfo   *string              `json:"service_level_trace_info,omitempty"`
	IPv4Address             *string              `json:"ipv4_address,omitempty"`
	IPv6Prefix              *string              `json:"ipv6_prefix,omitempty"`
	IPv6InterfaceIdentifier *string              `json:"ipv6_interface_identifier,omitempty"`
	ServicePriorityLevel    *int                 `json:"service_priority_level,omitempty"`
	UEReachabilityForIP     *UEReachability      `json:"ue_reachability_for_ip,omitempty"`
	SMSRegistrationInfo     *SMSRegistrationInfo `json:"sms_registration_info,omitempty"`
	STNSR                   *string              `json:"stn_sr,omitempty"`
	SRVCCCapable            *bool                `json:"srvcc_capable,omitempty"`
	SRVCC5GCapable          *bool                `json:"srvcc_5g_capable,omitempty"`
	ExtendedPriority        []ExtendedPriority   `json:"extended_priority,omitempty"`
	CSRN                    *string              `json:"csrn,omitempty"`
	ReferenceLocation       *ReferenceLocation   `json:"reference_location,omitempty"`

	CSLocation      *Location     `json:"cs_location,omitempty"`
	PSLocation      *Location     `json:"ps_location,omitempty"`
	EPSLocation     *Location     `json:"eps_location,omitempty"`
	FiveGSLocation  *Location     `json:"5gs_location,omitempty"`
	TWANLocation    *TWANLocation `json:"twan_location,omitempty"`
	CSUserState     *CSUserState  `json:"cs_user_state,omitempty"`
	PSUserState     *PSUserState  `json:"ps_user_state,omitempty"`
	EPSUserState    *PSUserState  `json:"eps_user_state,omitempty"`
	FiveGSUserState *PSUserState  `json:"5gs_user_state,omitempty"`

	TADS              *TADS    `json:"tads,omitempty"`
	IMSI              *string  `json:"imsi,omitempty"`
	PrivateIdentities []string `json:"private_identities,omitempty"`
	IMEISV            *string  `json:"imeisv,omitempty"`

	// Emptied marks the removal of data whose element can't be empty: Marshal writes the Extension elements that
	// would enclose it. It applies to PSIActivation, DSAI, ServiceLevelTraceInfo, ServicePriorityLevel,
	// ExtendedPriority, both SRVCC capabilities and IMSPrivateUserIdentity.
	Emptied []Reference `json:"emptied,omitempty"`

	// Ignored names the Sh-Data elements that Parse met but doesn't read, once each.
	Ignored []string `json:"-"`
}

// Identities is a tPublicIdentity (TS 29.328 C.2).
type Identities struct {
	Identities      []string           `json:"identities,omitempty"`
	MSISDNs         []string           `json:"msisdns,omitempty"`
	IdentityType    *IdentityType      `json:"identity_type,omitempty"`
	WildcardedPSI   string             `json:"wildcarded_psi,omitempty"`
	WildcardedIMPU  string             `json:"wildcarded_impu,omitempty"`
	ExtendedMSISDNs []ExtendedMSISDN   `json:"extended_msisdns,omitempty"`
	Enhanced        []EnhancedIdentity `json:"enhanced,omitempty"`
}

// ExtendedMSISDN is a basic or an additional MSISDN (TS 29.328 7.6.9A).
type ExtendedMSISDN struct {
	MSISDN     string `json:"msisdn"`
	Additional bool   `json:"additional,omitempty"`
}

// EnhancedIdentity is one EnhancedIMSPublicIdentifiers element: an identity with its own type.
type EnhancedIdentity struct {
	Identity string       `json:"identity"`
	Type     IdentityType `json:"type"`
}

// RepositoryData is one instance of transparent data. Without ServiceData it stands for data that is absent, or is
// to be deleted.
type RepositoryData struct {
	ServiceIndication string       `json:"service_indication"`
	SequenceNumber    int          `json:"sequence_number"`
	ServiceData       *ServiceData `json:"service_data,omitempty"`
}

// IFCs is a list of initial filter criteria.
type IFCs struct {
	// XML holds InitialFilterCriteria elements that ParseFilterCriteria has checked. Marshal copies them as they are.
	XML []string `json:"xml,omitempty"`
}

// ChargingInformation holds the Diameter URIs of the charging functions (TS 29.328 7.6.8).
type ChargingInformation struct {
	PrimaryEvent        string `json:"primary_event,omitempty"`
	SecondaryEvent      string `json:"secondary_event,omitempty"`
	PrimaryCollection   string `json:"primary_collection,omitempty"`
	SecondaryCollection string `json:"secondary_collection,omitempty"`
}

// DSAI is the activation state of one service (TS 29.328 7.6.11).
type DSAI struct {
	Tag    string `json:"tag"`
	Active bool   `json:"active"`
}

// UEReachability says at which nodes the UE has become reachable (TS 29.328 7.6.17).
type UEReachability struct {
	MME        bool `json:"mme,omitempty"`
	SGSN       bool `json:"sgsn,omitempty"`
	AMF3GPP    bool `json:"amf_3gpp,omitempty"`
	AMFNon3GPP bool `json:"amf_non_3gpp,omitempty"`
}

// SMSRegistrationInfo holds two E.164 numbers (TS 29.328 7.6.16). IP-SM-GW-Number is written even when empty.
type SMSRegistrationInfo struct {
	IPSMGWNumber string `json:"ip_sm_gw_number,omitempty"`
	SCAddress    string `json:"sc_address,omitempty"`
}

// ExtendedPriority is a priority level in an RFC 4412 namespace (TS 29.328 7.6.15A).
type ExtendedPriority struct {
	Namespace string `json:"namespace"`
	Level     string `json:"level"`
}

// ReferenceLocation is the location of a fixed line (TS 29.328 7.6.23). An HSS sends at most one (table D.2, note 7).
type ReferenceLocation struct {
	AccessType  string `json:"access_type,omitempty"`
	AccessInfo  string `json:"access_info,omitempty"`
	AccessValue string `json:"access_value,omitempty"`
}

// TADS is the information for terminating access domain selection (TS 29.328 7.6.18).
type TADS struct {
	VoiceOverPS      VoiceOverPS `json:"voice_over_ps"`
	RATType          *RATType    `json:"rat_type,omitempty"`
	LastUEActivityAt time.Time   `json:"last_ue_activity_at,omitzero"`
	AccessType       *AccessType `json:"access_type,omitempty"`
}

// Merge adds other to d. Lists are appended, also those inside Identities and IFCs, and reachability adds up. Anything
// else that other has replaces what d has. Nothing that either document points to is changed.
func (d *Document) Merge(other *Document) {
	if other == nil {
		return
	}
	combine(&d.PublicIdentifiers, other.PublicIdentifiers, joinIdentities)
	combine(&d.RegisteredIdentities, other.RegisteredIdentities, joinIdentities)
	combine(&d.ImplicitIdentities, other.ImplicitIdentities, joinIdentities)
	combine(&d.AllIdentities, other.AllIdentities, joinIdentities)
	combine(&d.AliasIdentities, other.AliasIdentities, joinIdentities)
	combine(&d.DeletedIdentities, other.DeletedIdentities, joinIdentities)
	combine(&d.IFCs, other.IFCs, func(a, b *IFCs) *IFCs { return &IFCs{XML: slices.Concat(a.XML, b.XML)} })
	combine(&d.UEReachabilityForIP, other.UEReachabilityForIP, joinReachability)

	extend(&d.RepositoryData, other.RepositoryData)
	extend(&d.DSAI, other.DSAI)
	extend(&d.ExtendedPriority, other.ExtendedPriority)
	extend(&d.PrivateIdentities, other.PrivateIdentities)
	extend(&d.Emptied, other.Emptied)
	extend(&d.Ignored, other.Ignored)

	replace(&d.SCSCFName, other.SCSCFName)
	replace(&d.IMSUserState, other.IMSUserState)
	replace(&d.ChargingInformation, other.ChargingInformation)
	replace(&d.PSIActive, other.PSIActive)
	replace(&d.ServiceLevelTraceInfo, other.ServiceLevelTraceInfo)
	replace(&d.IPv4Address, other.IPv4Address)
	replace(&d.IPv6Prefix, other.IPv6Prefix)
	replace(&d.IPv6InterfaceIdentifier, other.IPv6InterfaceIdentifier)
	replace(&d.ServicePriorityLevel, other.ServicePriorityLevel)
	replace(&d.SMSRegistrationInfo, other.SMSRegistrationInfo)
	replace(&d.STNSR, other.STNSR)
	replace(&d.SRVCCCapable, other.SRVCCCapable)
	replace(&d.SRVCC5GCapable, other.SRVCC5GCapable)
	replace(&d.CSRN, other.CSRN)
	replace(&d.ReferenceLocation, other.ReferenceLocation)
	replace(&d.CSLocation, other.CSLocation)
	replace(&d.PSLocation, other.PSLocation)
	replace(&d.EPSLocation, other.EPSLocation)
	replace(&d.FiveGSLocation, other.FiveGSLocation)
	replace(&d.TWANLocation, other.TWANLocation)
	replace(&d.CSUserState, other.CSUserState)
	replace(&d.PSUserState, other.PSUserState)
	replace(&d.EPSUserState, other.EPSUserState)
	replace(&d.FiveGSUserState, other.FiveGSUserState)
	replace(&d.TADS, other.TADS)
	replace(&d.IMSI, other.IMSI)
	replace(&d.IMEISV, other.IMEISV)
}

func replace[T any](field **T, other *T) { *field = cmp.Or(other, *field) }

// extend never writes into spare capacity, which a copy of the document may share.
func extend[T any](field *[]T, other []T) { *field = append(slices.Clip(*field), other...) }

func combine[T any](field **T, other *T, join func(a, b *T) *T) {
	if *field != nil && other != nil {
		other = join(*field, other)
	}
	replace(field, other)
}

func joinIdentities(a, b *Identities) *Identities {
	return &Identities{
		Identities:      slices.Concat(a.Identities, b.Identities),
		MSISDNs:         slices.Concat(a.MSISDNs, b.MSISDNs),
		IdentityType:    cmp.Or(b.IdentityType, a.IdentityType),
		WildcardedPSI:   cmp.Or(b.WildcardedPSI, a.WildcardedPSI),
		WildcardedIMPU:  cmp.Or(b.WildcardedIMPU, a.WildcardedIMPU),
		ExtendedMSISDNs: slices.Concat(a.ExtendedMSISDNs, b.ExtendedMSISDNs),
		Enhanced:        slices.Concat(a.Enhanced, b.Enhanced),
	}
}

func joinReachability(a, b *UEReachability) *UEReachability {
	return &UEReachability{
		MME:        a.MME || b.MME,
		SGSN:       a.SGSN || b.SGSN,
		AMF3GPP:    a.AMF3GPP || b.AMF3GPP,
		AMFNon3GPP: a.AMFNon3GPP || b.AMFNon3GPP,
	}
}
