package tokens

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/go-jose/go-jose/v4/jwt"
)

const (
	// leeway is the most that TS 33.180 annex B allows clocks to differ.
	leeway       = 30 * time.Second
	maxNameBytes = 1024
)

// claims is the payload of a token whose signature has been checked.
type claims struct {
	registered jwt.Claims
	// all serves the claims whose names the operator chooses.
	all    map[string]json.RawMessage
	scopes []string
}

func parseClaims(payload []byte) (claims, error) {
	var c claims
	if json.Unmarshal(payload, &c.all) != nil || json.Unmarshal(payload, &c.registered) != nil {
		return claims{}, errors.New("its claims are malformed")
	}
	c.scopes = strings.Fields(strings.Join(slices.Concat(c.values("scope"), c.values("scp")), " "))
	return c, nil
}

// check applies RFC 7519 §4.1. An empty issuer or audience is not checked.
func (c claims) check(now time.Time, p policy) error {
	switch r := c.registered; {
	case r.Expiry == nil:
		return errors.New("it has no exp claim")
	case !now.Before(r.Expiry.Time().Add(leeway)):
		return errors.New("it has expired")
	case r.NotBefore != nil && now.Add(leeway).Before(r.NotBefore.Time()):
		return errors.New("it is not valid yet")
	case p.issuer != "" && r.Issuer != p.issuer:
		return errors.New("its iss claim does not name the trusted issuer")
	case p.audience != "" && len(r.Audience) == 0 && !p.audienceOptional:
		return errors.New("it has no aud claim, which --audience requires unless --audience-optional is set")
	case p.audience != "" && len(r.Audience) > 0 && !r.Audience.Contains(p.audience):
		return errors.New("its aud claim does not name this server")
	}
	return nil
}

func (c claims) identity(p policy) (Identity, error) {
	id := Identity{MCDataID: c.text("mcdata_id"), ClientID: c.clientID(), Expires: c.registered.Expiry.Time()}
	id.Name = cmp.Or(id.MCDataID, c.registered.Subject, id.ClientID)
	if id.Name == "" {
		return Identity{}, errors.New("it has none of the claims mcdata_id, sub and client_id")
	}
	if !recordable(id.Name) || !recordable(id.ClientID) {
		return Identity{}, fmt.Errorf("a name in it is not plain text of at most %d bytes", maxNameBytes)
	}
	// An ID token has mcdata_id too; only the scope makes this an access token.
	if id.MCDataID != "" && c.hasScope(UserScope) {
		id.Roles = []Role{User}
	}
	lacksAudience := p.audience != "" && len(c.registered.Audience) == 0
	return p.grant(id, c.names(), c.claimedBoxes(p.auditBoxesClaim), func(r Rule) bool {
		if lacksAudience {
			r = r.withoutPersonalClaims()
		}
		return r.matchesToken(c)
	}), nil
}

// recordable reports whether name can go into an event, XML and a log line
// as it is. U+FFFD stands for bytes that were not text.
func recordable(name string) bool {
	return len(name) <= maxNameBytes && !strings.ContainsFunc(name, func(r rune) bool {
		return unicode.IsControl(r) || r >= unicode.ReplacementChar && r <= 0xFFFF
	})
}

func (c claims) has(name string) bool { return c.all[name] != nil }

func (c claims) hasScope(scope string) bool { return slices.Contains(c.scopes, scope) }

func (c claims) clientID() string { return cmp.Or(c.text("client_id"), c.text("azp")) }

// text returns a claim that is a string, or "".
func (c claims) text(name string) string {
	var s string
	if json.Unmarshal(c.all[name], &s) != nil {
		return ""
	}
	return s
}

// values returns a claim that is a string, a list of strings or true.
func (c claims) values(name string) []string {
	raw, _ := lookUp(c.all, name)
	return valuesOf(raw)
}

func valuesOf(raw json.RawMessage) []string {
	if string(raw) == "true" {
		return []string{"true"}
	}
	var oneOrMany jwt.Audience
	if json.Unmarshal(raw, &oneOrMany) != nil {
		return nil
	}
	return oneOrMany
}

// lookUp tries the whole name first, since claims named by a URL have dots too.
func lookUp(object map[string]json.RawMessage, name string) (json.RawMessage, bool) {
	if raw, found := object[name]; found {
		return raw, true
	}
	for i, r := range name {
		var inner map[string]json.RawMessage
		if r == '.' && json.Unmarshal(object[name[:i]], &inner) == nil {
			if raw, found := lookUp(inner, name[i+1:]); found {
				return raw, true
			}
		}
	}
	return nil, false
}
