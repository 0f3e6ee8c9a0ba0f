package rest

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/accesslog"
)

// ownBox stands for the caller's MCData ID in a path.
const ownBox = "acr:auth"

// An Authenticator says who a caller is, as [tokens.Verifier] does.
type Authenticator interface {
	Verify(ctx context.Context, token string) (tokens.Identity, error)
	FromCertificate(verified *x509.Certificate) (tokens.Identity, bool)
}

// The gate is the one place where a request is admitted or refused.
type gate struct {
	tokens          Authenticator
	policy          func(context.Context, domain.MCDataID) (domain.Policy, error)
	access          *accesslog.Log
	servers, others rateLimiter
}

func newGate(config Config, limits Limits) *gate {
	return &gate{
		tokens:  config.Tokens,
		policy:  config.Policy,
		access:  config.AccessLog,
		servers: rateLimiter{perSecond: limits.ServerRequestRate},
		others:  rateLimiter{perSecond: limits.RequestRate},
	}
}

// admit applies the operation's rule. It fills in the Call's Caller, Actor and Box
// as it learns them, so that a refusal too knows who was refused and from where.
func (g *gate) admit(c *Call, box string) (err error) {
	rule := c.op.Access
	if rule == ByAnyone {
		return nil
	}
	if c.Caller, err = g.authenticate(c.Request); err != nil {
		return err
	}
	c.Actor.ID, c.Actor.Client = c.Caller.Name, c.Caller.ClientID
	var user domain.MCDataID
	if c.Caller.Has(tokens.User) {
		if user, err = domain.ParseMCDataID(c.Caller.MCDataID); err != nil {
			return invalidToken("its mcdata_id is not a URI")
		}
		c.Actor.ID = user.String()
	}
	if err := g.throttle(c); err != nil {
		return err
	}
	if c.op.boxVariable != "" {
		if c.Box, err = resolveBox(box, user); err != nil {
			return err
		}
	}
	role, err := g.authorise(c, rule, user)
	c.Actor.Role = string(role)
	return err
}

// authenticate answers as TS 24.482 §A.2.3 says. A token outranks a client certificate.
func (g *gate) authenticate(r *http.Request) (tokens.Identity, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if token = strings.TrimSpace(token); token != "" && strings.EqualFold(scheme, "Bearer") {
		caller, err := g.tokens.Verify(tokens.WithConnection(r.Context(), r.TLS), token)
		if errors.Is(err, tokens.ErrInvalid) {
			return caller, invalidToken(err.Error())
		}
		return caller, err
	}
	if r.TLS != nil && len(r.TLS.VerifiedChains) > 0 {
		if caller, ok := g.tokens.FromCertificate(r.TLS.VerifiedChains[0][0]); ok {
			return caller, nil
		}
	}
	return tokens.Identity{}, denied("send an access token as Authorization: Bearer").WithHeader("WWW-Authenticate", "Bearer")
}

func (g *gate) throttle(c *Call) error {
	limiter := &g.others
	if c.Caller.Has(tokens.Server) {
		limiter = &g.servers
	}
	if limiter.allow(c.Actor.ID) {
		return nil
	}
	return NewError(http.StatusTooManyRequests, "POL2005", "Too many requests: the limit is %1 a second", strconv.Itoa(limiter.perSecond)).
		WithHeader("Retry-After", retryAfterSeconds)
}

func resolveBox(text string, user domain.MCDataID) (domain.MCDataID, error) {
	switch {
	case !strings.EqualFold(text, ownBox):
		return domain.ParseMCDataID(text)
	case user.IsZero():
		return user, denied(ownBox + " needs the token of a user")
	}
	return user, nil
}

// authorise returns the role in which the rule admits the caller. Its refusal
// depends only on the caller and the rule, never on whether the box exists.
func (g *gate) authorise(c *Call, rule Rule, user domain.MCDataID) (tokens.Role, error) {
	caller := c.Caller
	asUser, asAuditor := rule.has(byUsers) && !user.IsZero(), rule.has(ByAuditor) && caller.Has(tokens.Auditor)
	switch {
	case asUser && rule.has(ByOwner) && user == c.Box:
		return tokens.User, nil
	case rule.has(ByServer) && caller.Has(tokens.Server), rule.has(ByContentServer) && caller.ContentServer:
		return tokens.Server, nil
	case rule.has(ByAdmin) && caller.Has(tokens.Admin):
		return tokens.Admin, nil
	case asAuditor && (c.Box.IsZero() || c.Audits(c.Box)):
		return tokens.Auditor, nil
	case asUser && rule.has(ByReadGrant|ByWriteGrant):
		if granted, err := g.granted(c, rule, user); granted || err != nil {
			return tokens.User, err
		}
	}
	if asUser || asAuditor {
		return "", denied("you have no right to do this in that box")
	}
	return "", NewError(http.StatusForbidden, "SVC2003", "Invalid access token: this operation is for %1", rule.String()).
		WithHeader("WWW-Authenticate", `Bearer error="insufficient_scope"`)
}

func (g *gate) granted(c *Call, rule Rule, user domain.MCDataID) (bool, error) {
	policy, err := g.policy(c.Context(), c.Box)
	if errors.Is(err, domain.ErrNoBox) {
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("look up grants: %w", err)
	}
	access := domain.WriteAccess
	if rule.has(ByReadGrant) {
		access = domain.ReadAccess
	}
	return policy.Allows(user, access, time.Now()), nil
}

// Audits reports whether the caller is an auditor whose scope includes the box.
func (c *Call) Audits(box domain.MCDataID) bool {
	scope := c.Caller.AuditBoxes
	return c.Caller.Has(tokens.Auditor) && (len(scope) == 0 || slices.ContainsFunc(scope, func(text string) bool {
		id, err := domain.ParseMCDataID(text)
		return err == nil && id == box
	}))
}

func invalidToken(reason string) *Error {
	return NewError(http.StatusUnauthorized, "SVC2003", "Invalid access token: %1", reason).
		WithHeader("WWW-Authenticate", `Bearer error="invalid_token"`)
}

func denied(reason string) *Error {
	return NewError(http.StatusForbidden, "POL2003", "Access denied: %1", reason)
}

// Names reports whether a box, as a URL in the request's body gives it, is the box of the request.
func (c *Call) Names(box string) bool {
	if strings.EqualFold(box, ownBox) {
		box = c.Caller.MCDataID
	}
	id, err := domain.ParseMCDataID(box)
	return err == nil && id == c.Box
}
