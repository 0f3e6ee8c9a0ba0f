package tokens

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// policy turns what a caller has proved into roles.
type policy struct {
	server, contentServer, auditor, admin Rule
	auditBoxesClaim                       string
	auditScopes                           *auditScopes

	issuer, audience, publicURL, consoleClient string
	audienceOptional, proxyChecksBinding       bool
}

func newPolicy(config Config) policy {
	return policy{
		server:             config.Server.orScope(ServerScope),
		contentServer:      config.ContentServer.orScope(ContentServerScope),
		auditor:            config.Auditor.orScope(AuditorScope),
		admin:              config.Admin.orScope(AdminScope),
		auditBoxesClaim:    cmp.Or(strings.TrimSpace(config.AuditBoxesClaim), DefaultAuditBoxesClaim),
		auditScopes:        newAuditScopes(config),
		issuer:             config.Issuer,
		audience:           config.Audience,
		publicURL:          strings.TrimSuffix(config.PublicURL, "/"),
		consoleClient:      config.ConsoleClientID,
		audienceOptional:   config.AudienceOptional,
		proxyChecksBinding: config.ProxyChecksBinding,
	}
}

func (p policy) check() error {
	return errors.Join(p.server.check("server"), p.contentServer.check("content server"), p.auditor.check("auditor"), p.admin.check("admin"),
		p.auditScopes.check())
}

func (p policy) rules() []Rule { return []Rule{p.server, p.contentServer, p.auditor, p.admin} }

// grant adds the roles whose rules the caller matches. claimedBoxes is nil if
// the caller's credential sets no limit.
func (p policy) grant(id Identity, names callerNames, claimedBoxes []string, matches func(Rule) bool) Identity {
	id.ContentServer = matches(p.contentServer)
	if id.ContentServer || matches(p.server) {
		id.Roles = append(id.Roles, Server)
	}
	if matches(p.auditor) {
		if boxes, some := p.auditScopes.of(id.Name, names, claimedBoxes); some {
			id.Roles, id.AuditBoxes = append(id.Roles, Auditor), boxes
		}
	}
	if matches(p.admin) {
		id.Roles = append(id.Roles, Admin)
	}
	return id
}

func (r Rule) entries() []string {
	return slices.Concat(r.Scopes, r.ClientIDs, r.Claims, r.CertificateNames)
}

func (r Rule) orScope(scope string) Rule {
	if len(r.entries()) == 0 {
		return Rule{Scopes: []string{scope}}
	}
	return r
}

func (r Rule) check(role string) error {
	if slices.Contains(r.entries(), "") {
		return fmt.Errorf("the rule for the %s role has an empty entry: remove it", role)
	}
	for _, claim := range r.Claims {
		if name, value, _ := strings.Cut(claim, "="); name == "" || value == "" {
			return fmt.Errorf("the rule for the %s role has the claim %q: write it as NAME=VALUE", role, claim)
		}
	}
	return nil
}

// withoutPersonalClaims leaves the entries that say what a token is for.
func (r Rule) withoutPersonalClaims() Rule {
	r.Claims = slices.DeleteFunc(slices.Clone(r.Claims), describesPerson)
	return r
}

func (r Rule) matchesToken(c claims) bool {
	hasClaim := func(claim string) bool {
		name, value, _ := strings.Cut(claim, "=")
		if name == "mcdata_id" {
			return slices.ContainsFunc(c.values(name), func(id string) bool { return canonical(id) == canonical(value) })
		}
		return slices.Contains(c.values(name), value)
	}
	return slices.ContainsFunc(r.Scopes, c.hasScope) || slices.Contains(r.ClientIDs, c.clientID()) || slices.ContainsFunc(r.Claims, hasClaim)
}

// certificateName returns the first of the rule's names that cert bears, or "".
func (r Rule) certificateName(cert *x509.Certificate) string {
	for _, name := range r.CertificateNames {
		for _, uri := range cert.URIs {
			if name == uri.String() {
				return name
			}
		}
		sameHost := func(host string) bool { return strings.EqualFold(host, name) }
		if slices.ContainsFunc(cert.DNSNames, sameHost) || name == cert.Subject.CommonName || name == cert.Subject.String() {
			return name
		}
	}
	return ""
}
