package tokens

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

const minRSABits = 2048

var errNoKeys = fmt.Errorf("there is no public signing key: give RSA (%d bits or more), ECDSA or Ed25519 keys as PEM or JWKS", minRSABits)

// keySet holds public keys that may sign tokens.
type keySet []jose.JSONWebKey

// verify returns the payload of a token that one of the keys signed.
func (s keySet) verify(token *jose.JSONWebSignature) ([]byte, error) {
	header := token.Signatures[0].Header
	for _, key := range s {
		if !agree(key.KeyID, header.KeyID) || !agree(key.Algorithm, header.Algorithm) {
			continue
		}
		if payload, err := token.Verify(key.Key); err == nil {
			return payload, nil
		}
	}
	return nil, errSignature
}

// agree reports whether two optional values do not contradict each other.
func agree(a, b string) bool { return a == "" || b == "" || a == b }

func (s keySet) hasID(id string) bool {
	return id != "" && slices.ContainsFunc(s, func(key jose.JSONWebKey) bool { return key.KeyID == id })
}

func readKeyFile(path string) (keySet, error) {
	content, err := smallfile.Read(path, smallfile.MaxTextBytes)
	if err != nil {
		return nil, err
	}
	return parseKeys(content)
}

// parseKeys reads PEM or a JWKS.
func parseKeys(content []byte) (keySet, error) {
	content = smallfile.Text(content)
	parse := parsePEM
	if bytes.HasPrefix(bytes.TrimSpace(content), []byte("{")) {
		parse = parseJWKS
	}
	keys, err := parse(content)
	if err != nil {
		return nil, err
	}
	if keys = slices.DeleteFunc(keys, unfit); len(keys) == 0 {
		return nil, errNoKeys
	}
	return keys, nil
}

func unfit(key jose.JSONWebKey) bool {
	if !agree(key.Use, "sig") {
		return true
	}
	switch public := key.Key.(type) {
	case *rsa.PublicKey:
		return public.N.BitLen() < minRSABits
	case *ecdsa.PublicKey, ed25519.PublicKey:
		return false
	}
	return true
}

// parseJWKS skips keys that it does not understand (RFC 7517 §5), and takes a lone JWK too.
func parseJWKS(content []byte) (keySet, error) {
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := json.Unmarshal(content, &set); err != nil {
		return nil, fmt.Errorf("the JWKS is malformed: %w", err)
	}
	if set.Keys == nil {
		set.Keys = []json.RawMessage{content}
	}
	var keys keySet
	for _, raw := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(raw) == nil {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func parsePEM(content []byte) (keySet, error) {
	var keys keySet
	for block, rest := pem.Decode(content); block != nil; block, rest = pem.Decode(rest) {
		key, err := publicKeyIn(block)
		if err != nil {
			return nil, fmt.Errorf("PEM block %q: %w", block.Type, err)
		}
		keys = append(keys, jose.JSONWebKey{Key: key})
	}
	return keys, nil
}

func publicKeyIn(block *pem.Block) (crypto.PublicKey, error) {
	switch block.Type {
	case "PUBLIC KEY":
		return x509.ParsePKIXPublicKey(block.Bytes)
	case "RSA PUBLIC KEY":
		return x509.ParsePKCS1PublicKey(block.Bytes)
	case "CERTIFICATE":
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, err
		}
		return cert.PublicKey, nil
	}
	return nil, errors.New("give a public key or a certificate; `openssl pkey -pubout` extracts the public half of a private key")
}
