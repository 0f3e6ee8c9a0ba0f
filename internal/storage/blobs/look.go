package blobs

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"strings"
)

// ReadSmall returns a blob, or as much of it as limit allows.
func ReadSmall(ctx context.Context, store Store, name string, limit int64) ([]byte, error) {
	blob, err := store.Get(ctx, name, 0, limit)
	if err != nil {
		return nil, err
	}
	defer blob.Close()
	return io.ReadAll(blob)
}

// Any reports whether some blob's name starts with prefix.
func Any(ctx context.Context, store Store, prefix string) (bool, error) {
	for _, err := range store.List(ctx, prefix) {
		return err == nil, err
	}
	return false, nil
}

// Absent reports whether a location is a directory that Open would have to create.
func Absent(location string) bool {
	if strings.Contains(location, "://") {
		u, err := url.Parse(location)
		if err != nil || u.Scheme != "file" {
			return false
		}
		location = u.Path
	}
	_, err := os.Stat(location)
	return errors.Is(err, fs.ErrNotExist)
}

// PutState is Put for a small blob that is rewritten all the time, and whose old versions are only clutter.
func PutState(ctx context.Context, store Store, name string, data []byte) error {
	if err := store.Put(ctx, name, bytes.NewReader(data)); err != nil {
		return fmt.Errorf("write %s in the blob store: %w", name, err)
	}
	_ = store.DeleteReplaced(ctx, name, func(blob Info) bool { return blob.Name == name }) // they hold no secret
	return nil
}
