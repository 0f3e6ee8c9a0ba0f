package vault

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"

	"github.com/minio/sio"
)

// A blob is DARE 2.0 chunks under a key of its own, then a footer:
//
//	salt | tag | magic
//
// The salt gives the key. The tag binds the salt, and so the chunks, to the
// payload's name and size. Those are known only at the end of the stream, which
// is why this is not a header.
const (
	blobPrefix = "payloads/"

	chunkSize     = 64 << 10 // fixed by DARE
	chunkOverhead = 32
	sealedChunk   = chunkSize + chunkOverhead

	magic      = "mcsp\x01" // ends with the format version
	saltSize   = 32
	footerSize = saltSize + sha256.Size + len(magic)
)

var validName = regexp.MustCompile(`^[0-9a-f]{64}$`)

func checkName(name string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("payload name %q: want 64 lower-case hexadecimal digits", name)
	}
	return nil
}

func blobName(name string) string { return blobPrefix + name[:2] + "/" + name }

// chunksSize is the stored length of content, up to the footer.
func chunksSize(content int64) int64 {
	return content + (content+chunkSize-1)/chunkSize*chunkOverhead
}

func contentSize(blob int64) int64 {
	chunks := blob - int64(footerSize)
	return max(0, chunks-(chunks+sealedChunk-1)/sealedChunk*chunkOverhead)
}

func (v *Vault) footer(salt []byte, name string, size int64) []byte {
	bound := binary.BigEndian.AppendUint64(slices.Concat([]byte(magic), salt, []byte(name)), uint64(size))
	return slices.Concat(salt, keyedHash(v.footerKey, bound), []byte(magic))
}

// cipher configures a stream that starts at a chunk.
func (v *Vault) cipher(salt []byte, chunk int64) sio.Config {
	return sio.Config{
		MinVersion:     sio.Version20,
		MaxVersion:     sio.Version20,
		CipherSuites:   []byte{sio.AES_256_GCM},
		Key:            keyedHash(v.cipherKey, salt),
		SequenceNumber: uint32(chunk),
	}
}

func keyedHash(key, data []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(data)
	return mac.Sum(nil)
}
