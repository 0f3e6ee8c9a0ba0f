package tokens

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

const (
	devKeyFile    = "dev-issuer.key"
	devIssuerName = "mcstore-dev"
)

var devScopes = map[Role]string{User: UserScope, Server: ServerScope, Auditor: AuditorScope, Admin: AdminScope}

// DevIssuer signs tokens for development with a key in the data directory.
// Only a verifier that has it as [Config.Dev] trusts them.
type DevIssuer struct{ key jose.JSONWebKey }

// OpenDevIssuer loads the key in dir, creating both on first use. Processes
// that race to create it end up with the same key.
func OpenDevIssuer(dir string) (*DevIssuer, error) {
	path := filepath.Join(dir, devKeyFile)
	content, err := smallfile.ReadText(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err = createDevKey(path); err == nil {
			content, err = smallfile.ReadText(path)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("open the development token key: %w", err)
	}
	if block, _ := pem.Decode(content); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if key, ok := parsed.(ed25519.PrivateKey); ok {
			return &DevIssuer{jose.JSONWebKey{Key: key, KeyID: devIssuerName}}, nil
		}
	}
	return nil, fmt.Errorf("%s is not an Ed25519 private key: delete it to have a new one made, which ends all development tokens", path)
}

// createDevKey links a finished file into place, which fails if another process was first.
func createDevKey(path string) error {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+devKeyFile+"-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := errors.Join(pem.Encode(file, &pem.Block{Type: "PRIVATE KEY", Bytes: der}), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Link(file.Name(), path); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// Issue signs a token that gives the caller named id one role for ttl. For a
// User, id is the MCData ID.
func (d *DevIssuer) Issue(role Role, id string, ttl time.Duration) (string, error) {
	role, err := ParseRole(string(role))
	if err != nil {
		return "", err
	}
	return d.issue(devScopes[role], id, ttl)
}

// IssueContentServer signs a token for a Server that is a content server.
func (d *DevIssuer) IssueContentServer(id string, ttl time.Duration) (string, error) {
	return d.issue(ContentServerScope, id, ttl)
}

func (d *DevIssuer) issue(scope, id string, ttl time.Duration) (string, error) {
	if id == "" || !recordable(id) {
		return "", fmt.Errorf("a token needs a name of 1 to %d bytes of plain text, such as sip:alice@example.org", maxNameBytes)
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: d.key}, new(jose.SignerOptions).WithType("JWT"))
	if err != nil {
		return "", fmt.Errorf("sign a token: %w", err)
	}
	now := time.Now()
	payload := struct {
		jwt.Claims
		Scope    string `json:"scope"`
		ClientID string `json:"client_id"`
		MCDataID string `json:"mcdata_id,omitempty"`
	}{
		Claims:   jwt.Claims{Issuer: devIssuerName, Subject: id, IssuedAt: jwt.NewNumericDate(now), Expiry: jwt.NewNumericDate(now.Add(ttl))},
		Scope:    scope,
		ClientID: devIssuerName,
	}
	if scope == UserScope {
		payload.MCDataID = id
	}
	return jwt.Signed(signer).Claims(payload).Serialize()
}
