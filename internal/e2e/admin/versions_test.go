package admin_test

import (
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// versionedBucket is a double of S3 that keeps versions as Amazon documents it, also while versioning is suspended.
// gofakes3 serves the current content, and this keeps the history.
type versionedBucket struct {
	location string
	current  http.Handler

	mu       sync.Mutex
	status   string    // Enabled, Suspended or none
	denied   []string  // the query parameters of the requests that get 403
	versions []version // oldest first
	issued   int
}

type version struct {
	Key      string
	ID       string `xml:"VersionId"`
	IsLatest bool
	Size     int64
	marker   bool
}

func startVersionedBucket(t *testing.T, status string) *versionedBucket {
	t.Setenv("AWS_ACCESS_KEY_ID", "made-up")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "made-up")
	backend := s3mem.New()
	check(t, backend.CreateBucket("evidence"))
	b := &versionedBucket{status: status, current: gofakes3.New(backend).Server()}
	server := httptest.NewServer(b)
	t.Cleanup(server.Close)
	b.location = "s3://evidence?endpoint=" + server.URL
	return b
}

func (b *versionedBucket) use(c *app.Config) { c.Storage.Blobs = b.location }

func (b *versionedBucket) set(status string, denied ...string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.status, b.denied = status, denied
}

func (b *versionedBucket) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch key, query := strings.TrimPrefix(r.URL.Path, "/evidence/"), r.URL.Query(); {
	case slices.ContainsFunc(b.denied, query.Has):
		http.Error(w, "<Error><Code>AccessDenied</Code></Error>", http.StatusForbidden)
	case query.Has("versioning"):
		_, _ = io.WriteString(w, "<VersioningConfiguration><Status>"+b.status+"</Status></VersioningConfiguration>")
	case query.Has("versions"):
		b.list(w, query.Get("prefix"))
	case query.Has("versionId"):
		b.drop(key, query.Get("versionId"))
		w.WriteHeader(http.StatusNoContent)
	case r.Method == http.MethodDelete:
		if b.drop(key, "null"); b.status != "" {
			b.add(version{Key: key, marker: true})
			w.Header().Set("X-Amz-Delete-Marker", "true")
		}
		b.current.ServeHTTP(httptest.NewRecorder(), r)
		w.WriteHeader(http.StatusNoContent)
	case r.Method == http.MethodPut:
		answer := httptest.NewRecorder()
		if b.current.ServeHTTP(answer, r); answer.Code == http.StatusOK {
			b.add(version{Key: key, Size: r.ContentLength})
		}
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	default:
		b.current.ServeHTTP(w, r)
	}
}

func (b *versionedBucket) add(v version) {
	if b.issued++; b.status == "Enabled" {
		v.ID = fmt.Sprint("v", b.issued)
	} else {
		v.ID = "null"
		b.drop(v.Key, v.ID)
	}
	b.versions = append(b.versions, v)
}

func (b *versionedBucket) drop(key, id string) {
	b.versions = slices.DeleteFunc(b.versions, func(v version) bool { return v.Key == key && v.ID == id })
}

func (b *versionedBucket) list(w io.Writer, prefix string) {
	_, _ = io.WriteString(w, "<ListVersionsResult>")
	seen := map[string]bool{}
	for _, v := range slices.Backward(b.versions) {
		if v.IsLatest, seen[v.Key] = !seen[v.Key], true; strings.HasPrefix(v.Key, prefix) {
			name := map[bool]string{false: "Version", true: "DeleteMarker"}[v.marker]
			_ = xml.NewEncoder(w).EncodeElement(v, xml.StartElement{Name: xml.Name{Local: name}})
		}
	}
	_, _ = io.WriteString(w, "</ListVersionsResult>")
}

// count is of the versions with content whose keys start with prefix.
func (b *versionedBucket) count(prefix string) (n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, v := range b.versions {
		if strings.HasPrefix(v.Key, prefix) && !v.marker {
			n++
		}
	}
	return n
}

func TestErasureOnAVersionedBucket(t *testing.T) {
	bucket := startVersionedBucket(t, "Enabled")
	node := storetest.Start(t, bucket.use)
	neighbour := open(t, node, "neighbour")
	kept := neighbour.deposit(large("kept"))
	for i, tc := range []struct {
		status string
		denied []string
		advice string
	}{
		{"Enabled", nil, ""},
		{"Suspended", nil, ""},
		{"Enabled", []string{"versionId"}, "object lock"},
		{"Enabled", []string{"versions"}, "s3:ListBucketVersions"},
		{"Suspended", []string{"versions", "versioning"}, "s3:ListBucketVersions"},
	} {
		for _, text := range []string{"short, so that only its key is in the bucket", large(fmt.Sprint("secret", i))} {
			b := open(t, node, fmt.Sprint("engine", i, "-", len(text)))
			bucket.set("Enabled")
			keys := bucket.count("keys/boxes/")
			b.deposit(text)
			b.deposit(text)
			bucket.set(tc.status, tc.denied...)
			if tc.advice != "" {
				refusal := b.manage(http.MethodPost, "/erasure", reason).Want(http.StatusServiceUnavailable)
				equal(t, fmt.Sprintf("%s names %q", refusal.Body, tc.advice), strings.Contains(string(refusal.Body), tc.advice), true)
				bucket.set(tc.status)
			}
			b.erase()
			equal(t, fmt.Sprint(tc, ": versions of files"), bucket.count("payloads/"), 1)
			equal(t, fmt.Sprint(tc, ": versions of its key, which is now a tombstone"), bucket.count("keys/boxes/")-keys, 1)
		}
	}
	node.Restart()
	neighbour.wantText(kept, large("kept"))
}

func TestABucketWithoutVersioningNeedsNoRightToVersions(t *testing.T) {
	bucket := startVersionedBucket(t, "")
	b := open(t, storetest.Start(t, bucket.use), "engine")
	for _, denied := range [][]string{{"versionId"}, {"versionId", "versions"}, {"versionId", "versions", "versioning"}} {
		bucket.set("", denied...)
		b.deposit(large("secret"))
		b.erase()
		equal(t, "files", bucket.count("payloads/"), 0)
	}
}

func TestRotationOnAVersionedBucket(t *testing.T) {
	bucket := startVersionedBucket(t, "Enabled")
	config, next := storetest.Start(t, bucket.use).Config.Storage, filepath.Join(t.TempDir(), "next.key")
	bucket.set("Enabled", "versionId")
	if err := app.RotateMasterKey(t.Context(), config, next); err == nil || !strings.Contains(err.Error(), "old version") {
		t.Errorf("under an object lock: got %v, want an error about old versions", err)
	}
	bucket.set("Enabled")
	check(t, app.RotateMasterKey(t.Context(), config, next))
	equal(t, "versions of the root secret", bucket.count("keys/root"), 1)
}
