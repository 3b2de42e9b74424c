<?xml version="1.0" encoding="UTF-8"?>
<!-- Kamailio dials the HSS at its Origin-Host. An address in place of a name needs no DNS. -->
<DiameterPeer FQDN="icscf.ims.example.org" Realm="ims.example.org" Vendor_Id="10415" Product_Name="Kamailio"
              AcceptUnknownPeers="0" DropUnknownOnDisconnect="1" Tc="30" Workers="2" QueueLength="32"
              ConnectTimeout="10" TransactionTimeout="20" SessionsHashSize="128"
              DefaultAuthSessionTimeout="60" MaxAuthSessionTimeout="300">
  <Peer FQDN="127.0.0.1" Realm="ims.example.org" port="3868"/>
  <Auth id="16777216" vendor="10415"/>
  <SupportedVendor vendor="10415"/>
  <DefaultRoute FQDN="127.0.0.1" metric="10"/>
</DiameterPeer>
