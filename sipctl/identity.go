package sipctl

import (
	"regexp"
	"strings"

	"mcstore.example/mcstore/domain"
)

// addressPattern finds a URI in angle brackets or bare, and steps over a quoted display name.
var addressPattern = regexp.MustCompile(`(?i)"(?:[^"\\]|\\.)*"|<([^>]*)>|((?:sips?|tel):[^\s,;]+)`)

// identitiesIn lists the public user identities in a header value, each in one spelling and without parameters.
func identitiesIn(value string) (identities []string) {
	for _, match := range addressPattern.FindAllStringSubmatch(value, -1) {
		uri := match[1] + match[2]
		host := strings.LastIndexByte(uri, '@') + 1
		if end := strings.IndexAny(uri[host:], ";?"); end >= 0 && !strings.Contains(uri, ";phone-context=") {
			uri = uri[:host+end]
		}
		if id, err := domain.ParseMCDataID(uri); err == nil {
			identities = append(identities, id.String())
		}
	}
	return identities
}

// asserted lists who the SIP core says sent the request: a SIP URI, a tel URI or both (RFC 3325 §9.1).
func (r request) asserted() (identities []string) {
	for _, h := range r.GetHeaders("P-Asserted-Identity") {
		identities = append(identities, identitiesIn(h.Value())...)
	}
	return identities
}

// clientID gives an MCData client ID, which is a UUID URN, one spelling that can be stored.
func clientID(text string) (string, error) {
	const maxBytes = 255
	return strings.ToLower(text), domain.CheckLine("mcdata-client-id", text, maxBytes)
}
