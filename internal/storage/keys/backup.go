package keys

import (
	"fmt"

	"golang.org/x/crypto/chacha20poly1305"
)

// Where keys are in the blob store. All of them are wrapped, so a backup copies them as they are.
const (
	BlobPrefix    = keysPrefix
	ContentPrefix = keysPrefix + "boxes/"
	RootBlob      = rootName
)

// IsTombstone reports whether a blob of that size under BlobPrefix stands for a destroyed key.
func IsTombstone(size int64) bool {
	return size == headerSize+nonceSize+chacha20poly1305.Overhead
}

// Unlock opens a copy of RootBlob with no blob store, and returns the Derive of its Ring.
func Unlock(rootBlob []byte, master Master) (derive func(purpose string) []byte, err error) {
	if master.key == nil {
		return nil, errNoMaster
	}
	root, err := newSealer(master.key[:]).open(rootBlob, []byte(rootName), ErrWrongMaster)
	if err != nil {
		return nil, fmt.Errorf("open the root secret: %w", err)
	}
	return (&Ring{root: root}).Derive, nil
}

// Equal reports whether two master keys are the same.
func (m Master) Equal(other Master) bool { return *m.key == *other.key }

// Save writes the key as CreateMaster does. It is fs.ErrExist if there is a file already.
func (m Master) Save(path string) error {
	if err := createFile(path, fmt.Sprintf("%s%x\n", masterLabel, m.key[:])); err != nil {
		return fmt.Errorf("save the master key as %s: %w", path, err)
	}
	return nil
}
