# A small IMS network with every kind of data that Sh can carry. docs/provisioning.md describes the format.
# The keys are made up, and the peers may connect from this machine only.

peers:
  - origin_host: tas.ims.example.org
    role: application_server
    server_name: sip:tas.ims.example.org
    addresses: &loopback [127.0.0.0/8, "::1/128"]
    permissions:
      pull: [all]
      update: [all]
      subscribe: [all]
  - origin_host: watcher.ims.example.org
    role: application_server
    addresses: *loopback
    permissions:
      pull: [all]
      subscribe: [all]
  - origin_host: icscf.ims.example.org
    role: cscf
    addresses: *loopback
  - origin_host: scscf.ims.example.org
    role: cscf
    addresses: *loopback

service_profiles:
  - name: telephony
    filter_criteria:
      - dsai_tags: [mmtel]
        xml: |
          <InitialFilterCriteria>
            <Priority>1</Priority>
            <TriggerPoint>
              <ConditionTypeCNF>1</ConditionTypeCNF>
              <SPT><Group>0</Group><Method>INVITE</Method></SPT>
              <SPT><Group>0</Group><Method>REGISTER</Method></SPT>
            </TriggerPoint>
            <ApplicationServer>
              <ServerName>sip:tas.ims.example.org</ServerName>
              <DefaultHandling>1</DefaultHandling>
            </ApplicationServer>
          </InitialFilterCriteria>
      - dsai_tags: [messaging]
        xml: |
          <InitialFilterCriteria>
            <Priority>2</Priority>
            <TriggerPoint>
              <ConditionTypeCNF>1</ConditionTypeCNF>
              <SPT><Group>0</Group><Method>MESSAGE</Method></SPT>
            </TriggerPoint>
            <ApplicationServer>
              <ServerName>sip:sms.ims.example.org</ServerName>
              <DefaultHandling>0</DefaultHandling>
            </ApplicationServer>
          </InitialFilterCriteria>

subscribers:
  # A phone registered over 4G. Her SIP and tel identities are aliases, and her call forwarding is off.
  - name: alice
    scscf_name: sip:scscf.ims.example.org
    charging:
      primary_event: aaa://ocs1.example.org
      secondary_event: aaa://ocs2.example.org
      primary_collection: aaa://cdf1.example.org
      secondary_collection: aaa://cdf2.example.org
    private_identities:
      - identity: 001010000000001@ims.example.org
        imsi: "001010000000001"
        msisdn: "15550100001"
        additional_msisdn: "15550100011"
        imeisv: "0011223344556601"
        stn_sr: "15550100900"
        srvcc_capable: true
        srvcc_5g_capable: false
        sms_centre: "15550100901"
        ip_sm_gw: "15550100902"
        ip_sm_gw_host: sms.ims.example.org
        ip_sm_gw_realm: ims.example.org
        ipv4_address: 192.0.2.10
        ipv6_prefix: 2001:db8:0:a::/64
        auth:
          k: a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1
          opc: a2a2a2a2a2a2a2a2a2a2a2a2a2a2a2a2
          amf: "8000"
        mme:
          name: mme.epc.example.org
          state: connected_reachable_for_paging
          visited_plmn: "00101"
          tracking_area_code: 7
          cell_id: 25601
          rat_type: eutran
          ims_voice_over_ps: true
          utc_offset_minutes: -300
          daylight_saving_hours: 0
        vlr:
          number: "15550100903"
          msc_number: "15550100904"
          state: assumed_idle
          visited_plmn: "00101"
          location_area_code: 70
          cell_id: 701
          roaming_number: "15550100905"
    public_identities:
      - identity: sip:alice@ims.example.org
        implicit_set: phone
        alias_set: alice
        service_profile: telephony
        registrations: &alice-registered {001010000000001@ims.example.org: registered}
        dsai: {mmtel: active}
        service_priority_level: 3
        extended_priority:
          - {namespace: wps, level: "3"}
        service_level_trace_info: >-
          <debuginfo xmlns="urn:ietf:params:xml:ns:debuginfo" version="0" state="full"/>
        repository_data:
          - service_indication: MMTEL-Services
            service_data: |-
              <simservs xmlns="http://uri.etsi.org/ngn/params/xml/simservs/xcap" xmlns:cp="urn:ietf:params:xml:ns:common-policy">
                <communication-diversion active="false">
                  <cp:ruleset>
                    <cp:rule id="unconditional">
                      <cp:conditions/>
                      <cp:actions>
                        <forward-to><target>sip:voicemail@ims.example.org</target></forward-to>
                      </cp:actions>
                    </cp:rule>
                  </cp:ruleset>
                </communication-diversion>
              </simservs>
      - identity: tel:+15550100001
        implicit_set: phone
        alias_set: alice
        service_profile: telephony
        registrations: *alice-registered
      - identity: sip:001010000000001@ims.example.org
        implicit_set: phone
        barred: true
        registrations: *alice-registered

  # A phone registered over 5G, which forwards every call to alice.
  - name: bob
    scscf_name: sip:scscf.ims.example.org
    private_identities:
      - identity: 001010000000002@ims.example.org
        imsi: "001010000000002"
        msisdn: "15550100002"
        external_identifiers: [bob-phone@devices.example.org]
        srvcc_5g_capable: true
        preconfigured_ip_sm_gw: "15550100902"
        auth:
          k: b1b1b1b1b1b1b1b1b1b1b1b1b1b1b1b1
          opc: b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2
          amf: "8000"
        amf:
          name: amf.5gc.example.org
          state: attached_reachable_for_paging
          visited_plmn: "00101"
          tracking_area_code: 70001
          nr_cell_id: 4097
          latitude: 40.75
          longitude: -73.98
          uncertainty_metres: 250
          rat_type: nr
          ims_voice_over_ps: true
        sgsn:
          number: "15550100906"
          state: detached
          visited_plmn: "00101"
          location_area_code: 70
          routing_area_code: 3
        twan:
          ssid: example-wifi
          bssid: 00-00-5E-00-53-01
          visited_plmn: "00101"
    public_identities:
      - identity: sip:bob@ims.example.org
        implicit_set: phone
        alias_set: bob
        service_profile: telephony
        registrations: &bob-registered {001010000000002@ims.example.org: registered}
        repository_data:
          - service_indication: MMTEL-Services
            service_data: |-
              <simservs xmlns="http://uri.etsi.org/ngn/params/xml/simservs/xcap" xmlns:cp="urn:ietf:params:xml:ns:common-policy">
                <communication-diversion active="true">
                  <cp:ruleset>
                    <cp:rule id="unconditional">
                      <cp:conditions/>
                      <cp:actions>
                        <forward-to><target>tel:+15550100001</target></forward-to>
                      </cp:actions>
                    </cp:rule>
                  </cp:ruleset>
                </communication-diversion>
              </simservs>
      - identity: tel:+15550100002
        implicit_set: phone
        alias_set: bob
        service_profile: telephony
        registrations: *bob-registered

  # One address shared by a desk phone on a fixed line, which is registered, and a tablet, which is not.
  - name: reception
    scscf_name: sip:scscf.ims.example.org
    private_identities:
      - identity: desk@ims.example.org
        msisdn: "15550100003"
        reference_location: {access_type: ADSL, access_info: dsl-location, access_value: line-0042}
      - identity: tablet@ims.example.org
    public_identities:
      - identity: sip:reception@ims.example.org
        service_profile: telephony
        registrations: {desk@ims.example.org: registered}

  # A service: one address that sets conferences up, and a wildcard for the rooms.
  - name: conferencing
    private_identities:
      - identity: conferencing@ims.example.org
    public_identities:
      - identity: sip:conference@ims.example.org
        type: distinct_psi
      - identity: sip:room-!.*!@ims.example.org
        type: wildcarded_psi

  # A company's exchange, which registers once for all of its extensions.
  - name: pbx
    private_identities:
      - identity: pbx@ims.example.org
    public_identities:
      - identity: sip:pbx@ims.example.org
        implicit_set: trunk
        service_profile: telephony
      - identity: sip:ext-!...!@ims.example.org
        type: wildcarded_impu
        implicit_set: trunk
        service_profile: telephony
