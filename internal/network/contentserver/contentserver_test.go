package contentserver_test

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	cs "mcstore.example/mcstore/internal/network/contentserver"
	"mcstore.example/mcstore/internal/network/egress"
)

const limit = 1000

// double starts a stand-in for a content server, and a client allowed to use it.
func double(t *testing.T, config cs.Config, handler http.HandlerFunc) (*cs.Client, string) {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	origins, err := egress.ParseOrigins([]string{server.URL})
	if err != nil {
		t.Fatal(err)
	}
	config.Egress.Origins, config.MaxSize = origins, limit
	client, err := cs.New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client, server.URL
}

func fetch(ctx context.Context, client *cs.Client, link string) (cs.File, string, error) {
	file, err := client.Fetch(ctx, link)
	if err != nil {
		return file, "", err
	}
	defer file.Body.Close()
	body, err := io.ReadAll(file.Body)
	return file, string(body), err
}

// send answers with n bytes, and claims the given length if there is one.
func send(n int, length string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if length != "" {
			w.Header().Set("Content-Length", length)
		}
		w.(http.Flusher).Flush()
		_, _ = io.WriteString(w, strings.Repeat("x", n))
		w.(http.Flusher).Flush()
	}
}

func packed(n int, coding string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", coding)
		packer := gzip.NewWriter(w)
		defer packer.Close()
		_, _ = io.WriteString(packer, strings.Repeat("x", n))
	}
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

func TestOutcomes(t *testing.T) {
	forbidden := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the forbidden server saw a request") }))
	defer forbidden.Close()
	for name, tc := range map[string]struct {
		handler http.HandlerFunc
		want    error
	}{
		"at the limit":         {send(limit, strconv.Itoa(limit)), nil},
		"no length":            {send(limit, ""), nil},
		"gzip":                 {packed(limit, "GZIP"), nil},
		"stated too large":     {send(0, "1001"), cs.ErrTooLarge},
		"unstated too large":   {send(limit+1, ""), cs.ErrTooLarge},
		"unpacks too large":    {packed(100*limit, "gzip"), cs.ErrTooLarge},
		"shorter than stated":  {send(10, "20"), cs.ErrUnavailable},
		"broken off":           {func(w http.ResponseWriter, r *http.Request) { send(10, "")(w, r); panic(http.ErrAbortHandler) }, cs.ErrUnavailable},
		"hung up":              {func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, cs.ErrUnavailable},
		"unknown coding":       {packed(1, "br"), cs.ErrBadAnswer},
		"partial":              {status(206), cs.ErrBadAnswer},
		"token expired":        {status(401), cs.ErrUnavailable},
		"forbidden":            {status(403), cs.ErrForbidden},
		"expired":              {status(404), cs.ErrGone},
		"busy":                 {status(429), cs.ErrUnavailable},
		"down":                 {status(503), cs.ErrUnavailable},
		"redirected in a loop": {http.RedirectHandler("/", http.StatusFound).ServeHTTP, cs.ErrBadAnswer},
		"redirected elsewhere": {http.RedirectHandler(forbidden.URL, http.StatusFound).ServeHTTP, cs.ErrNotAllowed},
	} {
		t.Run(name, func(t *testing.T) {
			client, link := double(t, cs.Config{}, tc.handler)
			_, body, err := fetch(t.Context(), client, link+"/f?token=hunter2")
			permanent := tc.want != nil && !errors.Is(tc.want, cs.ErrUnavailable)
			if !errors.Is(err, tc.want) || cs.Permanent(err) != permanent {
				t.Errorf("got %v, permanent %v; want %v, %v", err, cs.Permanent(err), tc.want, permanent)
			}
			if len(body) > limit || (err == nil && body != strings.Repeat("x", limit)) {
				t.Errorf("got %d bytes, %.20q; want the file, and never more than %d", len(body), body, limit)
			}
			if err != nil && strings.Contains(err.Error(), "hunter2") {
				t.Errorf("the error shows the URL's token: %v", err)
			}
			if _, err := client.Check(t.Context(), forbidden.URL); !errors.Is(err, cs.ErrNotAllowed) {
				t.Errorf("Check elsewhere: got %v, want ErrNotAllowed", err)
			}
		})
	}
}

func TestTimeLimits(t *testing.T) {
	silent := func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
	stalls := func(w http.ResponseWriter, r *http.Request) { send(1, "")(w, r); silent(w, r) }
	for want, config := range map[string]cs.Config{
		"silent for":      {StallTimeout: 50 * time.Millisecond},
		"not done within": {Timeout: 50 * time.Millisecond},
	} {
		for _, handler := range []http.HandlerFunc{silent, stalls} {
			client, link := double(t, config, handler)
			if _, _, err := fetch(t.Context(), client, link); !errors.Is(err, cs.ErrUnavailable) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want ErrUnavailable with %q", err, want)
			}
		}
	}
}

func TestCheck(t *testing.T) {
	client, link := double(t, cs.Config{}, func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodHead || r.URL.Path != "/there" {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Length", "5000")
	})
	if size, err := client.Check(t.Context(), link+"/there"); size != 5000 || err != nil {
		t.Errorf("Check = %d, %v; want 5000", size, err)
	}
	if _, err := client.Check(t.Context(), link+"/gone"); !errors.Is(err, cs.ErrGone) {
		t.Errorf("got %v, want ErrGone", err)
	}
}

func TestNameAndType(t *testing.T) {
	const octets = "application/octet-stream"
	for _, tc := range []struct{ disposition, contentType, wantName, wantType string }{
		{"", "IMAGE/JPEG", "from url.jpg", "image/jpeg"},
		{`attachment; filename="../../map.png"`, "text/plain;charset=ISO-8859-1", "map.png", "text/plain; charset=ISO-8859-1"},
		{`attachment; filename="C:\\maps\\map.png"`, "image/png; =", "map.png", "image/png"},
		{`attachment; filename*=ISO-8859-1''Stra%DFe.txt`, "nonsense", "Straße.txt", octets},
		{`attachment; filename=a; filename*=UTF-8''%E8%AD%A6%0D%0A.txt`, "", "警.txt", octets},
		{`attachment; filename="=?ISO-8859-2?Q?=A3=F3d=BC?="`, "", "Łódź", octets},
		{"attachment; filename=\"Stra\xdfe\"", "", "Straße", octets},
	} {
		client, link := double(t, cs.Config{}, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Disposition", tc.disposition)
			w.Header().Set("Content-Type", tc.contentType)
			_, _ = io.WriteString(w, "abc")
		})
		got, _, err := fetch(t.Context(), client, link+"/files/from%20url.jpg?v=1")
		if err != nil || got.FileName != tc.wantName || got.ContentType != tc.wantType || got.Size != 3 {
			t.Errorf("%+v: got %q, %q, %d bytes, %v", tc, got.FileName, got.ContentType, got.Size, err)
		}
	}
}
