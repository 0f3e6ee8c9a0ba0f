package keys

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

const masterLabel = "mcstore-master-key-1:"

// Master is the one secret kept outside the blob store. It only ever wraps the
// root secret.
type Master struct{ key *[keySize]byte }

// String keeps the key out of logs.
func (Master) String() string { return "(master key)" }

// LoadMaster reads a master key file. A missing one gives fs.ErrNotExist; ask
// Exists before making a new key in its place.
func LoadMaster(path string) (Master, error) {
	text, err := smallfile.ReadText(path)
	if err != nil {
		return Master{}, fmt.Errorf("read the master key: %w", err)
	}
	master, ok := parseMaster(string(text))
	if !ok {
		return Master{}, fmt.Errorf("%s is not a master key file: want %q and %d hexadecimal digits", path, masterLabel, 2*keySize)
	}
	return master, nil
}

// parseMaster forgives what editors and secret managers add to a line of text.
func parseMaster(text string) (Master, bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	digits, labelled := strings.CutPrefix(text, masterLabel)
	key, err := hex.DecodeString(digits)
	if !labelled || err != nil || len(key) != keySize {
		return Master{}, false
	}
	return Master{(*[keySize]byte)(key)}, true
}

// CreateMaster writes a new random key to a file that only its owner can read,
// in a folder that exists. The file is whole and durable on return. It never
// replaces a file: on fs.ErrExist, call LoadMaster.
func CreateMaster(path string) (Master, error) {
	key := random(keySize)
	if err := createFile(path, masterLabel+hex.EncodeToString(key)+"\n"); err != nil {
		return Master{}, fmt.Errorf("create the master key %s: %w", path, err)
	}
	return Master{(*[keySize]byte)(key)}, nil
}

func createFile(path, text string) error {
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer folder.Close()
	draft, err := os.CreateTemp(folder.Name(), ".master-key-")
	if err != nil {
		return err
	}
	_, err = draft.WriteString(text)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Link(draft.Name(), path)
	}
	return errors.Join(err, os.Remove(draft.Name()), folder.Sync())
}
