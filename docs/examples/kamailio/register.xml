<?xml version="1.0" encoding="UTF-8"?>
<!-- For SIPp: a phone and its P-CSCF. -inf gives the user and credentials, and -key gives contact and expires. -->
<scenario name="register">
  <send retrans="500"><![CDATA[
    REGISTER sip:ims.example.org SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[field0]@ims.example.org>;tag=[pid]
    To: <sip:[field0]@ims.example.org>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[field0]@[contact]>
    Expires: [expires]
    P-Visited-Network-ID: ims.example.org
    Authorization: Digest username="[field0]@ims.example.org", realm="ims.example.org", uri="sip:ims.example.org", nonce="", response=""
    Content-Length: 0

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
    REGISTER sip:ims.example.org SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[field0]@ims.example.org>;tag=[pid]
    To: <sip:[field0]@ims.example.org>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[field0]@[contact]>
    Expires: [expires]
    P-Visited-Network-ID: ims.example.org
    [field1]
    Content-Length: 0

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
</scenario>
