package mcdata

import (
	"fmt"
	"strings"
	"testing"

	"mcstore.example/mcstore/domain"
)

const locationReport = `<location-info xmlns="urn:3gpp:ns:mcdataLocationInfo:1.0"><Report><CurrentLocation><CurrentCoordinate>
	<longitude type="Normal"><threebytes>4194304</threebytes></longitude><latitude>2097152</latitude>
	</CurrentCoordinate></CurrentLocation></Report></location-info>`

func checkStorable(t *testing.T, c *Communication) {
	t.Helper()
	if _, err := (domain.Content{Attributes: c.Attributes()}).Checked(domain.DefaultLimits()); err != nil {
		t.Errorf("a deposit of the attributes is refused: %v", err)
	}
}

func lines(attributes domain.Attributes) string {
	var text strings.Builder
	for _, a := range attributes {
		fmt.Fprintf(&text, "\n%s: %s", a.Name, strings.Join(a.Values, " | "))
	}
	return text.String()
}

func TestAttributesHoldEveryElementButTheToken(t *testing.T) {
	var c Communication
	wantError(t, c.Add("Application/VND.3gpp.mcdata-info+xml; charset=utf-8", fullInfo.Encode()), nil)
	wantError(t, c.Add(MediaResourceLists, EncodeResourceLists([]string{"sip:member@example.org", "sip:listed@example.org"})), nil)
	wantError(t, c.Add(MediaLocation, []byte(locationReport)), nil)
	wantError(t, c.Add("image/png", []byte("ignored")), nil)
	wantError(t, c.Add(MediaSignalling, unhex(t, vectors[3].hex)), nil)
	wantError(t, c.Add(MediaPayload, unhex(t, "03 05 780002 01 78 780007 05 c00000000000 780003 06 0102 780003 08 8005 780004 09 02 3132")), nil)
	wantError(t, c.Add(MediaPayload, unhex(t, "43 01 780002 04 78")), ErrProtected)
	equal(t, "attributes", lines(c.Attributes()), `
From: sip:caller@example.org
To: sip:member@example.org | sip:called@example.org | sip:listed@example.org
Group-ID: sip:group@example.org
Emergency: true
Alert: true
Imminent-Peril: true
Deposit-File: true
Request-Type: group-sds
Client-ID: urn:uuid:1
Functional-Alias: sip:driver@example.org
Called-Functional-Alias: sip:signaller@example.org
Originated-By: sip:origin@example.org
Controller-PSI: sip:psi@example.org
Message-Type: sds
Date: 2024-03-01T12:01:36Z
Conversation-ID: c0c1c2c3-c4c5-c6c7-c8c9-cacbcccdcecf
Message-ID: d0d1d2d3-d4d5-d6d7-d8d9-dadbdcdddedf
Location: geo:22.50000,90.00000 | geo:45.00000,-90.00000 | geo:-45.00000,0.00000
InReplyTo-Message-ID: e0e1e2e3-e4e5-e6e7-e8e9-eaebecedeeef
Disposition-Request: delivery | read
Sender-ID: sip:a
Application-ID: 0
Extended-Application-ID: a:b
Application-Metadata: base64:/wA=
Payload-Type: text | location | enhanced-status | location-altitude | location-timestamp
Enhanced-Status: 258
Location-Altitude: -5
Location-Timestamp: 12`)
}

func TestAttributesOfEachKindOfMessage(t *testing.T) {
	file := FileMetadata{Name: "a\x00.png", Type: "image/png", Size: new(int64(9)), Hashes: []string{"sha-1:00"}, Date: "d", Availability: "a", Description: "map"}
	for _, tc := range []struct {
		name    string
		info    Info
		message Message
		want    map[string]string
	}{
		{"to a group, from the client", Info{RequestType: RequestGroupSDS, RequestURI: "sip:g", Emergency: Off}, Message{Type: SDSSignalling, Sender: "sip:a"},
			map[string]string{AttrFrom: "sip:a", AttrTo: "sip:g", AttrGroupID: "sip:g", AttrEmergency: ""}},
		{"to one user", Info{RequestType: RequestOneToOneSDS, RequestURI: "sip:b"}, Message{Type: SDSSignalling, ApplicationMetadata: []byte("k=v")},
			map[string]string{AttrTo: "sip:b", AttrGroupID: "", AttrApplicationMetadata: "k=v"}},
		{"addressed in the message", Info{}, Message{Type: SDSSignalling, Group: "sip:g", Recipient: "sip:b", Organization: "Rail"},
			map[string]string{AttrTo: "sip:b", AttrGroupID: "sip:g", AttrOrganization: "Rail"}},
		{"a file", Info{}, Message{Type: FDSignalling, CompletionWanted: true, MandatoryDownload: true, Metadata: file.Encode(), Payloads: []Payload{{PayloadFileURL, []byte("http://f")}}},
			map[string]string{
				AttrFileName: "a\ufffd.png", AttrFileType: "image/png", AttrFileSize: "9", AttrFileHash: "sha-1:00", AttrFileDate: "d", AttrFileAvailability: "a",
				AttrFileDescription: "map", AttrFileURL: "http://f", AttrDispositionRequest: "download-completed", AttrMandatoryDownload: "true",
			}},
		{"a report", Info{}, Message{Type: SDSNotification, Report: DeliveredAndRead},
			map[string]string{AttrMessageType: "sds-notification", AttrDispositionReport: "delivered-and-read"}},
		{"a termination", Info{}, Message{Type: FDTermination, Termination: 2, ExtensionResponse: 1, ReleaseResponse: 3},
			map[string]string{AttrDate: "", AttrTerminationType: "2", AttrExtensionResponse: "1", AttrReleaseResponse: "3"}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got := (&Communication{Info: tc.info, Messages: []Message{tc.message}}).Attributes()
			for name, want := range tc.want {
				equal(t, name, strings.Join(got.Values(name), "|"), want)
			}
		})
	}
}

func TestHugeElementsLeaveRoomForTheIdentifiers(t *testing.T) {
	huge := strings.Repeat("é", 30_000)
	c := Communication{Messages: []Message{dated(Message{Type: SDSSignalling, InReplyTo: earlier, Sender: huge, ApplicationMetadata: []byte(huge)})}}
	for i := range 50_000 {
		c.Recipients = append(c.Recipients, fmt.Sprintf("sip:%d@example.org", i))
	}
	checkStorable(t, &c)
	got := c.Attributes()
	equal(t, "message ID", got.First(AttrMessageID), messageID.String())
	equal(t, "reply ID", got.First(AttrInReplyTo), earlier.String())
	equal(t, "bytes of metadata", len(got.First(AttrApplicationMetadata)), maxAttributeBytes-2)
}
