<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up user. -->
<mcdata-user-profile xmlns="urn:3gpp:ns:mcdata:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
    XUI-URI="sip:alice@fire.example" user-profile-index="1">
  <Name xml:lang="de">Löschzug Süd</Name>
  <Status>true</Status>
  <Common index="0">
    <MCDataUserID><uri-entry>sip:alice@fire.example</uri-entry></MCDataUserID>
  </Common>
  <OnNetwork index="0">
    <MCDataGroupInfo>
      <MCData-Group-ID><uri-entry>sip:crew@fire.example</uri-entry><display-name>Crew</display-name></MCData-Group-ID>
      <anyExt><allow-store-group-comm-in-msgstore>true</allow-store-group-comm-in-msgstore></anyExt>
    </MCDataGroupInfo>
    <MCDataGroupInfo>
      <MCData-Group-ID><uri-entry>sip:welfare@fire.example</uri-entry></MCData-Group-ID>
    </MCDataGroupInfo>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="rights">
      <cp:actions>
        <allow-transmit-data>true</allow-transmit-data>
        <allow-store-comms-in-msgstore>true</allow-store-comms-in-msgstore>
        <allow-store-private-comms-in-msgstore>true</allow-store-private-comms-in-msgstore>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcdata-user-profile>
