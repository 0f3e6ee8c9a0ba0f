// Package merkle is the Merkle tree over the event log (RFC 6962) and the signed statements about
// it, in the formats that docs/evidence.md describes. It knows nothing of where a store keeps things.
package merkle

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

const maxSignedBytes = 64 << 10

// ReadSigned reads a key, a checkpoint or another signed statement, and refuses what is too long for one.
func ReadSigned(r io.Reader) ([]byte, error) {
	return smallfile.ReadAll(r, maxSignedBytes)
}

var strictBase64 = base64.StdEncoding.Strict()

// Key is the public key of a store.
type Key struct {
	text     string
	verifier note.Verifier
}

// ParseKey reads what String wrote.
func ParseKey(text string) (Key, error) {
	text = tidy(text)
	verifier, err := note.NewVerifier(text)
	if err != nil {
		return Key{}, fmt.Errorf("not a public key as /audit/v1/key gives it: %w", err)
	}
	return Key{text, verifier}, nil
}

// tidy forgives what mail programs, editors and shells do to text: its encoding, its line ends, and blanks round its lines.
func tidy(text string) string {
	var lines []string
	for line := range strings.Lines(string(smallfile.Text([]byte(text)))) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

// signatureLine matches the dash that begins a signature in whatever form a code page has left it, such as the ΓÇö of
// PowerShell's redirection. The dash is not signed.
var signatureLine = regexp.MustCompile(`(?m)^\S+ (\S+ [A-Za-z0-9+/]+=*)$`)

// tidyNote is tidy for a signed note.
func tidyNote(signed []byte) []byte {
	text := tidy(string(signed))
	signatures := max(strings.LastIndex(text, "\n\n"), 0)
	return []byte(text[:signatures] + signatureLine.ReplaceAllString(text[signatures:], "— $1") + "\n")
}

func (k Key) String() string { return k.text }

// Origin names the store, for as long as it exists.
func (k Key) Origin() string { return k.verifier.Name() }

// Open returns the text of a statement, if every byte of it is as the key's Signer wrote it.
func (k Key) Open(signed []byte) (string, error) {
	n, err := k.open(signed)
	if err != nil {
		return "", err
	}
	// A note may carry others' signatures, and base64 has bits to spare.
	signature, err := strictBase64.DecodeString(n.Sigs[0].Base64)
	if err != nil || string(signed) != fmt.Sprintf("%s\n— %s %s\n", n.Text, k.Origin(), strictBase64.EncodeToString(signature)) {
		return "", errors.New("its signature lines were altered")
	}
	return n.Text, nil
}

func (k Key) open(signed []byte) (*note.Note, error) {
	n, err := note.Open(signed, note.VerifierList(k.verifier))
	if _, unknown := errors.AsType[*note.UnverifiedNoteError](err); unknown {
		return nil, fmt.Errorf("it is not signed by %s: it comes from another store, or the key does", k.Origin())
	}
	if _, invalid := errors.AsType[*note.InvalidSignatureError](err); invalid {
		return nil, fmt.Errorf("it was altered after signing: %w", err)
	}
	if err != nil {
		return nil, fmt.Errorf("it is not a signed statement; it is empty, cut short, damaged or another file: %w", err)
	}
	return n, nil
}

// Checkpoint is a store's signed statement of how many events its log holds, and of their tree's root.
type Checkpoint struct {
	Size   int64
	Root   tlog.Hash
	Signed []byte
}

// OpenCheckpoint checks the store's signature on a checkpoint. Witnesses may have added theirs.
func (k Key) OpenCheckpoint(signed []byte) (Checkpoint, error) {
	signed = tidyNote(signed)
	n, err := k.open(signed)
	if err != nil {
		return Checkpoint{}, err
	}
	c := Checkpoint{Signed: signed}
	lines := strings.Split(n.Text, "\n")
	if len(lines) < 4 || lines[0] != k.Origin() {
		return Checkpoint{}, errors.New("it is signed, but is no checkpoint")
	}
	if c.Size, err = strconv.ParseInt(lines[1], 10, 63); err != nil || c.Size < 0 {
		return Checkpoint{}, errors.New("its size is not a number of events")
	}
	if c.Root, err = tlog.ParseHash(lines[2]); err != nil {
		return Checkpoint{}, fmt.Errorf("its root: %w", err)
	}
	return c, nil
}

// Signer speaks for a store.
type Signer struct {
	Key
	private ed25519.PrivateKey
}

// NewSigner returns the signer of the store whose keys.Ring.Derive is given. It is the
// same on every node, after a restore and after a rotation of the master key.
func NewSigner(derive func(purpose string) []byte) (*Signer, error) {
	private := ed25519.NewKeyFromSeed(derive("checkpoint signatures"))
	origin := "mcstore/" + hex.EncodeToString(derive("checkpoint origin")[:12])
	text, err := note.NewEd25519VerifierKey(origin, ed25519.PublicKey(private[ed25519.SeedSize:]))
	if err != nil {
		return nil, err
	}
	key, err := ParseKey(text)
	return &Signer{key, private}, err
}

// Sign signs lines of text. The first must say what kind of statement it is, so that none passes for another.
func (s *Signer) Sign(text string) ([]byte, error) {
	return note.Sign(&note.Note{Text: text}, noteSigner{s.verifier, s.private})
}

// Checkpoint signs the state of a tree.
func (s *Signer) Checkpoint(size int64, tiles Tiles) (Checkpoint, error) {
	root, err := tlog.TreeHash(size, tiles)
	if err != nil {
		return Checkpoint{}, err
	}
	signed, err := s.Sign(fmt.Sprintf("%s\n%d\n%s\n", s.Origin(), size, root))
	return Checkpoint{Size: size, Root: root, Signed: signed}, err
}

type noteSigner struct {
	note.Verifier
	private ed25519.PrivateKey
}

func (s noteSigner) Sign(message []byte) ([]byte, error) {
	return ed25519.Sign(s.private, message), nil
}
