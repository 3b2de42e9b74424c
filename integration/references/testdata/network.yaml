peers:
  - {origin_host: tas.ims.example.org, role: application_server, permissions: &all {pull: [all], update: [all], subscribe: [all]}}
  - {origin_host: gateway.ims.example.org, role: application_server, server_name: "sip:sms.ims.example.org", permissions: *all}
  - {origin_host: one-set.ims.example.org, role: application_server, permissions: *all}

service_profiles:
  - name: simple
    filter_criteria:
      - dsai_tags: [mmtel]
        xml: <InitialFilterCriteria><Priority>1</Priority><ApplicationServer><ServerName>sip:tas.ims.example.org</ServerName></ApplicationServer></InitialFilterCriteria>
  - name: rich
    filter_criteria:
      - dsai_tags: []
        xml: <InitialFilterCriteria><Priority>10</Priority><ApplicationServer><ServerName>sip:tas.ims.example.org</ServerName></ApplicationServer></InitialFilterCriteria>
      - dsai_tags: [mmtel]
        xml: <InitialFilterCriteria><Priority>11</Priority><ApplicationServer><ServerName>sip:tas.ims.example.org</ServerName></ApplicationServer></InitialFilterCriteria>
      - dsai_tags: [mmtel, video]
        xml: <InitialFilterCriteria><Priority>12</Priority><ApplicationServer><ServerName>sip:tas.ims.example.org</ServerName></ApplicationServer></InitialFilterCriteria>
      - dsai_tags: [messaging]
        xml: <InitialFilterCriteria><Priority>20</Priority><ApplicationServer><ServerName>sip:sms.ims.example.org</ServerName></ApplicationServer></InitialFilterCriteria>

subscribers:
  # The first four have data for every reference that their type of identity allows.
  - name: alice
    scscf_name: sip:scscf.ims.example.org
    charging: &charging
      primary_event: aaa://ocs1.example.org
      secondary_event: aaa://ocs2.example.org
      primary_collection: aaa://cdf1.example.org
      secondary_collection: aaa://cdf2.example.org
    private_identities:
      - identity: alice@ims.example.org
        imsi: "001010000000001"
        msisdn: "15550100001"
        additional_msisdn: "15550100011"
        external_identifiers: [meter@iot.example.org]
        imeisv: "3500000000000101"
        stn_sr: "15550199999"
        srvcc_capable: true
        srvcc_5g_capable: false
        sms_centre: "15550190000"
        ip_sm_gw: "15550190001"
        preconfigured_ip_sm_gw: "15550190002"
        ipv4_address: 192.0.2.10
        ipv6_prefix: 2001:db8:0:a::/64
        ipv6_interface_identifier: "::1:2:3:4"
        reference_location: {access_type: ADSL, access_info: dsl-location, access_value: line <42> & co}
        vlr: {number: "491720000001", state: assumed_idle, roaming_number: "491729999999"}
        mme: {name: mme.example.org, ims_voice_over_ps: true}
    public_identities:
      - identity: sip:alice@ims.example.org
        type: public_user
        service_profile: simple
        registrations: {alice@ims.example.org: registered}
        service_priority_level: 0
        extended_priority: [{namespace: wps, level: "2"}, {namespace: ets, level: "1"}]
        service_level_trace_info: <debug on="1"/>
        repository_data: [{service_indication: Notes, service_data: <of>alice</of>}]
  - name: pbx
    scscf_name: sip:scscf.ims.example.org
    charging: *charging
    private_identities:
      - identity: pbx@ims.example.org
        imsi: "001010000000002"
        msisdn: "15550100002"
        imeisv: "3500000000000101"
        stn_sr: "15550199999"
        srvcc_capable: true
        srvcc_5g_capable: false
        sms_centre: "15550190000"
        ip_sm_gw: "15550190001"
        preconfigured_ip_sm_gw: "15550190002"
        ipv4_address: 192.0.2.10
        ipv6_prefix: 2001:db8:0:a::/64
        ipv6_interface_identifier: "::1:2:3:4"
        reference_location: {access_type: ADSL, access_info: dsl-location, access_value: line <42> & co}
        vlr: {number: "491720000001", state: assumed_idle, roaming_number: "491729999999"}
        mme: {name: mme.example.org, ims_voice_over_ps: true}
    public_identities:
      - identity: sip:ext-!.{3}!@ims.example.org
        type: wildcarded_impu
        service_profile: simple
        registrations: {pbx@ims.example.org: registered}
        service_priority_level: 0
        extended_priority: [{namespace: wps, level: "2"}, {namespace: ets, level: "1"}]
        service_level_trace_info: <debug on="1"/>
        repository_data: [{service_indication: Notes, service_data: <of>pbx</of>}]
  - name: conference
    scscf_name: sip:scscf.ims.example.org
    charging: *charging
    private_identities: [{identity: conference@ims.example.org}]
    public_identities:
      - identity: sip:conference@ims.example.org
        type: distinct_psi
        service_profile: simple
        repository_data: [{service_indication: Notes, service_data: <of>conference</of>}]
  - name: rooms
    scscf_name: sip:scscf.ims.example.org
    charging: *charging
    private_identities: [{identity: rooms@ims.example.org}]
    public_identities:
      - identity: sip:room-!.*!@ims.example.org
        type: wildcarded_psi
        service_profile: simple
        repository_data: [{service_indication: Notes, service_data: <of>rooms</of>}]

  - name: bare
    private_identities: [{identity: bare@ims.example.org}]
    public_identities: [{identity: "sip:bare@ims.example.org"}]

  # Mum and dad share sip:family. The child shares nothing with them but the subscription.
  - name: family
    private_identities:
      - identity: mum@ims.example.org
        imsi: "001010000000021"
        msisdn: "15550100021"
        additional_msisdn: "15550100031"
        external_identifiers: [mum@iot.example.org]
        imeisv: "35000000000021"
        stn_sr: "15550199921"
        ipv4_address: 192.0.2.21
        vlr: {state: camel_busy}
      - identity: dad@ims.example.org
        imsi: "001010000000022"
        msisdn: "15550100022"
        imeisv: "35000000000022"
        stn_sr: "15550199922"
        vlr: {state: assumed_idle}
      - {identity: child@ims.example.org, imsi: "001010000000023", msisdn: "15550100023"}
    public_identities:
      - identity: sip:family@ims.example.org
        private_identities: [mum@ims.example.org, dad@ims.example.org]
        registrations: {dad@ims.example.org: registered}
      - identity: sip:mum@ims.example.org
        implicit_set: mum
        alias_set: mum
        private_identities: &mum [mum@ims.example.org]
        registrations: &registered {mum@ims.example.org: registered}
        service_profile: rich
        dsai: {mmtel: inactive, unbound: inactive}
      - {identity: "tel:+15550100021", implicit_set: mum, alias_set: mum, private_identities: *mum, registrations: *registered, service_profile: rich}
      - {identity: "sip:mum.barred@ims.example.org", barred: true, implicit_set: mum, alias_set: mum, private_identities: *mum, registrations: *registered, service_profile: rich}
      - {identity: "sip:mum.work@ims.example.org", implicit_set: mum, private_identities: *mum, registrations: *registered}
      - {identity: "sip:mum.club@ims.example.org", private_identities: *mum, registrations: {mum@ims.example.org: registered_unreg_services}}
      - {identity: "sip:dad@ims.example.org", private_identities: [dad@ims.example.org], registrations: {dad@ims.example.org: registered}}
      - {identity: "sip:child@ims.example.org", private_identities: [child@ims.example.org], registrations: {child@ims.example.org: registered}}

  # Two SIMs with one number.
  - name: twins
    private_identities:
      - {identity: phone@ims.example.org, imsi: "001010000000041", msisdn: "15550100041"}
      - {identity: watch@ims.example.org, imsi: "001010000000042", msisdn: "15550100041"}
    public_identities: [{identity: "sip:twins@ims.example.org"}]

  - name: office
    private_identities: [{identity: office@ims.example.org}]
    public_identities:
      - {identity: "sip:office@ims.example.org", implicit_set: trunk}
      - {identity: "sip:desk-!.*!@ims.example.org", type: wildcarded_impu, implicit_set: trunk}

  - name: roamer
    private_identities:
      - identity: roamer@ims.example.org
        vlr:
          number: "491720000001"
          msc_number: "4917200000023"
          state: camel_busy
          visited_plmn: "26201"
          location_area_code: 4660 # 0x1234
          cell_id: 22136 # 0x5678
          csg_id: 19088743 # 0x1234567
          latitude: 45
          longitude: 11.25
          uncertainty_metres: 57
          utc_offset_minutes: 120
          daylight_saving_hours: 1
        sgsn:
          number: "491720000004"
          state: attached_not_reachable_for_paging
          visited_plmn: "312456"
          location_area_code: 65534
          routing_area_code: 171 # 0xab
          service_area_code: 258
          csg_id: 1
          latitude: -33.75
          longitude: -180
          uncertainty_metres: 0
          utc_offset_minutes: -300
          daylight_saving_hours: 0
          rat_type: utran
        mme:
          name: mme.example.org
          state: connected_reachable_for_paging
          visited_plmn: "00101"
          tracking_area_code: 43981 # 0xabcd
          cell_id: 267242409 # 0xfedcba9
          csg_id: 134217727
          latitude: 40.75
          longitude: -73.98
          uncertainty_metres: 250
          utc_offset_minutes: 345
          daylight_saving_hours: 0
          rat_type: eutran
        amf:
          name: amf.example.org
          smsf_name: smsf.example.org
          state: attached_reachable_for_paging
          visited_plmn: "312456"
          tracking_area_code: 1193046 # 0x123456
          nr_cell_id: 305419896 # 0x12345678
          latitude: 90
          longitude: 180
          uncertainty_metres: 1800000
          utc_offset_minutes: 0
          daylight_saving_hours: 2
          rat_type: nr
        amf_non_3gpp: {name: wifi-amf.example.org, state: detached}
        twan:
          ssid: Tom & Jerry
          bssid: 00-00-5E-00-53-01
          visited_plmn: "26201"
          operator_name: wifi.example.org
          logical_access_id: line-7
          utc_offset_minutes: 60
          daylight_saving_hours: 0
    public_identities: [{identity: "sip:roamer@ims.example.org"}]

  # Nodes that know other kinds of area.
  - name: coarse
    private_identities:
      - identity: coarse@ims.example.org
        vlr: {visited_plmn: "26201", location_area_code: 1}
        sgsn: {visited_plmn: "26201", location_area_code: 1, cell_id: 0}
        amf: {visited_plmn: "26201", cell_id: 257}
    public_identities: [{identity: "sip:coarse@ims.example.org"}]
  - name: fallback
    private_identities:
      - identity: fallback@ims.example.org
        vlr: {number: "491720000001", visited_plmn: "26201", tracking_area_code: 7, cell_id: 257}
    public_identities: [{identity: "sip:fallback@ims.example.org"}]
