package tokens

import (
	"errors"
	"slices"
	"strings"
)

// programName counts as the store's name in an aud claim while no audience is configured.
const programName = "mcstore"

var (
	errIDToken       = errors.New("it is an ID token; send the access token")
	errRefreshToken  = errors.New("it is a refresh token; send the access token")
	errOtherAudience = errors.New("it was issued for another application, so its claims give no role here; if its aud claim does name this store, the operator must set --audience")
)

// checkPurpose refuses a token that would give a role, but was not made for calling this store.
// An issuer signs ID tokens and other applications' tokens with the same keys, and puts the same groups in them.
func (c claims) checkPurpose(p policy) error {
	kind := strings.ToLower(c.text("typ") + c.text("token_use"))
	switch {
	case kind == "refresh" || kind == "offline":
		return errRefreshToken
	case kind == "id" || c.has("at_hash") || c.has("c_hash") || c.has("nonce") && len(c.scopes) == 0:
		return errIDToken
	case p.audience != "" || len(c.registered.Audience) == 0:
		// TS 33.180 annex B asks for no aud in an access token, and an ID token always has one.
		return nil
	case len(c.scopes) == 0 && !c.has("client_id") && c.registered.Audience.Contains(c.text("azp")) && c.registered.Subject != c.text("azp"):
		return errIDToken // about a person, and addressed to the client itself
	case !c.namesStore(p):
		return errOtherAudience
	}
	return nil
}

// namesStore reports whether a token's audience, scope or client is one that the store knows as its own.
func (c claims) namesStore(p policy) bool {
	isOwn := func(audience string) bool {
		return audience == programName || p.publicURL != "" && strings.EqualFold(strings.TrimSuffix(audience, "/"), p.publicURL)
	}
	isOwnScope := func(scope string) bool { return scope == UserScope || strings.HasPrefix(scope, programName+":") }
	if slices.ContainsFunc(c.registered.Audience, isOwn) || slices.ContainsFunc(c.scopes, isOwnScope) ||
		p.consoleClient != "" && c.clientID() == p.consoleClient {
		return true
	}
	return slices.ContainsFunc(p.rules(), func(r Rule) bool { return r.withoutPersonalClaims().matchesToken(c) })
}

// describesPerson reports whether a rule's claim would be the same in a token for any application.
func describesPerson(claim string) bool {
	name, _, _ := strings.Cut(claim, "=")
	return !slices.Contains([]string{"aud", "azp", "client_id", "appid", "cid", "scope", "scp"}, name)
}
