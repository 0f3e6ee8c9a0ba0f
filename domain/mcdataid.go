package domain

import (
	"net/url"
	"strings"

	"golang.org/x/text/unicode/norm"
)

const maxMCDataIDBytes = 255

// MCDataID is the URI of a user or a group in its one canonical spelling.
// A user's MCData ID also names their box (TS 24.282 §21.1).
type MCDataID struct{ uri string }

// ParseMCDataID makes equal URIs identical: the scheme and host lose their case,
// needless escapes are undone (RFC 3261 §19.1.4), and a telephone number loses its
// separators (RFC 3966 §4). The user part keeps its case.
func ParseMCDataID(text string) (MCDataID, error) {
	const part = "MCData ID"
	text = strings.TrimSpace(text)
	if strings.HasPrefix(text, "<") && strings.HasSuffix(text, ">") {
		text = text[1 : len(text)-1]
	}
	if err := CheckLine(part, text, maxMCDataIDBytes); err != nil {
		return MCDataID{}, err
	}
	scheme, rest, _ := strings.Cut(text, ":")
	scheme = strings.ToLower(scheme)
	if scheme == "tel" {
		number, _, _ := strings.Cut(rest, ";")
		rest = numberSeparators.Replace(number) + rest[len(number):]
	}
	if !validScheme(scheme) || rest == "" || strings.ContainsAny(rest, ` <>"`) {
		return MCDataID{}, ErrInvalid.About(part).Because("%q is not a URI such as sip:name@example.org", text)
	}
	rest = norm.NFC.String(unescapeUnreserved(rest))
	host := strings.LastIndexByte(rest, '@') + 1
	if host > 0 || scheme == "sip" || scheme == "sips" {
		rest = rest[:host] + strings.ToLower(rest[host:])
	}
	uri := scheme + ":" + rest
	if err := CheckLine(part, uri, maxMCDataIDBytes); err != nil { // the canonical form can be the longer
		return MCDataID{}, err
	}
	return MCDataID{uri}, nil
}

var numberSeparators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "", " ", "")

func validScheme(scheme string) bool {
	return scheme != "" && 'a' <= scheme[0] && scheme[0] <= 'z' &&
		strings.Trim(scheme, "abcdefghijklmnopqrstuvwxyz0123456789+-.") == ""
}

// unescapeUnreserved undoes the escapes that cannot change how a URI is read,
// and writes the others in upper case.
func unescapeUnreserved(uri string) string {
	if !strings.Contains(uri, "%") {
		return uri
	}
	var out strings.Builder
	for i := 0; i < len(uri); i++ {
		escape := uri[i:min(i+3, len(uri))]
		plain, err := url.PathUnescape(escape)
		switch {
		case uri[i] != '%':
			out.WriteByte(uri[i])
			continue
		case err != nil:
			out.WriteString("%25") // left bare, it could form an escape with what is unescaped after it
			continue
		case plain[0] < 0x80 && InWord(rune(plain[0])) || strings.Contains("-_.!~*'()", plain):
			out.WriteString(plain)
		default:
			out.WriteString(strings.ToUpper(escape))
		}
		i += 2
	}
	return out.String()
}

func (id MCDataID) String() string { return id.uri }

// IsZero reports whether id names nobody.
func (id MCDataID) IsZero() bool { return id.uri == "" }

// MarshalText writes the URI.
func (id MCDataID) MarshalText() ([]byte, error) { return []byte(id.uri), nil }

// UnmarshalText reads a stored ID as it stands. Input goes through ParseMCDataID.
func (id *MCDataID) UnmarshalText(text []byte) error {
	id.uri = string(text)
	return nil
}
