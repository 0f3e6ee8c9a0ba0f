package blobs

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/minio/minio-go/v7"
)

const (
	// spoolInMemory is the most that a draft holds before it moves to a file.
	spoolInMemory = 256 << 10
	probeName     = ".conditional-write-probe"
)

// spool is a draft kept on this machine until its name and length are known.
// It then goes up in one request, which is atomic and leaves no parts behind.
type spool struct {
	bucket *bucket
	memory []byte
	file   *os.File // already unlinked, so a crash leaves nothing
	size   int64
	md5    string // lets the server refuse an upload damaged on the way
}

func (b *bucket) Stage(ctx context.Context, r io.Reader) (Draft, error) {
	s, digest := &spool{bucket: b}, md5.New()
	if err := fill(ctx, io.MultiWriter(s, digest), r); err != nil {
		s.Discard()
		return nil, err
	}
	s.md5 = base64.StdEncoding.EncodeToString(digest.Sum(nil))
	return s, nil
}

func (s *spool) Write(p []byte) (n int, err error) {
	s.size += int64(len(p))
	if s.size <= spoolInMemory {
		s.memory = append(s.memory, p...)
		return len(p), nil
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "mcstore-draft-"); err != nil {
			return 0, err
		}
		_, err = s.file.Write(s.memory)
		s.memory = nil
		if err = errors.Join(err, os.Remove(s.file.Name())); err != nil {
			return 0, err
		}
	}
	return s.file.Write(p)
}

func (s *spool) Put(ctx context.Context, name string) error {
	if err := admit(ctx, name); err != nil {
		return err
	}
	return s.upload(ctx, name, false)
}

func (s *spool) Create(ctx context.Context, name string) error {
	if err := admit(ctx, name); err != nil {
		return err
	}
	if err := s.bucket.requireConditionalWrites(ctx); err != nil {
		return err
	}
	return s.upload(ctx, name, true)
}

func (s *spool) upload(ctx context.Context, name string, ifAbsent bool) (err error) {
	options := minio.PutObjectOptions{DisableContentSha256: true}
	if ifAbsent {
		options.SetMatchETagExcept("*")
	}
	var staged io.ReaderAt = bytes.NewReader(s.memory)
	if s.file != nil {
		staged = s.file
	}
	for range s3Attempts {
		b, content := s.bucket, io.NewSectionReader(staged, 0, s.size)
		_, err = b.client.PutObject(ctx, b.name, b.prefix+name, content, s.size, s.md5, "", options)
		// 409 is S3's answer to racing conditional writes, and asks for a retry.
		if minio.ToErrorResponse(err).StatusCode != http.StatusConflict {
			break
		}
	}
	return s.bucket.writeFailure(ctx, name, err)
}

func (s *spool) Discard() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is wanted
	}
}

// requireConditionalWrites refuses a server that ignores If-None-Match. On one,
// racing nodes would overwrite each other's keys and lose what those sealed.
func (b *bucket) requireConditionalWrites(ctx context.Context) error {
	if b.conditional.Load() {
		return nil
	}
	probe, err := b.Stage(ctx, strings.NewReader("probe"))
	if err != nil {
		return err
	}
	defer probe.Discard()
	for range 2 {
		err := probe.(*spool).upload(ctx, probeName, true)
		if errors.Is(err, ErrExists) {
			b.conditional.Store(true)
			return nil
		}
		if err != nil {
			return err
		}
	}
	return fmt.Errorf("bucket %s: the S3 server ignores If-None-Match on PUT, so keys would not be safe: upgrade it, or use a directory", b.name)
}
