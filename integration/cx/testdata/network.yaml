peers:
  - {origin_host: "*.cscf.ims.example.org", role: cscf}
  - {origin_host: dra.ims.example.org, role: agent}
  - origin_host: tas.ims.example.org
    role: application_server
    permissions: {pull: [all], update: [all], subscribe: [all]}

service_profiles:
  - name: telephony
    filter_criteria:
      - dsai_tags: [voicemail]
        xml: <InitialFilterCriteria><Priority>2</Priority><ApplicationServer><ServerName>sip:tas.ims.example.org</ServerName></ApplicationServer></InitialFilterCriteria>
      - xml: <InitialFilterCriteria><Priority>1</Priority><ApplicationServer><ServerName>sip:other.ims.example.org</ServerName></ApplicationServer><ProfilePartIndicator>0</ProfilePartIndicator></InitialFilterCriteria>

subscribers:
  # The keys are those of a test set of TS 35.208.
  - name: alice
    charging: {primary_event: "aaa://ocs.example.org", primary_collection: "aaa://cdf.example.org"}
    private_identities:
      - identity: alice@ims.example.org
        auth: {k: 465b5ce8b199b49faa5f0a2ee238a6bc, op: cdc202d5123e20f62b6d676ac72cb318, amf: b9b9, sqn: 64}
    public_identities:
      - {identity: "sip:temporary@ims.example.org", implicit_set: phone, barred: true}
      - {identity: "sip:alice@ims.example.org", implicit_set: phone, alias_set: a, service_profile: telephony, service_level_trace_info: <on/>}
      - {identity: "tel:+15550100001", implicit_set: phone, alias_set: a, service_profile: telephony}
      - {identity: "sip:work@ims.example.org"}
      - {identity: "sip:barred@ims.example.org", barred: true}
  - name: reception
    private_identities:
      - identity: desk@ims.example.org
        auth: {password: made-up}
      - identity: tablet@ims.example.org
    public_identities:
      - {identity: "sip:reception@ims.example.org", service_profile: telephony}
  - name: conferencing
    private_identities: [{identity: conferencing@ims.example.org}]
    public_identities:
      - {identity: "sip:conference@ims.example.org", type: distinct_psi, service_profile: telephony}
      - {identity: "sip:closed@ims.example.org", type: distinct_psi, psi_active: false}
      - {identity: "sip:room-!.*!@ims.example.org", type: wildcarded_psi, service_profile: telephony}
  - name: pbx
    private_identities: [{identity: pbx@ims.example.org}]
    public_identities:
      - {identity: "sip:ext-!...!@ims.example.org", type: wildcarded_impu, implicit_set: trunk}
      - {identity: "sip:pbx@ims.example.org", implicit_set: trunk}
