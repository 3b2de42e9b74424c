package provision

import (
	"testing"

	"pghss/db/dbtest"
)

func TestBadValuesAreRefusedByField(t *testing.T) {
	t.Parallel()
	pool := dbtest.Pool(t, dbtest.URL(t))
	peer := func(keys string) string { return "peers: [{origin_host: h, role: agent, " + keys + "}]" }
	private := func(keys string) string {
		return "subscribers: [{name: a, private_identities: [{identity: p, " + keys + "}]}]"
	}
	public := func(keys string) string {
		return "subscribers: [{name: a, private_identities: [{identity: p}], public_identities: [{identity: 'tel:+1', " + keys + "}]}]"
	}
	const key = "000102030405060708090a0b0c0d0e0f"
	for _, c := range [][2]string{
		{"peers: [{origin_host: 'a/b', role: agent}]", "peers[0].origin_host: must be a host name"},
		{"peers: [{origin_host: a, role: as}]", "role: must be one of application_server, agent, cscf"},
		{"peers: [{origin_host: a, role: agent}, {origin_host: A, role: cscf}]", `the peer "a" is given twice, first at in:1`},
		{peer("server_name: 'sip:as:port'"), "server_name: must be a SIP URI: SIP URI's port"},
		{peer("addresses: [10.0.0.1/8]"), "addresses[0]: has bits set after its prefix; did you mean 10.0.0.0/8?"},
		{peer("permissions: {update: [IMSI]}"), "permissions.update[0]: table 7.6.1 of TS 29.328 doesn't allow update for IMSI"},
		{peer("permissions: {pull: [RepositryData]}"), "did you mean RepositoryData?"},
		{peer("permissions: {pull: [20]}"), "permissions.pull[0]: must be all, or"},
		{"service_profiles: [{name: p, filter_criteria: [{xml: <InitialFilterCriteria/>}]}]", "filter_criteria[0].xml: "},
		{`subscribers: [{name: "a\0"}]`, "name: holds a line break or another control character"},
		{"subscribers: [{name: a, charging: {secondary_event: 'aaa://x'}}]", "charging: needs primary_event"},
		{private("imsi: 1.01E+12"), "imsi: is in scientific notation"},
		{private("msisdn: 4.93E+10"), "msisdn: is in scientific notation"},
		{private("msisdn: '+030 555'"), "msisdn: starts with 0"},
		{public(`repository_data: [{service_indication: "a\tb", service_data: x}]`), "service_indication: holds a line break"},
		{private("imsi: 12345"), "imsi: must be 6 to 15 digits"},
		{private("imsi: 123456}, {identity: q, imsi: 123456"), `private_identities[1].imsi: "123456" is given twice`},
		{private("msisdn: +1 2, additional_msisdn: 12"), "additional_msisdn: must differ"},
		{private("external_identifiers: [meter]"), "external_identifiers[0]: must be local@domain"},
		{private("ipv4_address: '::1'"), "must be an IPv4 address"},
		{private("ipv6_prefix: 10.0.0.0/8"), "must be an IPv6 prefix"},
		{private("srvcc_capable: maybe"), "must be true or false"},
		{private("auth: {op: " + key + ", opc: " + key + "}"), "auth: may have op or opc, not both"},
		{private("auth: {sqn: 281474976710656}"), "auth.sqn: must be from 0 to 281474976710655"},
		{private("mme: {ssid: x}"), "mme.ssid: doesn't apply to mme"},
		{private("vlr: {state: detached}"), "vlr.state: must be one of camel_busy"},
		{private("mme: {cell_id: 1}"), "mme.visited_plmn: is required"},
		{private("mme: {tracking_area_code: 65536}"), "must be from 0 to 65535"},
		{private("sgsn: {visited_plmn: 00101, location_area_code: 1, cell_id: 65536}"), "cell_id: must be from 0 to 65535"},
		{private("vlr: {visited_plmn: 00101, location_area_code: 1, tracking_area_code: 1, cell_id: 1}"), "cell_id: cannot be in both"},
		{private("sgsn: {routing_area_code: 1}"), "location_area_code: is required"},
		{private("mme: {latitude: 1}"), "needs all of latitude"},
		{private("mme: {latitude: NaN}"), "must be a number"},
		{private("mme: {utc_offset_minutes: 60}"), "needs both"},
		{private("mme: {located_at: 2025-01-31}"), "must be a time with its zone"},
		{public("}, {identity: 'tel:+(1)'"), `public_identities[1].identity: "tel:+1" is given twice`},
		{public("type: wildcarded_psi"), "identity: wildcard needs a regular expression"},
		{public("type: distinct_psi, alias_set: s"), "alias_set: a public service identity cannot have aliases"},
		{public("service_profile: none"), `service_profile: there is no service profile "none"`},
		{public("private_identities: [q]"), "private_identities[0]: is not one of this subscriber's"},
		{public("private_identities: [], registrations: {p: registered}"), "registrations.p: is not in this identity's"},
		{public("dsai: {mmtel: on}"), "dsai.mmtel: must be one of active, inactive"},
		{public("repository_data: [{service_indication: s}]"), "service_data: is required"},
		{public("repository_data: [{service_indication: s, service_data: '<p:a/>'}]"), "repository_data[0].service_data: "},
		{public("alias_set: s, repository_data: [{service_indication: s, service_data: x}]}, " +
			"{identity: 'tel:+2', alias_set: s, repository_data: [{service_indication: s, service_data: y}]"), "under the alias tel:+1"},
	} {
		t.Run(c[1], func(t *testing.T) { database{t, pool}.refuse(c[0], c[1]) })
	}
}
