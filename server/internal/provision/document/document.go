// Package document is the model of provisioning: the objects that a document holds, their keys, and the errors that
// point into them. It knows no file syntax, checks no value and reaches no database.
//
// Package provision aliases most of these types, so an exported method or field of one is public API. What only the
// other packages here need is a function.
package document

import "time"

// Document is a whole provisioning document.
type Document struct {
	Peers           []Peer           `json:"peers,omitzero" yaml:"peers,omitempty"`
	ServiceProfiles []ServiceProfile `json:"service_profiles,omitzero" yaml:"service_profiles,omitempty"`
	Subscribers     []Subscriber     `json:"subscribers,omitzero" yaml:"subscribers,omitempty"`
	HSSLocations    []HSSLocation    `json:"hss_locations,omitzero" yaml:"hss_locations,omitempty"`
}

// Peer is a Diameter node, or a pool of them.
type Peer struct {
	OriginHost  string                `json:"origin_host" yaml:"origin_host"`
	Role        string                `json:"role" yaml:"role"`
	ServerName  Optional[string]      `json:"server_name,omitzero" yaml:"server_name,omitempty"`
	Addresses   Optional[[]string]    `json:"addresses,omitzero" yaml:"addresses,omitempty"`
	Permissions Optional[Permissions] `json:"permissions,omitzero" yaml:"permissions,omitempty"`
}

// Permissions lists Data-Reference names or numbers, or "all", for each operation (TS 29.328 6.2).
type Permissions struct {
	Pull      Optional[[]string] `json:"pull,omitzero" yaml:"pull,omitempty"`
	Update    Optional[[]string] `json:"update,omitzero" yaml:"update,omitempty"`
	Subscribe Optional[[]string] `json:"subscribe,omitzero" yaml:"subscribe,omitempty"`
}

// ServiceProfile is a named list of filter criteria.
type ServiceProfile struct {
	Name           string                     `json:"name" yaml:"name"`
	FilterCriteria Optional[[]FilterCriteria] `json:"filter_criteria,omitzero" yaml:"filter_criteria,omitempty"`
}

// FilterCriteria is one InitialFilterCriteria element and the services that it belongs to.
type FilterCriteria struct {
	DSAITags Optional[[]string] `json:"dsai_tags,omitzero" yaml:"dsai_tags,omitempty"`
	XML      string             `json:"xml" yaml:"xml"`
}

// Subscriber is an IMS subscription.
type Subscriber struct {
	Name                  string                      `json:"name" yaml:"name"`
	SCSCFName             Optional[string]            `json:"scscf_name,omitzero" yaml:"scscf_name,omitempty"`
	SCSCFCandidates       Optional[[]string]          `json:"scscf_candidates,omitzero" yaml:"scscf_candidates,omitempty"`
	MandatoryCapabilities Optional[[]int64]           `json:"mandatory_capabilities,omitzero" yaml:"mandatory_capabilities,omitempty"`
	OptionalCapabilities  Optional[[]int64]           `json:"optional_capabilities,omitzero" yaml:"optional_capabilities,omitempty"`
	VisitedNetworks       Optional[[]string]          `json:"visited_networks,omitzero" yaml:"visited_networks,omitempty"`
	Charging              Optional[Charging]          `json:"charging,omitzero" yaml:"charging,omitempty"`
	PrivateIdentities     Optional[[]PrivateIdentity] `json:"private_identities,omitzero" yaml:"private_identities,omitempty"`
	PublicIdentities      Optional[[]PublicIdentity]  `json:"public_identities,omitzero" yaml:"public_identities,omitempty"`
}

// Charging holds the addresses of the charging functions.
type Charging struct {
	PrimaryEvent        Optional[string] `json:"primary_event,omitzero" yaml:"primary_event,omitempty"`
	SecondaryEvent      Optional[string] `json:"secondary_event,omitzero" yaml:"secondary_event,omitempty"`
	PrimaryCollection   Optional[string] `json:"primary_collection,omitzero" yaml:"primary_collection,omitempty"`
	SecondaryCollection Optional[string] `json:"secondary_collection,omitzero" yaml:"secondary_collection,omitempty"`
}

// PrivateIdentity is a SIM or a device.
type PrivateIdentity struct {
	Identity                string                      `json:"identity" yaml:"identity"`
	IMSI                    Optional[string]            `json:"imsi,omitzero" yaml:"imsi,omitempty"`
	MSISDN                  Optional[string]            `json:"msisdn,omitzero" yaml:"msisdn,omitempty"`
	AdditionalMSISDN        Optional[string]            `json:"additional_msisdn,omitzero" yaml:"additional_msisdn,omitempty"`
	ExternalIdentifiers     Optional[[]string]          `json:"external_identifiers,omitzero" yaml:"external_identifiers,omitempty"`
	IMEISV                  Optional[string]            `json:"imeisv,omitzero" yaml:"imeisv,omitempty"`
	STNSR                   Optional[string]            `json:"stn_sr,omitzero" yaml:"stn_sr,omitempty"`
	SRVCCCapable            Optional[bool]              `json:"srvcc_capable,omitzero" yaml:"srvcc_capable,omitempty"`
	SRVCC5GCapable          Optional[bool]              `json:"srvcc_5g_capable,omitzero" yaml:"srvcc_5g_capable,omitempty"`
	SMSCentre               Optional[string]            `json:"sms_centre,omitzero" yaml:"sms_centre,omitempty"`
	IPSMGW                  Optional[string]            `json:"ip_sm_gw,omitzero" yaml:"ip_sm_gw,omitempty"`
	IPSMGWHost              Optional[string]            `json:"ip_sm_gw_host,omitzero" yaml:"ip_sm_gw_host,omitempty"`
	IPSMGWRealm             Optional[string]            `json:"ip_sm_gw_realm,omitzero" yaml:"ip_sm_gw_realm,omitempty"`
	PreconfiguredIPSMGW     Optional[string]            `json:"preconfigured_ip_sm_gw,omitzero" yaml:"preconfigured_ip_sm_gw,omitempty"`
	IPv4Address             Optional[string]            `json:"ipv4_address,omitzero" yaml:"ipv4_address,omitempty"`
	IPv6Prefix              Optional[string]            `json:"ipv6_prefix,omitzero" yaml:"ipv6_prefix,omitempty"`
	IPv6InterfaceIdentifier Optional[string]            `json:"ipv6_interface_identifier,omitzero" yaml:"ipv6_interface_identifier,omitempty"`
	ReferenceLocation       Optional[ReferenceLocation] `json:"reference_location,omitzero" yaml:"reference_location,omitempty"`
	Auth                    Optional[Auth]              `json:"auth,omitzero" yaml:"auth,omitempty"`

	VLR        Optional[ServingNode] `json:"vlr,omitzero" yaml:"vlr,omitempty"`
	SGSN       Optional[ServingNode] `json:"sgsn,omitzero" yaml:"sgsn,omitempty"`
	MME        Optional[ServingNode] `json:"mme,omitzero" yaml:"mme,omitempty"`
	AMF        Optional[ServingNode] `json:"amf,omitzero" yaml:"amf,omitempty"`
	AMFNon3GPP Optional[ServingNode] `json:"amf_non_3gpp,omitzero" yaml:"amf_non_3gpp,omitempty"`
	TWAN       Optional[ServingNode] `json:"twan,omitzero" yaml:"twan,omitempty"`
}

// ReferenceLocation is where a fixed line ends.
type ReferenceLocation struct {
	AccessType  Optional[string] `json:"access_type,omitzero" yaml:"access_type,omitempty"`
	AccessInfo  Optional[string] `json:"access_info,omitzero" yaml:"access_info,omitempty"`
	AccessValue Optional[string] `json:"access_value,omitzero" yaml:"access_value,omitempty"`
}

// Auth holds a private identity's secrets. Keys and AMF are hexadecimal.
type Auth struct {
	K        Optional[string] `json:"k,omitzero" yaml:"k,omitempty"`
	OP       Optional[string] `json:"op,omitzero" yaml:"op,omitempty"`
	OPc      Optional[string] `json:"opc,omitzero" yaml:"opc,omitempty"`
	AMF      Optional[string] `json:"amf,omitzero" yaml:"amf,omitempty"`
	SQN      Optional[int64]  `json:"sqn,omitzero" yaml:"sqn,omitempty"`
	Password Optional[string] `json:"password,omitzero" yaml:"password,omitempty"`
}

// ServingNode is what one access network knows of a device. Its keys are the columns of serving_nodes.
type ServingNode struct {
	Name                Optional[string]    `json:"name,omitzero" yaml:"name,omitempty"`
	Number              Optional[string]    `json:"number,omitzero" yaml:"number,omitempty"`
	MSCNumber           Optional[string]    `json:"msc_number,omitzero" yaml:"msc_number,omitempty"`
	SMSFName            Optional[string]    `json:"smsf_name,omitzero" yaml:"smsf_name,omitempty"`
	State               Optional[string]    `json:"state,omitzero" yaml:"state,omitempty"`
	VisitedPLMN         Optional[string]    `json:"visited_plmn,omitzero" yaml:"visited_plmn,omitempty"`
	LocationAreaCode    Optional[int64]     `json:"location_area_code,omitzero" yaml:"location_area_code,omitempty"`
	RoutingAreaCode     Optional[int64]     `json:"routing_area_code,omitzero" yaml:"routing_area_code,omitempty"`
	ServiceAreaCode     Optional[int64]     `json:"service_area_code,omitzero" yaml:"service_area_code,omitempty"`
	TrackingAreaCode    Optional[int64]     `json:"tracking_area_code,omitzero" yaml:"tracking_area_code,omitempty"`
	CellID              Optional[int64]     `json:"cell_id,omitzero" yaml:"cell_id,omitempty"`
	NRCellID            Optional[int64]     `json:"nr_cell_id,omitzero" yaml:"nr_cell_id,omitempty"`
	CSGID               Optional[int64]     `json:"csg_id,omitzero" yaml:"csg_id,omitempty"`
	Latitude            Optional[float64]   `json:"latitude,omitzero" yaml:"latitude,omitempty"`
	Longitude           Optional[float64]   `json:"longitude,omitzero" yaml:"longitude,omitempty"`
	UncertaintyMetres   Optional[float64]   `json:"uncertainty_metres,omitzero" yaml:"uncertainty_metres,omitempty"`
	SSID                Optional[string]    `json:"ssid,omitzero" yaml:"ssid,omitempty"`
	BSSID               Optional[string]    `json:"bssid,omitzero" yaml:"bssid,omitempty"`
	OperatorName        Optional[string]    `json:"operator_name,omitzero" yaml:"operator_name,omitempty"`
	LogicalAccessID     Optional[string]    `json:"logical_access_id,omitzero" yaml:"logical_access_id,omitempty"`
	LocatedAt           Optional[time.Time] `json:"located_at,omitzero" yaml:"located_at,omitempty"`
	UTCOffsetMinutes    Optional[int64]     `json:"utc_offset_minutes,omitzero" yaml:"utc_offset_minutes,omitempty"`
	DaylightSavingHours Optional[int64]     `json:"daylight_saving_hours,omitzero" yaml:"daylight_saving_hours,omitempty"`
	RATType             Optional[string]    `json:"rat_type,omitzero" yaml:"rat_type,omitempty"`
	IMSVoiceOverPS      Optional[bool]      `json:"ims_voice_over_ps,omitzero" yaml:"ims_voice_over_ps,omitempty"`
	GnGp                Optional[bool]      `json:"gn_gp,omitzero" yaml:"gn_gp,omitempty"`
	LastActivityAt      Optional[time.Time] `json:"last_activity_at,omitzero" yaml:"last_activity_at,omitempty"`
	ReachableAt         Optional[time.Time] `json:"reachable_at,omitzero" yaml:"reachable_at,omitempty"`
	RoamingNumber       Optional[string]    `json:"roaming_number,omitzero" yaml:"roaming_number,omitempty"`
}

// PublicIdentity is a public user identity or a public service identity, distinct or wildcarded.
type PublicIdentity struct {
	Identity              string                                `json:"identity" yaml:"identity"`
	Type                  Optional[string]                      `json:"type,omitzero" yaml:"type,omitempty"`
	Barred                Optional[bool]                        `json:"barred,omitzero" yaml:"barred,omitempty"`
	ImplicitSet           Optional[string]                      `json:"implicit_set,omitzero" yaml:"implicit_set,omitempty"`
	AliasSet              Optional[string]                      `json:"alias_set,omitzero" yaml:"alias_set,omitempty"`
	ServiceProfile        Optional[string]                      `json:"service_profile,omitzero" yaml:"service_profile,omitempty"`
	PrivateIdentities     Optional[[]string]                    `json:"private_identities,omitzero" yaml:"private_identities,omitempty"`
	Registrations         Optional[map[string]Optional[string]] `json:"registrations,omitzero" yaml:"registrations,omitempty"`
	PSIActive             Optional[bool]                        `json:"psi_active,omitzero" yaml:"psi_active,omitempty"`
	PSIServerName         Optional[string]                      `json:"psi_server_name,omitzero" yaml:"psi_server_name,omitempty"`
	DSAI                  Optional[map[string]Optional[string]] `json:"dsai,omitzero" yaml:"dsai,omitempty"`
	ServicePriorityLevel  Optional[int64]                       `json:"service_priority_level,omitzero" yaml:"service_priority_level,omitempty"`
	ExtendedPriority      Optional[[]ExtendedPriority]          `json:"extended_priority,omitzero" yaml:"extended_priority,omitempty"`
	ServiceLevelTraceInfo Optional[string]                      `json:"service_level_trace_info,omitzero" yaml:"service_level_trace_info,omitempty"`
	RepositoryData        Optional[[]RepositoryData]            `json:"repository_data,omitzero" yaml:"repository_data,omitempty"`
}

// ExtendedPriority is a level in a namespace of RFC 4412.
type ExtendedPriority struct {
	Namespace string `json:"namespace" yaml:"namespace"`
	Level     string `json:"level" yaml:"level"`
}

// RepositoryData is one document of an application server. A null ServiceData deletes it.
type RepositoryData struct {
	ServiceIndication string                      `json:"service_indication" yaml:"service_indication"`
	SequenceNumber    Optional[int64]             `json:"sequence_number,omitzero" yaml:"sequence_number,omitempty"`
	ServiceData       Optional[string]            `json:"service_data,omitzero" yaml:"service_data,omitempty"`
	Namespaces        Optional[map[string]string] `json:"namespaces,omitzero" yaml:"namespaces,omitempty"`
}
