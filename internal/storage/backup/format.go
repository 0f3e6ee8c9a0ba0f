// Package backup copies the truth of a store, which is its log, its payloads and its wrapped keys,
// into one stream and out again. docs/backup.md describes the format.
package backup

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"time"

	"github.com/google/uuid"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/crypto/chacha20poly1305"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/storage/keys"
)

// The members of the tar stream.
const (
	formatName     = "format"
	rootName       = blobFolder + keys.RootBlob
	blobFolder     = "blobs/"
	logFolder      = "log/"
	checkpointName = "checkpoint.txt"
	manifestName   = "manifest.txt"
)

const (
	formatKind = "mcstore backup "
	// formatLine is the first member, and the first line of the manifest.
	formatLine = formatKind + "1\n"
	// maxSegmentBytes is far above a batch of the log, with the names of its streams.
	maxSegmentBytes = 8 * eventlog.MaxBatchBytes
)

// Summary is what a backup holds.
type Summary struct {
	Created  time.Time `json:"created"`
	Events   int64     `json:"events"`
	Payloads int64     `json:"payloads"`
	// Digest is of the names, sizes and bytes of all members before the manifest.
	Digest string `json:"digest"`

	Checkpoint merkle.Checkpoint `json:"-"`
}

func digestHeader(digest hash.Hash, name string, size int64) {
	fmt.Fprintf(digest, "%s\n%d\n", name, size)
}

// segments seals runs of events. An event keeps names of people and folders in clear, and a backup travels.
type segments struct{ aead cipher.AEAD }

func newSegments(derive func(purpose string) []byte) (segments, error) {
	aead, err := chacha20poly1305.NewX(derive("backup segments"))
	return segments{aead}, err
}

// With no stream, these start no goroutine, and their options are valid.
var (
	compressor, _   = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	decompressor, _ = zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxSegmentBytes), zstd.WithDecoderConcurrency(1))
)

// segmentName is that of the segment that follows a number of events.
func segmentName(before int64) string { return fmt.Sprintf("%s%016d", logFolder, before) }

func (s segments) seal(name string, records []eventlog.Record) []byte {
	var plain []byte
	for _, r := range records {
		for _, field := range [][]byte{r.ID[:], binary.BigEndian.AppendUint64(nil, r.Revision), []byte(r.Stream), []byte(r.Type), r.Data} {
			plain = append(binary.BigEndian.AppendUint32(plain, uint32(len(field))), field...)
		}
	}
	nonce := make([]byte, s.aead.NonceSize())
	rand.Read(nonce)
	return s.aead.Seal(nonce, nonce, compressor.EncodeAll(plain, nil), []byte(name))
}

var errSegment = errors.New("its events are damaged")

func (s segments) open(name string, sealed []byte) ([]eventlog.Record, error) {
	if len(sealed) < s.aead.NonceSize() {
		return nil, errSegment
	}
	packed, err := s.aead.Open(nil, sealed[:s.aead.NonceSize()], sealed[s.aead.NonceSize():], []byte(name))
	if err != nil {
		return nil, errSegment
	}
	plain, err := decompressor.DecodeAll(packed, nil)
	if err != nil {
		return nil, errSegment
	}
	return parseRecords(plain)
}

func parseRecords(plain []byte) ([]eventlog.Record, error) {
	var records []eventlog.Record
	for len(plain) > 0 {
		var fields [5][]byte
		for i := range fields {
			if len(plain) < 4 || uint64(binary.BigEndian.Uint32(plain)) > uint64(len(plain)-4) {
				return nil, errSegment
			}
			end := 4 + int(binary.BigEndian.Uint32(plain))
			fields[i], plain = plain[4:end], plain[end:]
		}
		id, err := uuid.FromBytes(fields[0])
		if err != nil || len(fields[1]) != 8 {
			return nil, errSegment
		}
		records = append(records, eventlog.Record{
			Event:  eventlog.Event{ID: id, Type: string(fields[3]), Data: fields[4]},
			Stream: string(fields[2]), Revision: binary.BigEndian.Uint64(fields[1]),
		})
	}
	return records, nil
}
