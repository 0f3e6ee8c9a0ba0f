package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
)

// tokenFlags adds the flags that say whom to trust. The result completes c once they are parsed.
func tokenFlags(flags *pflag.FlagSet, c *tokens.Config) (finish func() error) {
	flags.StringVar(&c.Issuer, "issuer", "", "`URL` of the token issuer; its keys are found by OpenID Connect discovery unless given")
	flags.StringVar(&c.JWKSURL, "issuer-jwks", "", "`URL` of the issuer's key set")
	flags.StringArrayVar(&c.KeyFiles, "issuer-key", nil, "`FILE` of the issuer's public keys, PEM or JWKS (repeatable)")
	flags.StringVar(&c.Audience, "audience", "", "`NAME` that a token's aud must include")
	flags.BoolVar(&c.AudienceOptional, "audience-optional", false, "also accept a token with no aud, as MCData clients may have; only its scope and its client give roles")
	flags.BoolVar(&c.ProxyChecksBinding, "proxy-checks-token-binding", false, "accept tokens that are bound to a key or a certificate (cnf), as a proxy in front checks the proof")

	roles := []struct {
		flag, scope string
		rule        *tokens.Rule
		matches     []string
	}{
		{flag: "server-role", scope: tokens.ServerScope, rule: &c.Server},
		{flag: "content-server-role", scope: tokens.ContentServerScope, rule: &c.ContentServer},
		{flag: "auditor-role", scope: tokens.AuditorScope, rule: &c.Auditor},
		{flag: "admin-role", scope: tokens.AdminScope, rule: &c.Admin},
	}
	for i := range roles {
		flags.StringArrayVar(&roles[i].matches, roles[i].flag, nil, "`MATCH` that gives the role: "+matchForms+
			" (repeatable; default scope:"+roles[i].scope+")")
	}
	var auditBoxes []string
	flags.StringArrayVar(&auditBoxes, "audit-box", nil, "`AUDITOR=MCDATA_ID` limits an auditor to the boxes so listed; * is every box (repeatable)")
	flags.BoolVar(&c.RequireAuditScope, "require-audit-scope", false, "give no box to an auditor whom neither --audit-box nor their token gives any")
	flags.StringVar(&c.AuditBoxesClaim, "audit-boxes-claim", tokens.DefaultAuditBoxesClaim, "`NAME` of the claim that limits an auditor to some boxes")

	return func() error {
		for _, role := range roles {
			for _, match := range role.matches {
				if !addMatch(role.rule, match) {
					return fmt.Errorf("--%s %q: write it as %s", role.flag, match, matchForms)
				}
			}
		}
		c.AuditBoxes = map[string][]string{}
		for _, pair := range auditBoxes {
			auditor, box, err := parseAuditBox(pair)
			if err != nil {
				return fmt.Errorf("--audit-box %q: write it as AUDITOR=MCDATA_ID: %w", pair, err)
			}
			c.AuditBoxes[auditor] = append(c.AuditBoxes[auditor], box)
		}
		return nil
	}
}

// parseAuditBox cuts at the first equals sign that a box follows, since a certificate's subject has some of its own.
func parseAuditBox(pair string) (auditor, box string, err error) {
	err = errors.New("it has no equals sign")
	for i, r := range pair {
		if r != '=' {
			continue
		}
		if auditor, box = strings.TrimSpace(pair[:i]), strings.TrimSpace(pair[i+1:]); auditor == "" {
			return "", "", errors.New("it names no auditor")
		}
		if box == tokens.AllBoxes {
			return auditor, box, nil
		}
		var id domain.MCDataID
		if id, err = domain.ParseMCDataID(box); err != nil {
			continue
		}
		// Read as one name, a list or a pattern would limit nobody. Only a certificate's subject has commas.
		if strings.Contains(auditor, "*") && !strings.HasPrefix(auditor, "*.") || strings.Contains(auditor, ",") && !strings.Contains(auditor, "=") {
			return "", "", errors.New("give the flag once for each auditor, with no wildcard")
		}
		return auditor, id.String(), nil
	}
	return "", "", err
}

const matchForms = "scope:NAME, client:ID, claim:NAME=VALUE or certificate:NAME"

func addMatch(rule *tokens.Rule, match string) bool {
	kind, value, _ := strings.Cut(match, ":")
	kind, value = strings.TrimSpace(kind), strings.TrimSpace(value)
	list, known := map[string]*[]string{
		"scope": &rule.Scopes, "client": &rule.ClientIDs, "claim": &rule.Claims, "certificate": &rule.CertificateNames,
	}[strings.ToLower(kind)]
	if !known || value == "" {
		return false
	}
	*list = append(*list, value)
	return true
}
