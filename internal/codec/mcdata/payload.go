package mcdata

import (
	"encoding/binary"

	"mcstore.example/mcstore/internal/codec/charset"
)

// Payload is one item of a message's content (TS 24.282 §15.2.13).
type Payload struct {
	Type PayloadType
	Data []byte
}

// PayloadType says how to read a payload's data.
type PayloadType byte

// The payload content types.
const (
	PayloadText PayloadType = iota + 1
	PayloadBinary
	PayloadHyperlinks
	PayloadFileURL
	PayloadLocation // see [DecodePoint]
	PayloadEnhancedStatus
	PayloadInterworking
	PayloadAltitude
	PayloadLocationTimestamp
	PayloadCodedText
)

var payloadTypeNames = map[PayloadType]string{
	PayloadText:              "text",
	PayloadBinary:            "binary",
	PayloadHyperlinks:        "hyperlinks",
	PayloadFileURL:           "file-url",
	PayloadLocation:          "location",
	PayloadEnhancedStatus:    "enhanced-status",
	PayloadInterworking:      "interworking",
	PayloadAltitude:          "location-altitude",
	PayloadLocationTimestamp: "location-timestamp",
	PayloadCodedText:         "coded-text",
}

func (t PayloadType) String() string { return nameOrNumber(payloadTypeNames, t) }

// Text returns, as UTF-8, what a text, coded text or hyperlinks payload says, and "" for any other.
// It is lossy where the text is invalid.
func (p Payload) Text() string {
	switch {
	case p.Type == PayloadText, p.Type == PayloadHyperlinks:
		return lossyText(p.Data)
	case p.Type == PayloadCodedText && len(p.Data) >= 2:
		return charset.DecodeLossy(p.Data[2:], charsets[binary.BigEndian.Uint16(p.Data)])
	}
	return ""
}

// charsets maps IANA MIBenums to names, which x/text does not offer.
var charsets = map[uint16]string{
	3: "US-ASCII", 106: "UTF-8",
	4: "ISO-8859-1", 5: "ISO-8859-2", 6: "ISO-8859-3", 7: "ISO-8859-4", 8: "ISO-8859-5",
	9: "ISO-8859-6", 10: "ISO-8859-7", 11: "ISO-8859-8", 12: "ISO-8859-9", 13: "ISO-8859-10",
	109: "ISO-8859-13", 110: "ISO-8859-14", 111: "ISO-8859-15", 112: "ISO-8859-16",
	17: "Shift_JIS", 18: "EUC-JP", 39: "ISO-2022-JP", 36: "KS_C_5601-1987", 38: "EUC-KR",
	113: "GBK", 114: "GB18030", 2025: "GB2312", 2026: "Big5",
	1000: "ISO-10646-UCS-2", 1013: "UTF-16BE", 1014: "UTF-16LE", 1015: "UTF-16",
	1017: "UTF-32", 1018: "UTF-32BE", 1019: "UTF-32LE",
	2084: "KOI8-R", 2088: "KOI8-U", 2109: "windows-874", 2259: "TIS-620",
	2250: "windows-1250", 2251: "windows-1251", 2252: "windows-1252", 2253: "windows-1253", 2254: "windows-1254",
	2255: "windows-1255", 2256: "windows-1256", 2257: "windows-1257", 2258: "windows-1258",
}
