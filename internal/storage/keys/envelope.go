package keys

import (
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"fmt"

	"golang.org/x/crypto/chacha20poly1305"
)

const (
	keySize       = chacha20poly1305.KeySize
	nonceSize     = chacha20poly1305.NonceSizeX
	keyIDSize     = 4
	formatVersion = 1
	headerSize    = 1 + keyIDSize
	tombstoneSize = headerSize + nonceSize + chacha20poly1305.Overhead // an envelope with nothing in it
)

// sealer makes and opens envelopes, the one format of the root secret, content
// keys, tombstones and message content:
//
//	version | key id | nonce | ciphertext | tag
//
// XChaCha20-Poly1305 has nonces long enough to pick at random without limit.
// The key id only tells a wrong key from damage.
type sealer struct {
	id   []byte
	aead cipher.AEAD
}

func newSealer(secret []byte) *sealer {
	return &sealer{
		id:   derive(secret, "envelope id")[:keyIDSize],
		aead: must(chacha20poly1305.NewX(derive(secret, "envelope key"))),
	}
}

func (s *sealer) seal(plaintext, aad []byte) []byte {
	out := make([]byte, headerSize+nonceSize, headerSize+nonceSize+len(plaintext)+s.aead.Overhead())
	out[0] = formatVersion
	copy(out[1:], s.id)
	nonce := out[headerSize:]
	rand.Read(nonce)
	return s.aead.Seal(out, nonce, plaintext, aad)
}

// open returns wrongKey for an envelope that another key sealed.
func (s *sealer) open(envelope, aad []byte, wrongKey error) ([]byte, error) {
	switch {
	case len(envelope) > 0 && envelope[0] > formatVersion:
		return nil, fmt.Errorf("format %d: %w", envelope[0], ErrNewerFormat)
	case len(envelope) < headerSize+nonceSize || envelope[0] != formatVersion:
		return nil, ErrCorrupt
	case !bytes.Equal(envelope[1:headerSize], s.id):
		return nil, wrongKey
	}
	rest := envelope[headerSize:]
	plaintext, err := s.aead.Open(nil, rest[:nonceSize], rest[nonceSize:], aad)
	if err != nil {
		return nil, ErrCorrupt
	}
	return plaintext, nil
}

func derive(secret []byte, label string) []byte {
	return must(hkdf.Expand(sha256.New, secret, "mcstore 1 "+label, keySize))
}

func random(n int) []byte {
	b := make([]byte, n)
	rand.Read(b)
	return b
}

// must is for calls that fail only on a size, which here is a constant.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
