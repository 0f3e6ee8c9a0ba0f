package vault

import (
	"bytes"
	"context"
	"crypto/hmac"
	"fmt"
	"io"
	"io/fs"

	"github.com/minio/sio"
)

// Open returns a payload's content, given the name and size that Stage found.
// Every byte is authenticated before it is returned; Open or Read fails with
// ErrCorrupt otherwise. Reading in order takes one request to the store, and
// seeking takes none until the next Read. ctx governs the reader's whole life.
func (v *Vault) Open(ctx context.Context, name string, size int64) (io.ReadSeekCloser, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	if size < 0 {
		return nil, fmt.Errorf("open payload %s: negative size %d", name, size)
	}
	salt, err := v.readSalt(ctx, name, size)
	if err != nil {
		return nil, fmt.Errorf("open payload %s: %w", name, err)
	}
	return &reader{ctx: ctx, vault: v, name: name, size: size, salt: salt}, nil
}

// readSalt checks the footer, and that the blob ends with it.
func (v *Vault) readSalt(ctx context.Context, name string, size int64) ([]byte, error) {
	blob, err := v.store.Get(ctx, blobName(name), chunksSize(size), int64(footerSize)+1)
	if err != nil {
		return nil, err
	}
	defer blob.Close()
	footer, err := io.ReadAll(blob)
	if err != nil {
		return nil, err
	}
	if len(footer) != footerSize {
		return nil, fmt.Errorf("%w: it does not hold %d bytes", ErrCorrupt, size)
	}
	salt := footer[:saltSize]
	if !hmac.Equal(footer, v.footer(salt, name, size)) {
		return nil, fmt.Errorf("%w: its footer is altered, another payload's, or from a newer mcstore", ErrCorrupt)
	}
	return salt, nil
}

type reader struct {
	ctx   context.Context
	vault *Vault
	name  string
	size  int64
	salt  []byte

	position int64
	stream   *stream // nil until a Read needs it
	closed   bool
}

// stream is one request to the store, decrypted.
type stream struct {
	blob     io.Closer
	chunks   *watched
	content  io.Reader
	position int64
}

func (r *reader) Read(p []byte) (int, error) {
	switch {
	case r.closed:
		return 0, fs.ErrClosed
	case r.position >= r.size:
		return 0, io.EOF
	case len(p) == 0:
		return 0, nil
	}
	p = p[:min(int64(len(p)), r.size-r.position)]
	for {
		n, err := r.read(p)
		r.position += int64(n)
		if err == nil {
			return n, nil
		}
		r.hangUp()
		if n > 0 {
			return n, nil // the next Read meets the failure again if it lasts
		}
		// The same content may have been stored anew, under another salt.
		salt, saltErr := r.vault.readSalt(r.ctx, r.name, r.size)
		if saltErr != nil || bytes.Equal(salt, r.salt) {
			return 0, fmt.Errorf("read payload %s at byte %d: %w", r.name, r.position, err)
		}
		r.salt = salt
	}
}

func (r *reader) read(p []byte) (int, error) {
	if s := r.stream; s == nil || r.position < s.position || r.position-s.position > chunkSize {
		if err := r.connect(); err != nil {
			return 0, err
		}
	}
	s := r.stream
	if gap := r.position - s.position; gap > 0 {
		if _, err := io.CopyN(io.Discard, s.content, gap); err != nil {
			return 0, s.failure(err)
		}
	}
	n, err := s.content.Read(p)
	s.position = r.position + int64(n)
	if err != nil && s.position < r.size {
		return n, s.failure(err)
	}
	return n, nil
}

// connect starts a stream at the chunk that holds the position.
func (r *reader) connect() error {
	r.hangUp()
	chunk := r.position / chunkSize
	offset := chunk * sealedChunk
	blob, err := r.vault.store.Get(r.ctx, blobName(r.name), offset, chunksSize(r.size)-offset)
	if err != nil {
		return err
	}
	r.stream = &stream{blob: blob, chunks: &watched{r: blob}, position: chunk * chunkSize}
	r.stream.content, err = sio.DecryptReader(r.stream.chunks, r.vault.cipher(r.salt, chunk))
	return err
}

// failure keeps an outage from being reported as damage.
func (s *stream) failure(cipherErr error) error {
	if s.chunks.err != nil {
		return s.chunks.err
	}
	// As text, so that an early io.EOF cannot pass for the end of the payload.
	return fmt.Errorf("%w: %s", ErrCorrupt, cipherErr.Error())
}

func (r *reader) hangUp() {
	if r.stream != nil {
		_ = r.stream.blob.Close() // it was only read
		r.stream = nil
	}
}

func (r *reader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += r.position
	case io.SeekEnd:
		offset += r.size
	default:
		return 0, fmt.Errorf("seek in payload %s: invalid whence %d", r.name, whence)
	}
	if offset < 0 {
		return 0, fmt.Errorf("seek in payload %s: position %d is negative", r.name, offset)
	}
	r.position = offset
	return offset, nil
}

func (r *reader) Close() error {
	r.hangUp()
	r.closed = true
	return nil
}
