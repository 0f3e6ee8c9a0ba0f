package blobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7"
)

const versionProbeName = ".versioning-probe"

// deleteVersions removes what a bucket with versioning still has of a deleted blob.
func (b *bucket) deleteVersions(ctx context.Context, name string) error {
	all, err := b.versions(ctx, name)
	if err != nil {
		return err
	}
	// The markers go last, so that a failure does not bring the blob back.
	var data, markers []minio.ObjectInfo
	for _, version := range all[name] {
		if version.IsDeleteMarker {
			markers = append(markers, version)
		} else {
			data = append(data, version)
		}
	}
	return b.removeVersions(ctx, name, append(data, markers...))
}

func (b *bucket) DeleteReplaced(ctx context.Context, prefix string, chosen func(current Info) bool) error {
	if err := admitPrefix(ctx, prefix); err != nil {
		return err
	}
	all, err := b.versions(ctx, prefix)
	for name, versions := range all {
		at := slices.IndexFunc(versions, func(v minio.ObjectInfo) bool { return v.IsLatest })
		// Behind a delete marker, an old version is the only copy of what someone deleted by mistake.
		if at >= 0 && !versions[at].IsDeleteMarker && chosen(Info{Name: name, Size: versions[at].Size, Modified: versions[at].LastModified}) {
			err = errors.Join(err, b.removeVersions(ctx, name, slices.Delete(versions, at, at+1)))
		}
	}
	return err
}

// versions lists those of each blob whose name starts with prefix.
func (b *bucket) versions(ctx context.Context, prefix string) (map[string][]minio.ObjectInfo, error) {
	all := map[string][]minio.ObjectInfo{}
	for version := range b.client.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: b.prefix + prefix, Recursive: true, WithVersions: true}) {
		if version.Err != nil {
			return nil, b.cannotListVersions(ctx, version.Err)
		}
		name := strings.TrimPrefix(version.Key, b.prefix)
		all[name] = append(all[name], version)
	}
	return all, ctx.Err() // the library ends a cancelled listing as if it were complete
}

// cannotListVersions is no error if the bucket never had versioning, so that such a bucket needs no right to do with it.
func (b *bucket) cannotListVersions(ctx context.Context, cause error) error {
	versioned, err := b.hasVersioning(ctx)
	switch {
	case err != nil || !versioned:
		return err
	case refused(cause):
		return versionsKept("allow s3:ListBucketVersions", cause)
	}
	return s3Failure(ctx, "list versions", cause)
}

// hasVersioning reports whether versioning is on or suspended.
func (b *bucket) hasVersioning(ctx context.Context) (bool, error) {
	config, err := b.client.GetBucketVersioning(ctx, b.name)
	if !refused(err) {
		return config.Status != "", s3Failure(ctx, "ask about versioning", err)
	}
	if !b.transport.sawVersions.Load() {
		// In either state, the answer to a delete says that it left a marker.
		if err := b.remove(ctx, versionProbeName, ""); err != nil {
			return false, s3Failure(ctx, versionProbeName, err)
		}
	}
	return b.transport.sawVersions.Load(), nil
}

func (b *bucket) removeVersions(ctx context.Context, name string, versions []minio.ObjectInfo) error {
	for _, version := range versions {
		// Without an id, the request would delete the current version.
		switch err := b.remove(ctx, name, cmp.Or(version.VersionID, "null")); {
		case refused(err):
			return versionsKept("allow s3:DeleteObjectVersion, and lift any object lock or MFA delete", fmt.Errorf("%s: %w", name, err))
		case err != nil:
			return s3Failure(ctx, name, err)
		}
	}
	return nil
}

// remove deletes a version, or with none the object. One that is missing is no error.
func (b *bucket) remove(ctx context.Context, name, version string) error {
	err := b.client.RemoveObject(ctx, b.name, b.prefix+name, minio.RemoveObjectOptions{VersionID: version})
	if code := minio.ToErrorResponse(err).Code; code == minio.NoSuchKey || code == minio.NoSuchVersion {
		return nil
	}
	return err
}

// refused reports whether the server will not do something, as opposed to failing at it.
func refused(err error) bool {
	return slices.Contains([]int{http.StatusBadRequest, http.StatusForbidden, http.StatusMethodNotAllowed, http.StatusNotImplemented},
		minio.ToErrorResponse(err).StatusCode)
}

func versionsKept(advice string, cause error) error {
	return unavailable(&VersionsKeptError{Advice: advice, cause: cause})
}

// VersionsKeptError, beside ErrUnavailable, means that a bucket refuses to give up the old versions
// of a blob. Repeating the call succeeds once the operator has followed the advice.
type VersionsKeptError struct {
	Advice string // it names no host or blob
	cause  error
}

func (e *VersionsKeptError) Error() string {
	return fmt.Sprintf("the S3 bucket keeps old versions that the store cannot remove (%s): %v", e.Advice, e.cause)
}
