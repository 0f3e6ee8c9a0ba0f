package blobs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
)

// bucket keeps each blob as an S3 object under prefix.
type bucket struct {
	client       *minio.Core
	transport    *s3Transport
	name, prefix string
	conditional  atomic.Bool // the server was seen to honour If-None-Match
	writable     atomic.Bool // no write has failed since CheckWritable last uploaded
}

func (b *bucket) Put(ctx context.Context, name string, r io.Reader) error {
	return write(ctx, b, name, r, Draft.Put)
}

func (b *bucket) Create(ctx context.Context, name string, r io.Reader) error {
	// Looking first lets credentials that can only read open an existing store.
	switch _, err := b.Stat(ctx, name); {
	case err == nil:
		return fmt.Errorf("%s: %w", name, ErrExists)
	case !errors.Is(err, ErrNotFound):
		return err
	}
	return write(ctx, b, name, r, Draft.Create)
}

func (b *bucket) Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	if err := admitRange(ctx, name, offset, length); err != nil {
		return nil, err
	}
	var options minio.GetObjectOptions
	if last := offset + length - 1; length > 0 && last >= offset {
		options.Set("Range", fmt.Sprintf("bytes=%d-%d", offset, last))
	} else if offset > 0 {
		options.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	object, _, header, err := b.client.GetObject(ctx, b.name, b.prefix+name, options)
	if minio.ToErrorResponse(err).StatusCode == http.StatusRequestedRangeNotSatisfiable {
		return http.NoBody, nil
	}
	if err != nil {
		return nil, s3Failure(ctx, name, err)
	}
	if offset > 0 && !strings.HasPrefix(header.Get("Content-Range"), fmt.Sprintf("bytes %d-", offset)) {
		return nil, unavailable(errors.Join(fmt.Errorf("%s: the S3 server ignored the range", name), object.Close()))
	}
	return newBody(ctx, object, length), nil
}

func (b *bucket) Stat(ctx context.Context, name string) (Info, error) {
	if err := admit(ctx, name); err != nil {
		return Info{}, err
	}
	object, err := b.client.StatObject(ctx, b.name, b.prefix+name, minio.StatObjectOptions{})
	if err != nil {
		return Info{}, s3Failure(ctx, name, err)
	}
	return Info{Name: name, Size: object.Size, Modified: object.LastModified}, nil
}

// Touch copies the object onto itself, which S3 allows if the metadata changes.
func (b *bucket) Touch(ctx context.Context, name string) error {
	if err := admit(ctx, name); err != nil {
		return err
	}
	_, err := b.client.Client.CopyObject(ctx,
		minio.CopyDestOptions{
			Bucket: b.name, Object: b.prefix + name,
			ReplaceMetadata: true, UserMetadata: map[string]string{"touched": time.Now().UTC().Format(time.RFC3339)},
		},
		minio.CopySrcOptions{Bucket: b.name, Object: b.prefix + name})
	return b.writeFailure(ctx, name, err)
}

func (b *bucket) Delete(ctx context.Context, name string) error {
	// Looking first keeps a delete that is repeated from adding a marker each time.
	_, err := b.Stat(ctx, name)
	if err == nil {
		err = s3Failure(ctx, name, b.remove(ctx, name, ""))
	}
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	return b.deleteVersions(ctx, name)
}

func (b *bucket) List(ctx context.Context, prefix string) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		if err := admitPrefix(ctx, prefix); err != nil {
			yield(Info{}, err)
			return
		}
		for object := range b.client.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: b.prefix + prefix, Recursive: true}) {
			if object.Err != nil {
				yield(Info{}, s3Failure(ctx, "list "+prefix, object.Err))
				return
			}
			name := strings.TrimPrefix(object.Key, b.prefix)
			if validName.MatchString(name) && !yield(Info{Name: name, Size: object.Size, Modified: object.LastModified}, nil) {
				return
			}
		}
		// The library ends a cancelled listing as if it were complete.
		if err := ctx.Err(); err != nil {
			yield(Info{}, err)
		}
	}
}

// writeFailure is s3Failure that also makes the next CheckWritable find out whether every write fails.
func (b *bucket) writeFailure(ctx context.Context, name string, err error) error {
	if err = s3Failure(ctx, name, err); errors.Is(err, ErrUnavailable) {
		b.writable.Store(false)
	}
	return err
}

func s3Failure(ctx context.Context, name string, err error) error {
	switch answer := minio.ToErrorResponse(err); {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case answer.Code == minio.NoSuchKey:
		return fmt.Errorf("%s: %w", name, ErrNotFound)
	case answer.StatusCode == http.StatusPreconditionFailed:
		return fmt.Errorf("%s: %w", name, ErrExists)
	default:
		return unavailable(fmt.Errorf("%s: %w", name, err))
	}
}
