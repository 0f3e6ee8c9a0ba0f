package tokens

import (
	"context"
	"net/http"

	"github.com/go-jose/go-jose/v4"
)

// IssuerClient returns a client that reaches only the origin of an issuer's URL, wherever a
// redirect or a discovery document points.
func IssuerClient(issuer string) (*http.Client, error) {
	source, err := newKeySource(issuer, "")
	if err != nil {
		return nil, err
	}
	return source.client, nil
}

// VerifySignature returns the payload of a JWT that the issuer signed, and checks none of its
// claims. It makes the Verifier an oidc.KeySet, so that ID tokens need the same keys as access tokens.
func (v *Verifier) VerifySignature(ctx context.Context, raw string) ([]byte, error) {
	token, err := jose.ParseSignedCompact(raw, algorithms)
	if err != nil {
		return nil, err
	}
	payload, err := v.static.verify(token)
	if err != nil && v.remote != nil {
		return v.remote.verify(ctx, token)
	}
	return payload, err
}
