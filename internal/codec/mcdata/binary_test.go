package mcdata

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
)

const (
	dateHex = "0065e1c3a0"
	idsHex  = "c0c1c2c3c4c5c6c7c8c9cacbcccdcecf d0d1d2d3d4d5d6d7d8d9dadbdcdddedf"
	sdsHex  = "01" + dateHex + idsHex
)

var (
	sent         = time.Date(2024, 3, 1, 12, 1, 36, 0, time.UTC)
	conversation = uuid.MustParse("c0c1c2c3-c4c5-c6c7-c8c9-cacbcccdcecf")
	messageID    = uuid.MustParse("d0d1d2d3-d4d5-d6d7-d8d9-dadbdcdddedf")
	earlier      = uuid.MustParse("e0e1e2e3-e4e5-e6e7-e8e9-eaebecedeeef")
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("error = %v; want %v", got, want)
	}
}

// dated gives a message the fixed part of the vectors.
func dated(m Message) Message {
	m.Date, m.ConversationID, m.MessageID = sent, conversation, messageID
	return m
}

// The octets are laid out from the tables of TS 24.282 §15.1, not by the encoder.
var vectors = []struct {
	name, hex string
	message   Message
}{
	{"bare SDS", sdsHex, dated(Message{Type: SDSSignalling})},
	{"SDS wanting delivery", sdsHex + "81", dated(Message{Type: SDSSignalling, DeliveryWanted: true})},
	{"SDS wanting read", sdsHex + "82", dated(Message{Type: SDSSignalling, ReadWanted: true})},
	{"SDS with everything",
		sdsHex + "21e0e1e2e3e4e5e6e7e8e9eaebecedeeef 2200 83 7d0004 02 613a62 7e0006 400000c00000 510005 7369703a61 530002 ff00",
		dated(Message{
			Type: SDSSignalling, InReplyTo: earlier, ApplicationID: new(byte), DeliveryWanted: true, ReadWanted: true,
			ExtendedApplicationID: ExtendedApplicationID{"a:b", true}, UserLocation: []byte{0x40, 0, 0, 0xc0, 0, 0},
			Sender: "sip:a", ApplicationMetadata: []byte{0xff, 0},
		})},
	{"group, recipient and organization", sdsHex + "7b0001 67 7c0001 72 7f0001 6f",
		dated(Message{Type: SDSSignalling, Group: "g", Recipient: "r", Organization: "o"})},
	{"FD", "02" + dateHex + idsHex + "91 a1 780009 04 687474703a2f2f66 790006 73697a653a37",
		dated(Message{
			Type: FDSignalling, CompletionWanted: true, MandatoryDownload: true,
			Payloads: []Payload{{PayloadFileURL, []byte("http://f")}}, Metadata: []byte("size:7"),
		})},
	{"three payloads", "03 03 780003 01 4f4b 780001 02 7a0002 beef",
		Message{Type: DataPayload, Payloads: []Payload{{PayloadText, []byte("OK")}, {PayloadBinary, []byte{}}}, ProtectedPayloads: [][]byte{{0xbe, 0xef}}}},
	{"a length above one octet", "03 01 780101 01" + strings.Repeat("78", 256),
		Message{Type: DataPayload, Payloads: []Payload{{PayloadText, bytes.Repeat([]byte("x"), 256)}}}},
	{"SDS notification", "05 03" + dateHex + idsHex + "510005 7369703a62", dated(Message{Type: SDSNotification, Report: Read, Sender: "sip:b"})},
	{"unknown report", "05 63" + dateHex + idsHex, dated(Message{Type: SDSNotification, Report: "99"})},
	{"FD notification", "06 03" + dateHex + idsHex + "2207", dated(Message{Type: FDNotification, Report: DownloadCompleted, ApplicationID: new(byte(7))})},
	{"FD network notification", "09 01" + dateHex + idsHex, dated(Message{Type: FDNetworkNotification, Report: FileExpired})},
	{"FD termination", "0d" + idsHex + "02 c1 d2",
		Message{Type: FDTermination, ConversationID: conversation, MessageID: messageID, Termination: 2, ExtensionResponse: 1, ReleaseResponse: 2}},
}

func TestVectors(t *testing.T) {
	for _, v := range vectors {
		t.Run(v.name, func(t *testing.T) {
			decoded, err := Decode(unhex(t, v.hex))
			wantError(t, err, nil)
			equal(t, "decoded", decoded, v.message)
			encoded, err := v.message.Encode()
			wantError(t, err, nil)
			equal(t, "encoded", hex.EncodeToString(encoded), strings.ReplaceAll(v.hex, " ", ""))
		})
	}
}

func TestDecodeIrregularMessages(t *testing.T) {
	wantingRead := dated(Message{Type: SDSSignalling, ReadWanted: true})
	for _, tc := range []struct {
		name, hex string
		want      Message
		err       error
	}{
		{"any order", sdsHex + "510001 61 82", dated(Message{Type: SDSSignalling, ReadWanted: true, Sender: "a"}), nil},
		{"unknown single octet", sdsHex + "f3 82", wantingRead, nil},
		{"unknown long element", sdsHex + "710002 8181 82", wantingRead, nil},
		{"unknown element of unknown length", sdsHex + "82 30 81", wantingRead, nil},
		{"empty elements", sdsHex + "780000 7d0000 82", wantingRead, nil},
		{"wrong payload count", "03 09 780002 01 78", Message{Type: DataPayload, Payloads: []Payload{{PayloadText, []byte("x")}}}, nil},
		{"cut in an element", sdsHex + "82 510009 61", wantingRead, ErrMalformed},
		{"cut in the fixed part", "01" + dateHex, Message{}, ErrMalformed},
		{"empty", "", Message{}, ErrMalformed},
		{"protected", "43 01 780002 01 78", Message{}, ErrProtected},
		{"authenticated", "81" + dateHex + idsHex, Message{}, ErrProtected},
		{"off-network", "07" + dateHex + idsHex, Message{}, ErrUnsupported},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, err := Decode(unhex(t, tc.hex))
			wantError(t, err, tc.err)
			equal(t, "message", got, tc.want)
		})
	}
	t.Run("too many payloads", func(t *testing.T) {
		got, err := Decode(unhex(t, "03 ff"+strings.Repeat("780001 02", 256)))
		wantError(t, err, ErrMalformed)
		equal(t, "payloads", len(got.Payloads), 255)
	})
}

func TestEncodeRefusesWhatDoesNotFit(t *testing.T) {
	for name, m := range map[string]Message{
		"no date":               {Type: SDSSignalling},
		"no payload":            {Type: DataPayload},
		"too many payloads":     {Type: DataPayload, Payloads: make([]Payload, 256)},
		"long payload":          {Type: DataPayload, Payloads: []Payload{{PayloadBinary, make([]byte, math.MaxUint16)}}},
		"another type's report": dated(Message{Type: SDSNotification, Report: FileExpired}),
		"wide half octet":       {Type: FDTermination, ReleaseResponse: 16},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := m.Encode()
			wantError(t, err, ErrMalformed)
		})
	}
	_, err := Message{}.Encode()
	wantError(t, err, ErrUnsupported)
}

func TestPayloadText(t *testing.T) {
	for _, tc := range []struct {
		payload Payload
		want    string
	}{
		{Payload{PayloadText, []byte("Straße")}, "Straße"},
		{Payload{PayloadText, []byte("Stra\xdfe")}, "Straße"},
		{Payload{PayloadHyperlinks, []byte("https://example.org")}, "https://example.org"},
		{Payload{PayloadCodedText, []byte("\x00\x6aStraße")}, "Straße"},
		{codedText(8, []byte("\xb4\xd0")), "Да"},
		{codedText(1013, []byte("\x70\x6b\x4e\x8b")), "火事"},
		{codedText(17, []byte("\x89\xce\x8e\x96")), "火事"},
		{codedText(9999, []byte("plain")), "plain"},
		{Payload{PayloadCodedText, []byte{0}}, ""},
		{Payload{PayloadBinary, []byte("not text")}, ""},
	} {
		equal(t, "text of "+hex.EncodeToString(tc.payload.Data), tc.payload.Text(), tc.want)
	}
}

func TestPoint(t *testing.T) {
	for text, point := range map[string]Point{
		"000000 000000": {0, 0},
		"400000 400000": {45, 90},
		"c00000 c00000": {-45, -90},
		"200000 800000": {22.5, -180},
	} {
		decoded, err := DecodePoint(unhex(t, text))
		wantError(t, err, nil)
		equal(t, "decoded", decoded, point)
		encoded, err := point.Encode()
		wantError(t, err, nil)
		equal(t, "encoded", encoded, unhex(t, text))
	}
	pole, err := Point{90, 180}.Encode()
	wantError(t, err, nil)
	equal(t, "the pole on the date line", pole, unhex(t, "7fffff 800000"))
	for _, nowhere := range []Point{{91, 0}, {0, -181}, {math.NaN(), 0}} {
		_, err := nowhere.Encode()
		wantError(t, err, ErrMalformed)
	}
}

func TestFileMetadata(t *testing.T) {
	full := FileMetadata{
		Name: "plan \"B\" 100%\n.pdf", Type: "application/pdf", Size: new(int64(0)), Hashes: []string{"sha-1:0A:1B"},
		Date: `creation:"Fri, 1 Mar 2024 12:00:00 +0000"`, Availability: "tomorrow", Description: "size:9 name:other",
	}
	text := `file-selector:name:"plan %22B%22 100%25%0A.pdf" type:application/pdf size:0 hash:sha-1:0A:1B` + "\r\n" +
		`file-date:creation:"Fri, 1 Mar 2024 12:00:00 +0000"` + "\r\nfile-availability:tomorrow\r\nfile-description:size:9 name:other"
	equal(t, "encoded", string(full.Encode()), text)
	for text, want := range map[string]FileMetadata{
		text:                                  full,
		`size:12 TYPE:image/png name:"a.png"`: {Name: "a.png", Type: "image/png", Size: new(int64(12))},
		`a=file-selector:name:bare.txt`:       {Name: "bare.txt"},
		`name:"a size:5 50% caf%C3%A9"`:       {Name: "a size:5 50% café"},
		"name:\"Stra\xdfe\" size:-1":          {Name: "Straße"},
		"nothing known":                       {},
	} {
		equal(t, text, ParseFileMetadata([]byte(text)), want)
	}
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors {
		f.Add(unhex(f, v.hex))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, _ := Decode(data)
		if m.Type == 0 || m.Type == DataPayload && len(m.Payloads)+len(m.ProtectedPayloads) == 0 {
			return
		}
		checkStorable(t, &Communication{Messages: []Message{m}})
		encoded, err := m.Encode()
		wantError(t, err, nil)
		again, err := Decode(encoded)
		wantError(t, err, nil)
		equal(t, "after a round trip", again, m)
	})
}

func FuzzFileMetadata(f *testing.F) {
	f.Add([]byte("file-selector:name:\"a%22 b\" type:text/plain size:3 hash:sha-1:00\r\nfile-description:c"))
	f.Fuzz(func(t *testing.T, data []byte) {
		parsed := ParseFileMetadata(data)
		if strings.HasPrefix(parsed.Name, "\ufeff") || strings.Contains(parsed.Name, "\x00") {
			return // such a name reads as a sign of another encoding
		}
		want := FileMetadata{Name: parsed.Name, Size: parsed.Size}
		equal(t, "after a round trip", ParseFileMetadata(want.Encode()), want)
	})
}

// codedText is a payload of text in the character set with an IANA MIBenum.
func codedText(mibEnum uint16, text []byte) Payload {
	return Payload{PayloadCodedText, append([]byte{byte(mibEnum >> 8), byte(mibEnum)}, text...)}
}
