# The two CSCFs, an application server, and a subscriber for each way to authenticate. The credentials are made up.

peers:
  - {origin_host: icscf.ims.example.org, role: cscf, addresses: &loopback [127.0.0.0/8]}
  - {origin_host: scscf.ims.example.org, role: cscf, addresses: *loopback}
  - origin_host: watcher.ims.example.org
    role: application_server
    addresses: *loopback
    permissions: {pull: [all], subscribe: [all]}

service_profiles:
  - name: announced
    filter_criteria:
      - xml: |
          <InitialFilterCriteria>
            <Priority>1</Priority>
            <TriggerPoint>
              <ConditionTypeCNF>1</ConditionTypeCNF>
              <SPT><Group>0</Group><Method>REGISTER</Method></SPT>
            </TriggerPoint>
            <ApplicationServer>
              <ServerName>sip:127.0.0.1:7060</ServerName>
              <DefaultHandling>0</DefaultHandling>
            </ApplicationServer>
          </InitialFilterCriteria>

subscribers:
  - name: carol
    charging: {primary_collection: "aaa://cdf1.example.org"}
    private_identities:
      - identity: carol@ims.example.org
        # The bytes of the text in carol.csv.
        auth: {k: 6d6164652d75702d6b65792d30303031, op: 6d6164652d75702d6f702d3030303031, amf: "4141"}
    public_identities:
      - {identity: "sip:carol@ims.example.org", implicit_set: phone, service_profile: announced}
      - {identity: "tel:+15550100004", implicit_set: phone, service_profile: announced}

  - name: dave
    private_identities:
      - identity: dave@ims.example.org
        auth: {password: "made-up"}
    public_identities:
      - {identity: "sip:dave@ims.example.org", service_profile: announced}
