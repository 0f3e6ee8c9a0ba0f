package download

import (
	"errors"
	"io"
	"log/slog"
	"mime"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"unicode"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

func inPieces(pieces ...string) (segments []segment) {
	for _, piece := range pieces {
		segments = append(segments, inMemory([]byte(piece)))
	}
	return segments
}

func failing(err error) segment {
	return segment{size: 10, open: func() (io.ReadSeekCloser, error) { return nil, err }}
}

func TestSegmentsReadAndSeekAsOne(t *testing.T) {
	if err := iotest.TestReader(newSegmentReader(inPieces("", "ab", "", "cdefg", "h")), []byte("abcdefgh")); err != nil {
		t.Error(err)
	}
}

// fetch serves a download over loopback, and returns the status, the headers and as much of the body as came.
func fetch(t *testing.T, segments []segment, header, value string) (int, http.Header, string, error) {
	t.Helper()
	server, err := rest.NewServer(rest.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	op := rest.Operation{ID: "get", Method: http.MethodGet, Path: "/", Access: rest.ByAnyone}
	rest.Handle(rest.Group{Server: server}, op, func(c *rest.Call, _ *rest.NoParams) (Answer, error) {
		return Answer{func() error { return download{contentType: "text/html", etag: "v1", segments: segments}.serve(c) }}, nil
	})
	listener := httptest.NewServer(server)
	defer listener.Close()
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, listener.URL, nil)
	request.Header.Set(header, value)
	response, err := listener.Client().Do(request)
	if err != nil {
		return 0, nil, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return response.StatusCode, response.Header, string(body), err
}

func TestRangesAndConditions(t *testing.T) {
	for _, tc := range []struct {
		header, value string
		status        int
		body          string
	}{
		{"Accept", "*/*", 200, "<script>"},
		{"Range", "bytes=2-4", 206, "cri"},
		{"Range", "bytes=0-0,-2", 206, "\r\n\r\nt>\r\n"},
		{"Range", "bytes=8-", 416, "SVC0002"},
		{"If-None-Match", `"v1"`, 304, ""},
		{"If-Match", `"v0"`, 412, "SVC0002"},
	} {
		status, header, body, err := fetch(t, inPieces("<sc", "ript>"), tc.header, tc.value)
		if err != nil || status != tc.status || !strings.Contains(body, tc.body) {
			t.Errorf("%s: %s: got %d %q, %v; want %d with %q", tc.header, tc.value, status, body, err, tc.status, tc.body)
		}
		inert := header.Get("Content-Disposition") == "attachment" && header.Get("X-Content-Type-Options") == "nosniff" &&
			strings.HasPrefix(header.Get("Content-Security-Policy"), "sandbox")
		if status < 300 && !inert {
			t.Errorf("%s: %s: a browser could run an answer with the headers %v", tc.header, tc.value, header)
		}
	}
}

func TestAPayloadThatCannotBeReadIsNeverASuccess(t *testing.T) {
	if status, _, body, err := fetch(t, []segment{failing(domain.ErrUnavailable)}, "Accept", "*/*"); status != http.StatusServiceUnavailable {
		t.Errorf("failing at once: got %d %q, %v; want 503", status, body, err)
	}
	if status, _, body, err := fetch(t, append(inPieces("start"), failing(errors.New("damaged"))), "Range", "bytes=0-1,6-7"); err == nil {
		t.Errorf("failing midway: got %d %q; want a broken connection", status, body)
	}
}

var dispositions = map[string]string{
	"gate 4.png":        `attachment; filename="gate 4.png"`,
	"../../etc/passwd":  `attachment; filename="passwd"`,
	`C:\x\a"b` + "\r\n": `attachment; filename="a_b__"`,
	"Straße%.txt":       `attachment; filename="Stra_e_.txt"; filename*=UTF-8''Stra%C3%9Fe%25.txt`,
	"a\u202egnp.exe":    `attachment; filename="a_gnp.exe"`,
	"NUL.txt":           `attachment; filename="_NUL.txt"`,
	"..":                "attachment",
}

func TestDisposition(t *testing.T) {
	for name, want := range dispositions {
		if got := disposition(name); got != want {
			t.Errorf("disposition(%q) = %s; want %s", name, got, want)
		}
	}
}

func FuzzDisposition(f *testing.F) {
	for name := range dispositions {
		f.Add(name)
	}
	f.Add(strings.Repeat("é", 200) + ".png")
	f.Fuzz(func(t *testing.T, name string) {
		_, params, err := mime.ParseMediaType(disposition(name))
		if got := params["filename"]; err != nil || len(got) > 256 || strings.ContainsAny(got, `/\`) || strings.ContainsFunc(got, unicode.IsControl) {
			t.Errorf("a client would save %q as %q, %v", name, got, err)
		}
	})
}
