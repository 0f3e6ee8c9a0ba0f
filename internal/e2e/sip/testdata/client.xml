<?xml version="1.0" encoding="UTF-8"?>
<!-- A client behind a SIP core: refused while unknown, it authorises, enables storage and sends
     an SDS; then it disables storage and sends another. Keys: token, identity. -->
<scenario name="MCData client">
  <send retrans="500"><![CDATA[
    MESSAGE sip:participating@fire.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <[identity]>;tag=[pid]
    To: <sip:participating@fire.example>
    Call-ID: [call_id]
    CSeq: 1 MESSAGE
    Max-Forwards: 70
    P-Asserted-Identity: <[identity]>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata
    Content-Type: application/vnd.3gpp.mcdata-info+xml
    Content-Length: [len]

    <mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>
    <request-type>store-comms-in-msgstore-ctrl-req</request-type>
    <anyExt><store-all-private-comms-in-msgstore>true</store-all-private-comms-in-msgstore></anyExt>
    </mcdata-Params></mcdatainfo>
  ]]></send>
  <recv response="404"><action>
    <ereg regexp="141 user unknown to the participating function" search_in="hdr" header="Warning:" check_it="true" assign_to="seen"/>
  </action></recv>

  <send retrans="500"><![CDATA[
    PUBLISH sip:participating@fire.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <[identity]>;tag=[pid]
    To: <sip:participating@fire.example>
    Call-ID: [call_id]
    CSeq: 2 PUBLISH
    Max-Forwards: 70
    P-Asserted-Identity: <[identity]>
    Event: poc-settings
    Expires: 4294967295
    Content-Type: application/vnd.3gpp.mcdata-info+xml
    Content-Length: [len]

    <mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>
    <mcdata-access-token type="Normal"><mcdataString>[token]</mcdataString></mcdata-access-token>
    </mcdata-Params></mcdatainfo>
  ]]></send>
  <recv response="200"><action>
    <ereg regexp="[A-Z0-9]+" search_in="hdr" header="SIP-ETag:" check_it="true" assign_to="seen"/>
  </action></recv>

  <send retrans="500"><![CDATA[
    MESSAGE sip:participating@fire.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <[identity]>;tag=[pid]
    To: <sip:participating@fire.example>
    Call-ID: [call_id]
    CSeq: 3 MESSAGE
    Max-Forwards: 70
    P-Asserted-Identity: <[identity]>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata
    Content-Type: application/vnd.3gpp.mcdata-info+xml
    Content-Length: [len]

    <mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>
    <request-type>store-comms-in-msgstore-ctrl-req</request-type>
    <anyExt><store-all-private-comms-in-msgstore>true</store-all-private-comms-in-msgstore></anyExt>
    </mcdata-Params></mcdatainfo>
  ]]></send>
  <recv response="200"><action>
    <ereg regexp="@ims.example" search_in="hdr" header="P-Asserted-Identity:" check_it="true" assign_to="seen"/>
  </action></recv>

  <!-- "Hydrant 12 is dry". A scenario is text, so the binary parts are in base64. -->
  <send retrans="500"><![CDATA[
    MESSAGE sip:participating@fire.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <[identity]>;tag=[pid]
    To: <sip:participating@fire.example>
    Call-ID: [call_id]
    CSeq: 4 MESSAGE
    Max-Forwards: 70
    P-Asserted-Identity: <[identity]>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata.sds
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcdata-info+xml

    <mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>
    <request-type>one-to-one-sds</request-type>
    </mcdata-Params></mcdatainfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:bob@fire.example"/></list></resource-lists>
    --part
    Content-Type: application/vnd.3gpp.mcdata-signalling
    Content-Transfer-Encoding: base64

    AQBppCpABwcHBwcHBwcHBwcHBwcHBwEBAQEBAQEBAQEBAQEBAQE=
    --part
    Content-Type: application/vnd.3gpp.mcdata-payload
    Content-Transfer-Encoding: base64

    AwF4ABIBSHlkcmFudCAxMiBpcyBkcnk=
    --part--
  ]]></send>
  <recv response="202"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:participating@fire.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <[identity]>;tag=[pid]
    To: <sip:participating@fire.example>
    Call-ID: [call_id]
    CSeq: 5 MESSAGE
    Max-Forwards: 70
    P-Asserted-Identity: <[identity]>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata
    Content-Type: application/vnd.3gpp.mcdata-info+xml
    Content-Length: [len]

    <mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>
    <request-type>store-comms-in-msgstore-ctrl-req</request-type>
    <anyExt><store-all-private-comms-in-msgstore>false</store-all-private-comms-in-msgstore></anyExt>
    </mcdata-Params></mcdatainfo>
  ]]></send>
  <recv response="200"/>

  <!-- "Hydrant 13 is fine" -->
  <send retrans="500"><![CDATA[
    MESSAGE sip:participating@fire.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <[identity]>;tag=[pid]
    To: <sip:participating@fire.example>
    Call-ID: [call_id]
    CSeq: 6 MESSAGE
    Max-Forwards: 70
    P-Asserted-Identity: <[identity]>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata.sds
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcdata-info+xml

    <mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>
    <request-type>one-to-one-sds</request-type>
    </mcdata-Params></mcdatainfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:bob@fire.example"/></list></resource-lists>
    --part
    Content-Type: application/vnd.3gpp.mcdata-signalling
    Content-Transfer-Encoding: base64

    AQBppCpABwcHBwcHBwcHBwcHBwcHBwICAgICAgICAgICAgICAgI=
    --part
    Content-Type: application/vnd.3gpp.mcdata-payload
    Content-Transfer-Encoding: base64

    AwF4ABMBSHlkcmFudCAxMyBpcyBmaW5l
    --part--
  ]]></send>
  <recv response="202"/>

</scenario>
