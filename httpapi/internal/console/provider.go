package console

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"mcstore.example/mcstore/internal/auth/tokens"
)

const (
	issuerTimeout = 15 * time.Second
	// discoveryLife is how long the issuer's endpoints are remembered.
	discoveryLife = time.Minute
)

// A provider is the issuer, as a client of the authorisation code flow sees it (OpenID Connect Core §3.1).
type provider struct {
	options    Options
	client     *http.Client
	idTokens   *oidc.IDTokenVerifier
	discovered atomic.Pointer[discovery]
}

type discovery struct {
	endpoint oauth2.Endpoint
	at       time.Time
}

// An attempt is a sign-in that has gone to the issuer.
type attempt struct {
	State    string `json:"state"`
	Nonce    string `json:"nonce"`
	Verifier string `json:"verifier"` // RFC 7636
	Next     string `json:"next"`
}

func newAttempt(next string) attempt {
	return attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier(), Next: next}
}

func newProvider(options Options, keys oidc.KeySet) (*provider, error) {
	client, err := tokens.IssuerClient(options.Issuer)
	if err != nil {
		return nil, fmt.Errorf("--console-client-id needs the issuer's URL as --issuer: %w", err)
	}
	client.Timeout = issuerTimeout
	if len(options.Scopes) == 0 {
		options.Scopes = []string{tokens.AuditorScope, tokens.AdminScope}
	}
	if !slices.Contains(options.Scopes, oidc.ScopeOpenID) {
		options.Scopes = append([]string{oidc.ScopeOpenID}, options.Scopes...)
	}
	return &provider{options: options, client: client, idTokens: oidc.NewVerifier(options.Issuer, keys, &oidc.Config{
		ClientID: options.ClientID,
		SupportedSigningAlgs: []string{
			oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
		},
	})}, nil
}

// config asks the issuer only when someone signs in, so that a node starts while it is down.
func (p *provider) config(ctx context.Context, callback string) (*oauth2.Config, error) {
	known := p.discovered.Load()
	if known == nil || time.Since(known.at) > discoveryLife {
		found, err := oidc.NewProvider(oidc.ClientContext(ctx, p.client), p.options.Issuer)
		if err != nil {
			return nil, fmt.Errorf("OpenID Connect discovery: %w", err)
		}
		known = &discovery{found.Endpoint(), time.Now()}
		p.discovered.Store(known)
	}
	o := p.options
	config := &oauth2.Config{ClientID: o.ClientID, ClientSecret: o.ClientSecret, Endpoint: known.endpoint, RedirectURL: callback, Scopes: o.Scopes}
	if o.ClientSecret == "" {
		config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return config, nil
}

// begin returns the URL at which the person signs in.
func (p *provider) begin(ctx context.Context, callback string, a attempt) (string, error) {
	config, err := p.config(ctx, callback)
	if err != nil {
		return "", err
	}
	return config.AuthCodeURL(a.State, oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)), nil
}

// redeem returns the access token for a code, if the ID token beside it belongs to the attempt.
func (p *provider) redeem(ctx context.Context, callback, code string, a attempt) (string, error) {
	config, err := p.config(ctx, callback)
	if err != nil {
		return "", err
	}
	token, err := config.Exchange(oidc.ClientContext(ctx, p.client), code, oauth2.VerifierOption(a.Verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok { // its text may quote the code
		return "", fmt.Errorf("the token endpoint answered %s, error %.64q", refusal.Response.Status, refusal.ErrorCode)
	} else if err != nil {
		return "", fmt.Errorf("redeem the code: %w", err)
	}
	raw, _ := token.Extra("id_token").(string)
	id, err := p.idTokens.Verify(ctx, raw)
	switch {
	case err != nil:
		return "", fmt.Errorf("check the ID token: %w", err)
	case id.Nonce != a.Nonce:
		return "", errors.New("the ID token has the nonce of another sign-in")
	}
	return token.AccessToken, nil
}
