<?xml version="1.0" encoding="UTF-8"?>
<!-- The next hop of client.xml. The first SDS must carry an object identifier, which is logged, and the second none. -->
<scenario name="next hop">
  <recv request="MESSAGE"><action>
    <ereg regexp="msgstore-object-id.(o[0-9a-f]+)" search_in="body" check_it="true" assign_to="seen,object"/>
    <log message="object [$object]"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 202 Accepted
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <recv request="MESSAGE"><action>
    <ereg regexp="msgstore-object-id" search_in="body" check_it_inverse="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 202 Accepted
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
