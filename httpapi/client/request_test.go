package client_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

// A script is a double of a store. It gives its answers in turn, and repeats the last.
type script struct {
	URL string

	mu       sync.Mutex
	requests []request
}

type request struct {
	*http.Request
	body string
	at   time.Time
}

func serve(t *testing.T, answers ...http.HandlerFunc) *script {
	s := &script{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		s.mu.Lock()
		s.requests = append(s.requests, request{r.Clone(r.Context()), string(body), time.Now()})
		answer := answers[min(len(s.requests), len(answers))-1]
		s.mu.Unlock()
		w.Header().Set("Connection", "close") // or net/http may retry by itself
		answer(w, r)
	}))
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

func (s *script) seen() []request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests
}

func (s *script) client(t *testing.T) *client.Client {
	return must(client.New(client.Config{URL: s.URL, Token: client.StaticToken("secret"), Attempts: 3}))(t)
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func reply(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

var stored = reply(http.StatusCreated, `{"reference":{"resourceURL":"/objects/o1"}}`)

func TestTheTokenGoesOnlyToTheConfiguredOrigins(t *testing.T) {
	elsewhere, notifier := serve(t, reply(200, "file"), reply(200, "file"), reply(401, "")), serve(t, reply(204, ""))
	store := serve(t, reply(307, "", "Location", elsewhere.URL))
	c := must(client.New(client.Config{URL: store.URL, NotificationURL: notifier.URL, Token: client.StaticToken("secret")}))(t)
	for _, link := range []string{elsewhere.URL, store.URL} {
		must(c.Download(t.Context(), link))(t).Close()
	}
	if _, err := c.OpenSocket(t.Context(), "ws"+strings.TrimPrefix(elsewhere.URL, "http")); !errors.Is(err, client.ErrUnauthorized) || !strings.Contains(err.Error(), "was not sent") {
		t.Errorf("a socket elsewhere: got %v, want a 401 that says why", err)
	}
	if err := c.DeleteChannel(t.Context(), "c1"); err != nil {
		t.Fatal(err)
	}
	for server, want := range map[*script]string{elsewhere: "[  ]", store: "[Bearer secret]", notifier: "[Bearer secret]"} {
		var got []string
		for _, r := range server.seen() {
			got = append(got, r.Header.Get("Authorization"))
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%s got the credentials %q, want %s", server.URL, got, want)
		}
	}
}

func TestOnlyWhatIsSafeIsTriedAgain(t *testing.T) {
	copying := func(c *client.Client) error { _, err := c.Copy(t.Context(), nms.ReferenceList{}, "f1"); return err }
	deleting := func(c *client.Client) error { return c.DeleteObject(t.Context(), "o1") }
	depositing := func(body io.Reader) func(*client.Client) error {
		return func(c *client.Client) error {
			_, err := c.Deposit(t.Context(), client.Upload{Parts: []client.Part{{Body: body}}}, nil)
			return err
		}
	}
	copied := reply(200, `{"bulkResponseList":{}}`)
	for _, tc := range []struct {
		name     string
		call     func(*client.Client) error
		answers  []http.HandlerFunc
		requests int
		err      error
	}{
		{"a copy whose answer is lost", copying, []http.HandlerFunc{hangUp, copied}, 1, client.ErrUnavailable},
		{"a copy during an outage", copying, []http.HandlerFunc{reply(503, ""), copied}, 1, client.ErrUnavailable},
		{"a copy that was throttled", copying, []http.HandlerFunc{reply(429, ""), copied}, 2, nil},
		{"a delete whose answer is lost", deleting, []http.HandlerFunc{hangUp, reply(404, "")}, 2, nil},
		{"a throttled delete of nothing", deleting, []http.HandlerFunc{reply(429, ""), reply(404, "")}, 2, client.ErrNotFound},
		{"a long outage", deleting, []http.HandlerFunc{reply(503, "")}, 3, client.ErrUnavailable},
		{"a wait of an hour", deleting, []http.HandlerFunc{reply(503, "", "Retry-After", "3600")}, 1, client.ErrUnavailable},
		{"a refusal", deleting, []http.HandlerFunc{reply(403, "")}, 1, client.ErrForbidden},
		{"a stream", depositing(bytes.NewBufferString("once")), []http.HandlerFunc{hangUp, stored}, 1, client.ErrUnavailable},
	} {
		t.Run(tc.name, func(t *testing.T) {
			store := serve(t, tc.answers...)
			if err := tc.call(store.client(t)); !errors.Is(err, tc.err) || len(store.seen()) != tc.requests {
				t.Errorf("got %v after %d requests, want %v after %d", err, len(store.seen()), tc.err, tc.requests)
			}
		})
	}
	t.Run("a file that cannot be read", func(t *testing.T) {
		err := depositing(iotest.ErrReader(io.ErrNoProgress))(serve(t, stored).client(t))
		if !errors.Is(err, io.ErrNoProgress) || errors.Is(err, client.ErrUnavailable) {
			t.Errorf("got %v, want the file's own error", err)
		}
	})
	t.Run("a delete that is redirected to a GET", func(t *testing.T) {
		if err := deleting(serve(t, reply(302, "", "Location", "/login"), reply(200, "")).client(t)); err == nil {
			t.Error("got success, want an error")
		}
	})
}

func TestADepositIsRepeatedWholeUnderOneKeyAndNoSoonerThanAsked(t *testing.T) {
	store := serve(t, hangUp, reply(503, "", "Retry-After", "1"), reply(201, `<object><resourceURL>/objects/o1</resourceURL></object>`))
	body := strings.NewReader("skipped, sent")
	must(body.Seek(9, io.SeekStart))(t)
	ref := must(store.client(t).Deposit(t.Context(), client.Upload{Parts: []client.Part{{Body: body}}}, nil))(t)
	seen := store.seen()
	if client.ID(ref.ResourceURL) != "o1" || len(seen) != 3 || seen[2].at.Sub(seen[1].at) < time.Second {
		t.Fatalf("got %+v after %+v; want o1 from a third request, a second after the second", ref, seen)
	}
	for _, r := range seen {
		if key := r.Header.Get("Idempotency-Key"); key == "" || key != seen[0].Header.Get("Idempotency-Key") || !strings.Contains(r.body, "\r\n\r\nsent\r\n") {
			t.Errorf("got the key %q and the body %q, want the same key and the part each time", key, r.body)
		}
	}
}

func TestDownloads(t *testing.T) {
	const whole = "0123456789"
	ranged := func(etag string) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("ETag", etag)
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader(whole))
		}
	}
	cut := func(etag string) http.HandlerFunc { return reply(200, whole[:4], "Content-Length", "10", "ETag", etag) }
	for _, tc := range []struct {
		name           string
		answers        []http.HandlerFunc
		offset, length int64
		want           string
		fails          bool
	}{
		{"a range", []http.HandlerFunc{ranged(`"a"`)}, 2, 3, "234", false},
		{"a range that the server ignores", []http.HandlerFunc{reply(200, whole)}, 2, 3, "234", false},
		{"a range past the end", []http.HandlerFunc{ranged(`"a"`)}, 8, 5, "89", false},
		{"a cut is mended", []http.HandlerFunc{cut(`"a"`), ranged(`"a"`)}, 0, -1, whole, false},
		{"unless the content changed", []http.HandlerFunc{cut(`"a"`), ranged(`"b"`)}, 0, -1, "0123", true},
		{"or might have", []http.HandlerFunc{cut(""), ranged("")}, 0, -1, "0123", true},
		{"or is always cut", []http.HandlerFunc{cut(`"a"`)}, 0, -1, "0123", true},
	} {
		t.Run(tc.name, func(t *testing.T) {
			content := must(serve(t, tc.answers...).client(t).DownloadRange(t.Context(), "/payload", tc.offset, tc.length))(t)
			defer content.Close()
			if got, err := io.ReadAll(content); string(got) != tc.want || (err != nil) != tc.fails || !tc.fails && content.Size != int64(len(got)) {
				t.Errorf("got %q of %d bytes, %v; want %q, failing: %t", got, content.Size, err, tc.want, tc.fails)
			}
		})
	}
}

func TestACursorThatStandsStillEndsTheList(t *testing.T) {
	var errs []error
	for _, err := range serve(t, reply(200, `{"objectList":{"object":{},"cursor":"c"}}`)).client(t).Search(t.Context(), nms.SelectionCriteria{}) {
		errs = append(errs, err)
	}
	if len(errs) != 2 || errs[0] != nil || errs[1] == nil {
		t.Errorf("got %v, want an object and then an error", errs)
	}
}

func TestIdsAndOtherRoutesStayUnderTheRoot(t *testing.T) {
	store := serve(t, reply(204, ""))
	c := must(client.New(client.Config{URL: store.URL + "/mc/", Box: "sip:a+b@mc.example"}))(t)
	if err := c.AddFlag(t.Context(), "..", `\Se/en?`); err != nil {
		t.Fatal(err)
	}
	if err := must(c.Do(must(http.NewRequest(http.MethodGet, "/audit/v1/boxes/a%2Fb?at=1", nil))(t)))(t).Body.Close(); err != nil { //nolint:bodyclose // it is
		t.Fatal(err)
	}
	for i, want := range []string{"/mc/nms/v1/mcdata/sip%3Aa%2Bb%40mc.example/objects/%2E%2E/flags/%5CSe%2Fen%3F", "/mc/audit/v1/boxes/a%2Fb?at=1"} {
		if got := store.seen()[i].RequestURI; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAnAnswerPastALimitIsRefused(t *testing.T) {
	for want, answer := range map[string]http.HandlerFunc{
		"256 attributes":             reply(200, "<object"+strings.Repeat(` a=""`, 257)+"/>"),
		"Content-Type is over 65536": reply(200, "{}", "Content-Type", "application/json"+strings.Repeat(";a=b", 20_000)),
		"answer is over 268435456":   reply(200, "{}", "Content-Length", "268435457"),
	} {
		c := must(client.New(client.Config{URL: serve(t, answer).URL, Attempts: 1}))(t)
		if _, err := c.Object(t.Context(), "o1"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
