peers:
  - origin_host: "*.AS.example.org"
    role: application_server
    server_name: sip:as.example.org
    addresses: [192.0.2.1, "2001:db8::/32"]
    permissions: {pull: [imsi, 11], update: [all], subscribe: [S-CSCFName]}
subscribers:
  - name: Zoë
    scscf_name: sip:scscf.example.org
    scscf_candidates: [sip:a.example.org]
    mandatory_capabilities: [1, 4294967295]
    optional_capabilities: [2]
    visited_networks: []
    charging:
      primary_event: aaa://e1
      secondary_event: aaa://e2
      primary_collection: aaa://c1
      secondary_collection: aaa://c2
    private_identities:
      - identity: " sim@example.org "
        imsi: 001010000000017
        msisdn: +49 30 555-0100
        additional_msisdn: 4930101
        external_identifiers: [Meter@IoT.example.org]
        imeisv: 0011223344556601
        stn_sr: 4930102
        srvcc_capable: true
        srvcc_5g_capable: false
        sms_centre: 4930103
        ip_sm_gw: 4930104
        ip_sm_gw_host: gw.example.org
        ip_sm_gw_realm: example.org
        preconfigured_ip_sm_gw: 4930105
        ipv4_address: 192.0.2.7
        ipv6_prefix: 2001:db8:1::/64
        ipv6_interface_identifier: "::1:2:3:4"
        reference_location: {access_type: ADSL, access_info: dsl-location, access_value: 007}
        auth: {k: 00000000000000000000000000001e10, op: 000102030405060708090A0B0C0D0E0F, amf: 0010, sqn: 010, password: " p w "}
        vlr: {number: 4930106, msc_number: 4930107, roaming_number: 4930108, state: camel_busy}
        sgsn: {gn_gp: true, visited_plmn: 00101, location_area_code: 1, routing_area_code: 2, service_area_code: 3, csg_id: 4}
        mme:
          name: mme.example.org
          visited_plmn: 001001
          tracking_area_code: 010
          cell_id: 0x101
          latitude: 52.5
          longitude: -13.1
          uncertainty_metres: 10
          located_at: 2025-01-31T12:00:00.1234567+01:00
          utc_offset_minutes: 60
          daylight_saving_hours: 0
          rat_type: eutran
          ims_voice_over_ps: true
          last_activity_at: 2025-01-31T13:00:01+0100
          reachable_at: 2025-01-31 12:00:02+00
        amf: {smsf_name: smsf.example.org, visited_plmn: 00101, nr_cell_id: 68719476735, tracking_area_code: 16777215}
        amf_non_3gpp: {}
        twan: {ssid: Café, bssid: 00-00-5E-00-53-01, operator_name: Example, logical_access_id: line 1}
    public_identities:
      - identity: " SIP:zoe@Example.ORG;transport=tcp "
        type: public_user
        barred: true
        implicit_set: i
        alias_set: s
        service_profile: later
        private_identities: [sim@example.org]
        registrations: {sim@example.org: registered}
        psi_active: false
        dsai: {mmtel: inactive, gone: null}
        service_priority_level: 4
        extended_priority: [{namespace: wps, level: 2}]
        service_level_trace_info: <trace/>
        repository_data:
          - {service_indication: kept, sequence_number: 65535, service_data: " <p:a/> ", namespaces: {p: "urn:p"}}
          - {service_indication: gone, service_data: null}
service_profiles:
  - name: later
    filter_criteria:
      - dsai_tags: [mmtel]
        xml: |
          <InitialFilterCriteria><Priority>3</Priority>
            <ApplicationServer><ServerName>sip:as.example.org</ServerName></ApplicationServer>
          </InitialFilterCriteria>
