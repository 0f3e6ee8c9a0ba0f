package tokens

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"
)

const maxTokenBytes = 16 << 10

// algorithms has neither "none" nor HMAC, with which a public key could sign.
var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512,
	jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
}

var (
	// ErrInvalid means that the token is not to be trusted: answer 401. The
	// error's text says why, and quotes nothing from the token.
	ErrInvalid = errors.New("the token is not valid")

	// ErrUnavailable means that the token could not be judged, because the
	// issuer's keys could not be fetched: answer 503.
	ErrUnavailable = errors.New("the token issuer is unavailable")

	errSignature = errors.New("no trusted key signed it")
)

// Verifier authenticates callers. It is safe for concurrent use.
type Verifier struct {
	policy, devPolicy policy
	static, dev       keySet
	remote            *remoteKeys // Nil if no keys are fetched.
	cache             cache
	now               func() time.Time
}

// NewVerifier checks the configuration and loads the keys. An issuer that is
// down does not stop it: the keys are then fetched when a token needs them.
func NewVerifier(ctx context.Context, config Config) (*Verifier, error) {
	v := &Verifier{policy: newPolicy(config), devPolicy: newPolicy(Config{Issuer: devIssuerName}), now: time.Now}
	v.devPolicy.auditScopes = v.policy.auditScopes
	if err := v.policy.check(); err != nil {
		return nil, err
	}
	for _, path := range config.KeyFiles {
		keys, err := readKeyFile(path)
		if err != nil {
			return nil, fmt.Errorf("read the token keys in %s: %w", path, err)
		}
		v.static = append(v.static, keys...)
	}
	if config.Dev != nil {
		v.dev = keySet{config.Dev.key.Public()}
	}
	if config.JWKSURL != "" || config.Issuer != "" && len(v.static) == 0 {
		var err error
		if v.remote, err = newRemoteKeys(ctx, config.Issuer, config.JWKSURL); err != nil {
			return nil, fmt.Errorf("fetch the token keys of %s: %w", cmp.Or(config.JWKSURL, config.Issuer), err)
		}
	}
	if v.remote == nil && len(v.static)+len(v.dev) == 0 {
		return nil, errors.New("no token issuer is configured: name an OpenID Connect issuer, a JWKS URL or a key file")
	}
	if config.Audience == "" && slices.ContainsFunc(v.policy.rules(), func(r Rule) bool { return slices.ContainsFunc(r.Claims, describesPerson) }) {
		slog.WarnContext(ctx, "a role is given by a claim, so set --audience: without it, another application's token is refused only if it has an aud claim")
	}
	return v, nil
}

// Verify returns the caller that a bearer token stands for. A good token may
// give no role; answer that with 403. The error wraps [ErrInvalid] or
// [ErrUnavailable].
func (v *Verifier) Verify(ctx context.Context, raw string) (Identity, error) {
	id, found := v.cache.get(raw, v.now())
	var err error
	if !found {
		if id, err = v.verify(ctx, raw); err == nil {
			v.cache.put(raw, id, v.now())
		}
	}
	if err == nil {
		err = id.checkBinding(ctx)
	}
	switch {
	case errors.Is(err, ErrUnavailable):
		return Identity{}, err
	case err != nil:
		return Identity{}, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return id, nil
}

func (v *Verifier) verify(ctx context.Context, raw string) (Identity, error) {
	if len(raw) > maxTokenBytes {
		return Identity{}, fmt.Errorf("it is longer than %d bytes", maxTokenBytes)
	}
	token, err := jose.ParseSignedCompact(raw, algorithms)
	if err != nil {
		return Identity{}, errors.New("it is not a JWT signed with RSA, ECDSA or Ed25519")
	}
	if payload, err := v.dev.verify(token); err == nil {
		return v.identify(payload, v.devPolicy)
	}
	payload, err := v.static.verify(token)
	if err != nil && v.remote != nil {
		payload, err = v.remote.verify(ctx, token)
	}
	if err != nil {
		return Identity{}, err
	}
	return v.identify(payload, v.policy)
}

func (v *Verifier) identify(payload []byte, p policy) (Identity, error) {
	c, err := parseClaims(payload)
	if err != nil {
		return Identity{}, err
	}
	if err := c.check(v.now(), p); err != nil {
		return Identity{}, err
	}
	id, err := c.identity(p)
	if err == nil && len(id.Roles) > 0 {
		err = c.checkPurpose(p)
	}
	if err == nil && !p.proxyChecksBinding {
		id.thumbprint, err = c.boundCertificate()
	}
	return id, err
}

// FromCertificate returns the caller that a client certificate stands for, if
// a rule gives it a role. It does not check the signature: pass only the leaf
// of a chain that TLS has verified.
func (v *Verifier) FromCertificate(cert *x509.Certificate) (Identity, bool) {
	// A connection can outlive the certificate that opened it.
	if cert == nil || v.now().After(cert.NotAfter) {
		return Identity{}, false
	}
	p := v.policy
	name := cmp.Or(p.auditor.certificateName(cert), p.admin.certificateName(cert),
		p.contentServer.certificateName(cert), p.server.certificateName(cert))
	id := p.grant(Identity{Name: name, Expires: cert.NotAfter}, certificateNames(cert, name), nil, func(r Rule) bool { return r.certificateName(cert) != "" })
	if len(id.Roles) == 0 {
		return Identity{}, false
	}
	return id, true
}
