// Package blobs keeps raw named bytes in a directory or an S3 bucket. It
// encrypts nothing: packages keys and vault do that before they call it.
package blobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/url"
	"regexp"
	"strings"
	"time"
)

var (
	// ErrNotFound means that no blob has the name.
	ErrNotFound = errors.New("no such blob")
	// ErrExists means that Create found the name taken. That blob is durable.
	ErrExists = errors.New("blob exists")
	// ErrUnavailable means that the store is down, full or refusing access.
	// A write may or may not have happened; try again later.
	ErrUnavailable = errors.New("blob store unavailable")
)

// ToEnd, as the length given to Get, reads to the end of the blob.
const ToEnd = -1

// DefaultStallTimeout is how long a silent S3 server can hold up a call, with all its attempts.
const DefaultStallTimeout = time.Minute

// Store holds named blobs, and may be shared by goroutines and processes.
//
// Writes are atomic, and durable on return. An error from a caller's reader is
// returned wrapped, stores nothing, and is never marked ErrUnavailable.
//
// A name is segments of [0-9a-z._-] joined by slashes, none starting with a
// dot. No name may be the folder of another.
type Store interface {
	// Put stores r under name, replacing what was there.
	Put(ctx context.Context, name string, r io.Reader) error
	// Create stores r only if name is free. Of racing callers one wins and the
	// others get ErrExists.
	Create(ctx context.Context, name string, r io.Reader) error
	// Stage takes in bytes whose name is not yet known.
	Stage(ctx context.Context, r io.Reader) (Draft, error)
	// Get reads at most length bytes from offset; past the end it reads nothing.
	Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error)
	// Stat describes a blob.
	Stat(ctx context.Context, name string) (Info, error)
	// Touch sets a blob's Modified to now, and makes sure that it is durable
	// even if its writer has not returned yet. It must not race a Put of
	// different content, which S3 could undo.
	Touch(ctx context.Context, name string) error
	// Delete removes a blob, with any old versions of it. A missing one is no error.
	Delete(ctx context.Context, name string) error
	// DeleteReplaced removes what Put has replaced, if the store keeps that, of the chosen blobs
	// whose names start with prefix. It leaves their current content, and what it has of deleted blobs.
	DeleteReplaced(ctx context.Context, prefix string, chosen func(current Info) bool) error
	// CheckWritable returns why a write would fail, or nil. It leaves no blob.
	CheckWritable(ctx context.Context) error
	// List yields the blobs whose names start with prefix, in no stated order.
	// An error is the last thing yielded.
	List(ctx context.Context, prefix string) iter.Seq2[Info, error]
}

// Draft is staged bytes, invisible until named. It is for one goroutine. After
// a call that fails it may be used again; it must always be discarded.
type Draft interface {
	// Put is Store.Put of the staged bytes.
	Put(ctx context.Context, name string) error
	// Create is Store.Create of the staged bytes.
	Create(ctx context.Context, name string) error
	// Discard frees the staging space and leaves a named blob in place.
	Discard()
}

// Info describes a stored blob.
type Info struct {
	Name     string
	Size     int64
	Modified time.Time
}

// Open opens the store at a plain path or file:// URL, creating the directory
// if need be, or at s3://bucket/prefix?endpoint=https://host&region=name, whose
// bucket must exist.
func Open(ctx context.Context, location string) (Store, error) {
	return OpenWithin(ctx, location, DefaultStallTimeout)
}

// OpenWithin is Open with another limit on how long a silent S3 server can hold up a call. Zero is the default.
func OpenWithin(ctx context.Context, location string, stallTimeout time.Duration) (Store, error) {
	if !strings.Contains(location, "://") {
		return openDirectory(location)
	}
	u, err := url.Parse(location)
	if err != nil {
		// The parser's own error repeats the URL, which might hold a secret.
		return nil, fmt.Errorf("blob store URL: %w", errors.Unwrap(err))
	}
	switch u.Scheme {
	case "file":
		if (u.Host != "" && !strings.EqualFold(u.Host, "localhost")) || u.RawQuery != "" || u.Fragment != "" {
			return nil, fmt.Errorf("blob store %s: write file:///absolute/path, or a plain path", u.Redacted())
		}
		return openDirectory(u.Path)
	case "s3":
		return openBucket(ctx, u, cmp.Or(stallTimeout, DefaultStallTimeout))
	default:
		return nil, fmt.Errorf("blob store scheme %q is unknown: use a path, file:// or s3://", u.Scheme)
	}
}

// Lower case only, so that names stay distinct on file systems that ignore case.
var validName = regexp.MustCompile(`^[0-9a-z_-][0-9a-z._-]{0,199}(/[0-9a-z_-][0-9a-z._-]{0,199})*$`)

// admit checks what every call checks before it starts work.
func admit(ctx context.Context, name string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("blob name %q: want segments of [0-9a-z._-], none starting with a dot", name)
	}
	return ctx.Err()
}

func admitRange(ctx context.Context, name string, offset, length int64) error {
	if offset < 0 || length < ToEnd {
		return fmt.Errorf("read blob %s: invalid offset %d or length %d", name, offset, length)
	}
	return admit(ctx, name)
}

// admitPrefix accepts whatever a name can start with.
func admitPrefix(ctx context.Context, prefix string) error {
	if validName.MatchString(prefix + "x") {
		return ctx.Err()
	}
	return admit(ctx, prefix)
}

// write stages r and names it by one of Draft's methods.
func write(ctx context.Context, s Store, name string, r io.Reader, publish func(Draft, context.Context, string) error) error {
	if err := admit(ctx, name); err != nil {
		return err
	}
	draft, err := s.Stage(ctx, r)
	if err != nil {
		return err
	}
	defer draft.Discard()
	return publish(draft, ctx, name)
}

func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}
