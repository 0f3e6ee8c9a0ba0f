package blobs_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"mcstore.example/mcstore/internal/storage/blobs"
)

// s3Double starts an in-memory S3 server and returns a store's location on it.
// admit sees each request first; one that it turns down gets 503.
func s3Double(t *testing.T, admit func(*http.Request) bool) string {
	t.Setenv("AWS_ACCESS_KEY_ID", "from-environment")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "made-up")
	t.Setenv("AWS_SESSION_TOKEN", "")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "credentials"))
	backend := s3mem.New()
	check(t, backend.CreateBucket("evidence"))
	s3 := gofakes3.New(backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if admit != nil && !admit(r) {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		s3.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return "s3://evidence/site?region=eu-north-1&endpoint=" + server.URL
}

func TestS3(t *testing.T) {
	contract(t, func(t *testing.T) string { return s3Double(t, nil) })
}

func TestS3PrefixesAreSeparateStores(t *testing.T) {
	location := s3Double(t, nil)
	check(t, open(t, strings.Replace(location, "/site", "/site2", 1)).put("a", "x"))
	open(t, location).wantList("")
}

func TestS3Outage(t *testing.T) {
	var down atomic.Bool
	c := open(t, s3Double(t, func(*http.Request) bool { return !down.Load() }))
	check(t, c.put("a", "x"))
	down.Store(true)
	wantOutage(t, c)
	down.Store(false)
	c.wantBlob("a", "x")
}

func TestS3ThatNeverAnswersIsAnOutage(t *testing.T) {
	blobs.ShortenS3Timeout(t)
	c := open(t, s3Double(t, func(r *http.Request) bool {
		if strings.HasSuffix(r.URL.Path, "/silent") {
			_, _ = io.Copy(io.Discard, r.Body) // or the server would not see the caller leave
			<-r.Context().Done()
		}
		return true
	}))
	_, getErr := c.Get(t.Context(), "silent", 0, -1)
	for _, err := range []error{getErr, c.put("silent", "x")} {
		if !errors.Is(err, blobs.ErrUnavailable) {
			t.Errorf("got %v, want %v", err, blobs.ErrUnavailable)
		}
	}
}

func TestS3WithoutConditionalWritesIsRefused(t *testing.T) {
	c := open(t, s3Double(t, func(r *http.Request) bool { r.Header.Del("If-None-Match"); return true }))
	if err := c.Create(t.Context(), "key", strings.NewReader("x")); err == nil || !strings.Contains(err.Error(), "If-None-Match") {
		t.Errorf("got %v, want an error that names If-None-Match", err)
	}
	c.wantList("")
}

func TestS3CredentialsFile(t *testing.T) {
	location := s3Double(t, func(r *http.Request) bool { return strings.Contains(r.Header.Get("Authorization"), "from-file/") })
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	t.Setenv("AWS_PROFILE", "store")
	if _, err := blobs.Open(t.Context(), location); err == nil || !strings.Contains(err.Error(), "AWS_ACCESS_KEY_ID") {
		t.Errorf("with no credentials got %v, want advice", err)
	}
	file := "[store]\naws_access_key_id = from-file\naws_secret_access_key = made-up\n"
	check(t, os.WriteFile(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), []byte(file), 0o600))
	check(t, open(t, location).put("a", "x"))
}

func TestBadLocations(t *testing.T) {
	good := s3Double(t, nil)
	for location, want := range map[string]string{
		"":                     "no location",
		"file://relative/path": "file:///",
		"tape://x":             "unknown",
		"s3://evidence":        "endpoint",
		good + "&regoin=x":     "regoin",
		strings.Replace(good, "evidence", "absent", 1):              "that it exists",
		strings.Replace(good, "evidence", "id:hunter2@evidence", 1): "do not belong",
	} {
		_, err := blobs.Open(t.Context(), location)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("Open(%q) = %v, want an error with %q and no secret", location, err, want)
		}
	}
}

// stallingS3 answers the listing with which a store opens, and goes silent in the middle of anything else.
func stallingS3(t *testing.T) blobs.Store {
	location := s3Double(t, nil)
	ended := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Query().Get("prefix") == "site/":
			_, _ = io.WriteString(w, "<ListBucketResult></ListBucketResult>")
			return
		case r.Method == http.MethodGet:
			w.Header().Set("Last-Modified", time.Now().UTC().Format(http.TimeFormat))
			_, _ = io.WriteString(w, "<ListBucketResult>")
			_ = http.NewResponseController(w).Flush()
		}
		<-ended
	}))
	t.Cleanup(server.Close)
	t.Cleanup(func() { close(ended) })
	location, _, _ = strings.Cut(location, "endpoint=")
	store, err := blobs.OpenWithin(t.Context(), location+"endpoint="+server.URL, 1500*time.Millisecond)
	check(t, err)
	return store
}

func TestS3ThatGoesSilentHalfwayIsAnOutage(t *testing.T) {
	store := stallingS3(t)
	ctx, cancel := context.WithTimeout(t.Context(), 40*time.Second)
	defer cancel()
	var calls sync.WaitGroup
	calls.Go(func() {
		body, err := store.Get(ctx, "file", 0, blobs.ToEnd)
		if err == nil {
			defer body.Close()
			_, err = io.ReadAll(body)
		}
		wantError(t, "download", err, blobs.ErrUnavailable)
	})
	calls.Go(func() {
		var last error
		for _, err := range store.List(ctx, "a") {
			last = err
		}
		wantError(t, "listing", last, blobs.ErrUnavailable)
	})
	calls.Go(func() { // more than the sockets hold
		wantError(t, "upload", store.Put(ctx, "file", bytes.NewReader(make([]byte, 32<<20))), blobs.ErrUnavailable)
	})
	calls.Wait()
}

func TestASlowReaderIsNoSilentServer(t *testing.T) {
	location, content := s3Double(t, nil), strings.Repeat("x", 1<<20)
	check(t, open(t, location).put("file", content))
	store, err := blobs.OpenWithin(t.Context(), location, 1500*time.Millisecond)
	check(t, err)
	body, err := store.Get(t.Context(), "file", 0, blobs.ToEnd)
	check(t, err)
	defer body.Close()
	_, err = body.Read(make([]byte, 1))
	check(t, err)
	time.Sleep(700 * time.Millisecond)
	if rest, err := io.ReadAll(body); err != nil || len(rest) != len(content)-1 {
		t.Errorf("got %d bytes, %v; want the rest", len(rest), err)
	}
}
