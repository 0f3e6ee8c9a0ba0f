package tokens

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"
)

var (
	errBoundToKey         = errors.New("it is bound to a key (cnf), and the store checks no proof of that key; ask the issuer for a bearer token")
	errBoundToCertificate = errors.New("it is bound to a client certificate (cnf) that this connection did not show")
)

type connectionKey struct{}

// WithConnection tells [Verifier.Verify] how a token came. Without it, a token that is bound to a certificate is refused.
func WithConnection(ctx context.Context, connection *tls.ConnectionState) context.Context {
	if connection == nil || len(connection.PeerCertificates) == 0 {
		return ctx
	}
	return context.WithValue(ctx, connectionKey{}, connection)
}

// boundCertificate returns the thumbprint of the certificate that must come with the token (RFC 8705 §3.1),
// or "" for a bearer token. Any other binding (RFC 7800, RFC 9449 §6) is an error.
func (c claims) boundCertificate() (string, error) {
	var methods map[string]json.RawMessage
	if c.has("cnf") && json.Unmarshal(c.all["cnf"], &methods) != nil {
		return "", errBoundToKey
	}
	if len(methods) == 0 {
		return "", nil
	}
	var thumbprint string
	_ = json.Unmarshal(methods["x5t#S256"], &thumbprint) // it stays empty for any other method
	if thumbprint = strings.TrimRight(thumbprint, "="); len(methods) > 1 || thumbprint == "" {
		return "", errBoundToKey
	}
	return thumbprint, nil
}

// checkBinding runs at each use of a token, since a cached one may come back on another connection.
func (id Identity) checkBinding(ctx context.Context) error {
	if id.thumbprint == "" {
		return nil
	}
	if connection, ok := ctx.Value(connectionKey{}).(*tls.ConnectionState); ok {
		sum := sha256.Sum256(connection.PeerCertificates[0].Raw)
		if base64.RawURLEncoding.EncodeToString(sum[:]) == id.thumbprint {
			return nil
		}
	}
	return errBoundToCertificate
}
