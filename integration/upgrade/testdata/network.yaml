# Imported after the release's example network. Each subscription and registration of the test has a host of its own.
peers:
  - origin_host: "*.as.ims.example.org"
    role: application_server
    permissions: {pull: [all], subscribe: [all]}
  - {origin_host: "*.cscf.ims.example.org", role: cscf}

subscribers:
  - name: carol
    private_identities:
      - {identity: carol@ims.example.org, auth: {password: made-up}}
    public_identities:
      - {identity: "sip:carol@ims.example.org"}
      - {identity: "sip:line-0@ims.example.org"}
  - name: leaver
    private_identities: [{identity: leaver@ims.example.org}]
    public_identities: [{identity: "sip:leaver@ims.example.org"}]

  # These register over Cx, and are named for what the release leaves undone.
  - name: push-failed
    private_identities: [{identity: push-failed@ims.example.org}]
    public_identities: [{identity: "sip:push-failed@ims.example.org", service_profile: telephony}]
  - name: push-attempted
    private_identities: [{identity: push-attempted@ims.example.org}]
    public_identities: [{identity: "sip:push-attempted@ims.example.org", service_profile: telephony}]
  - name: push-queued
    private_identities: [{identity: push-queued@ims.example.org}]
    public_identities: [{identity: "sip:push-queued@ims.example.org", service_profile: telephony}]
  - name: termination-failed
    private_identities: [{identity: termination-failed@ims.example.org}]
    public_identities: [{identity: "sip:termination-failed@ims.example.org"}]
  - name: termination-queued
    private_identities: [{identity: termination-queued@ims.example.org}]
    public_identities: [{identity: "sip:termination-queued@ims.example.org"}]

hss_locations:
  - name: north
    hosts: ["aaa://north1.ims.example.org", "aaa://north2.ims.example.org:3869"]
    public_identities: ["sip:nora@ims.example.org"]
    wildcards: ["sip:north-!.*!@ims.example.org"]
    private_identities: [nora@ims.example.org]
    msisdns: ["+15550300042"]
    external_identifiers: [meter@north.example.org]
    number_ranges: ["+1555020"]
    imsi_ranges: ["001020"]
