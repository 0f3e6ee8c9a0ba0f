package charset

import (
	"bytes"
	"encoding/xml"
	"io"
	"regexp"
	"strings"
)

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']`)

// DecodeXML returns an XML document as UTF-8. As RFC 7303 §3.2 orders, a
// byte-order mark outranks the label (the charset parameter of the media type),
// which outranks the XML declaration. The declaration is left as it is.
func DecodeXML(data []byte, label string) ([]byte, error) {
	if label == "" {
		// A declaration that can be read as ASCII is not in UTF-16, whatever it says.
		if m := declaredEncoding.FindSubmatch(data); m != nil && !strings.HasPrefix(strings.ToLower(string(m[1])), "utf-16") {
			label = string(m[1])
		}
	}
	return Decode(data, label)
}

// NewXMLDecoder returns a decoder for an XML document in any encoding, found as by [DecodeXML].
func NewXMLDecoder(data []byte, label string) (*xml.Decoder, error) {
	text, err := DecodeXML(data, label)
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, alreadyUTF8 io.Reader) (io.Reader, error) { return alreadyUTF8, nil }
	return decoder, nil
}
