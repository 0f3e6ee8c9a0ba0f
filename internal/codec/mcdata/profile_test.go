package mcdata

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

const sampleProfile = `<p:mcdata-user-profile xmlns:p="urn:3gpp:ns:mcdata:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="sip:xui@x">
<p:Status>true</p:Status>
<p:Common><p:MCDataUserID><p:uri-entry> SIP:ann@X </p:uri-entry></p:MCDataUserID></p:Common>
<p:OffNetwork><p:MCDataGroupInfo><p:MCData-Group-ID><p:uri-entry>sip:off@x</p:uri-entry></p:MCData-Group-ID>
  <p:allow-store-group-comm-in-msgstore>true</p:allow-store-group-comm-in-msgstore></p:MCDataGroupInfo></p:OffNetwork>
<p:OnNetwork><p:MCDataGroupInfo><p:MCData-Group-ID><p:uri-entry>sip:crew@x</p:uri-entry></p:MCData-Group-ID>
  <p:anyExt><p:allow-store-group-comm-in-msgstore>1</p:allow-store-group-comm-in-msgstore></p:anyExt></p:MCDataGroupInfo>
  <p:MCDataGroupInfo><p:MCData-Group-ID><p:uri-entry>sip:other@x</p:uri-entry></p:MCData-Group-ID></p:MCDataGroupInfo></p:OnNetwork>
<cp:ruleset><cp:rule><cp:actions><p:anyExt><p:allow-store-comms-in-msgstore>TRUE</p:allow-store-comms-in-msgstore></p:anyExt></cp:actions></cp:rule>
  <cp:rule><cp:actions><p:allow-store-comms-in-msgstore>false</p:allow-store-comms-in-msgstore><!--more--></cp:actions></cp:rule></cp:ruleset>
</p:mcdata-user-profile>`

func TestDecodeProfile(t *testing.T) {
	for _, tc := range []struct{ old, replacement, want string }{
		{"", "", "{sip:ann@x {false true false [sip:crew@x] false}}"},
		{"SIP:ann@X", "", "{sip:xui@x {false true false [sip:crew@x] false}}"},
		{"Status>true", "Status>false", "{sip:ann@x {true true false [sip:crew@x] false}}"},
		{"TRUE", "0", "{sip:ann@x {false false false [sip:crew@x] false}}"},
		{"<!--more-->", "<p:allow-transmit-data>false</p:allow-transmit-data>", "{sip:ann@x {false true false [sip:crew@x] true}}"},
		{"TRUE", "yes", `allow-store-comms-in-msgstore is "yes", not true or false`},
		{"sip:crew@x", "crew", `MCData-Group-ID is "crew"`},
		{sampleProfile, "", "the document is empty"},
		{"crew", "cr\xe9w", "write the document in UTF-8"},
		{"mcdata-user-profile", "mcptt-user-profile", "the root element"},
	} {
		profile, err := DecodeProfile([]byte(strings.ReplaceAll(sampleProfile, tc.old, tc.replacement)), "")
		got := fmt.Sprint(profile)
		if errors.Is(err, ErrMalformed) {
			got = err.Error()
		}
		if !strings.Contains(got, tc.want) {
			t.Errorf("with %q for %q: got %s, %v; want %s", tc.replacement, tc.old, got, err, tc.want)
		}
	}
}

func FuzzDecodeProfile(f *testing.F) {
	f.Add([]byte(sampleProfile))
	f.Add([]byte(`<mcdata-user-profile/>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		profile, err := DecodeProfile(data, "")
		if err != nil {
			return
		}
		if again, err := DecodeProfile(profile.Encode(), ""); err != nil || !reflect.DeepEqual(again, profile) {
			t.Errorf("after encoding: got %v, %v; want %v", again, err, profile)
		}
	})
}
