package charset

import (
	"bytes"
	"regexp"
	"strings"
)

const maxDeclarationBytes = 1024

var declaredEncoding = regexp.MustCompile(`^<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']`)

// DecodeXML returns an XML document as UTF-8. As RFC 7303 §3.2 orders, a
// byte-order mark outranks the label (the charset parameter of the media type),
// which outranks the XML declaration. The declaration is left as it is.
func DecodeXML(data []byte, label string) ([]byte, error) {
	if label == "" {
		start := bytes.TrimLeft(data, " \t\r\n")
		start = start[:min(len(start), maxDeclarationBytes)]
		// A declaration that can be read as ASCII is not in UTF-16, whatever it says.
		if m := declaredEncoding.FindSubmatch(start); m != nil && !strings.HasPrefix(strings.ToLower(string(m[1])), "utf-16") {
			label = string(m[1])
		}
	}
	return Decode(data, label)
}
