package backup

import (
	"archive/tar"
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"strings"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/storage/keys"
)

const bufferSize = 1 << 20

// Check reads a whole backup, and verifies its signature, its every member and its checkpoint.
// The error matches keys.ErrWrongMaster if the backup was made under another master key.
func Check(ctx context.Context, file io.Reader, master keys.Master) (Summary, error) {
	r := &reader{
		onBlob:   func(string, int64, io.Reader) error { return nil },
		onEvents: func([]eventlog.Record) error { return nil },
	}
	return r.read(ctx, file, master)
}

// reader passes on what it reads before it knows that the whole is sound.
type reader struct {
	onBlob   func(name string, size int64, content io.Reader) error
	onEvents func([]eventlog.Record) error

	tar      *tar.Reader
	digest   hash.Hash
	root     []byte // the blob
	key      merkle.Key
	segments segments
	tree     merkle.Edge
}

func (r *reader) read(ctx context.Context, file io.Reader, master keys.Master) (Summary, error) {
	r.tar, r.digest = tar.NewReader(bufio.NewReaderSize(file, bufferSize)), sha256.New()
	if err := r.begin(master); err != nil {
		return Summary{}, err
	}
	for ctx.Err() == nil {
		header, content, err := r.next()
		if err != nil {
			return Summary{}, err
		}
		blob, isBlob := strings.CutPrefix(header.Name, blobFolder)
		switch {
		case header.Name == checkpointName:
			return r.end(content)
		case isBlob && blob != keys.RootBlob:
			if err = r.onBlob(blob, header.Size, content); err == nil {
				_, err = io.Copy(io.Discard, content)
			}
		case header.Name == segmentName(r.tree.Size()) && header.Size <= maxSegmentBytes:
			err = r.readSegment(header.Name, content)
		default:
			err = errors.New("it does not belong here")
		}
		if err != nil {
			return Summary{}, fmt.Errorf("member %q: %w", header.Name, err)
		}
	}
	return Summary{}, ctx.Err()
}

func (r *reader) next() (*tar.Header, io.Reader, error) {
	header, err := r.tar.Next()
	if err != nil {
		// As text, so that io.EOF does not pass for an orderly end.
		return nil, nil, fmt.Errorf("it is cut short or damaged: %s", err.Error())
	}
	digestHeader(r.digest, header.Name, header.Size)
	return header, io.TeeReader(r.tar, r.digest), nil
}

// expect reads a small member that has a fixed place.
func (r *reader) expect(name string) ([]byte, error) {
	header, content, err := r.next()
	if err != nil {
		return nil, err
	}
	if header.Name != name {
		return nil, fmt.Errorf("it has %q in place of %s", header.Name, name)
	}
	return merkle.ReadSigned(content)
}

func (r *reader) begin(master keys.Master) error {
	format, err := r.expect(formatName)
	switch {
	case err != nil || !strings.HasPrefix(string(format), formatKind):
		return errors.New("it is not a file that `mcstore backup` wrote")
	case string(format) != formatLine:
		return errors.New("it is damaged, or a newer mcstore wrote it; restore it with that one")
	}
	if r.root, err = r.expect(rootName); err != nil {
		return err
	}
	derive, err := keys.Unlock(r.root, master)
	if err != nil {
		return err
	}
	signer, err := merkle.NewSigner(derive)
	if err != nil {
		return err
	}
	r.key = signer.Key
	r.segments, err = newSegments(derive)
	return err
}

func (r *reader) readSegment(name string, content io.Reader) error {
	sealed, err := io.ReadAll(content)
	if err != nil {
		return err
	}
	records, err := r.segments.open(name, sealed)
	if err != nil {
		return err
	}
	for _, record := range records {
		r.tree.Add(record.Data, nil)
	}
	return r.onEvents(records)
}

func (r *reader) end(checkpoint io.Reader) (s Summary, err error) {
	signedCheckpoint, err := merkle.ReadSigned(checkpoint)
	if err != nil {
		return s, err
	}
	digest := hex.EncodeToString(r.digest.Sum(nil))
	signed, err := r.expect(manifestName)
	if err != nil {
		return s, err
	}
	text, err := r.key.Open(signed)
	if err != nil {
		return s, fmt.Errorf("%s: %w", manifestName, err)
	}
	body, isManifest := strings.CutPrefix(text, formatLine)
	if !isManifest || json.Unmarshal([]byte(body), &s) != nil || s.Digest != digest {
		return s, errors.New("it was damaged or altered: its members are not those that the store signed")
	}
	if s.Checkpoint, err = r.key.OpenCheckpoint(signedCheckpoint); err != nil {
		return s, fmt.Errorf("%s: %w", checkpointName, err)
	}
	if !r.tree.Matches(s.Checkpoint) {
		return s, errors.New("its events are not those of its checkpoint")
	}
	if _, err := r.tar.Next(); !errors.Is(err, io.EOF) {
		return s, errors.New("it is damaged or goes on after its manifest")
	}
	return s, nil
}
