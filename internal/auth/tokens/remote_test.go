package tokens

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// issuerDouble serves discovery and keys, or 503 while it has no key.
type issuerDouble struct {
	*httptest.Server
	key     atomic.Pointer[jose.JSONWebKey]
	fetches atomic.Int32
}

func newIssuerDouble(t *testing.T, key *jose.JSONWebKey) *issuerDouble {
	d := &issuerDouble{}
	d.key.Store(key)
	d.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch key := d.key.Load(); {
		case key == nil:
			w.WriteHeader(http.StatusServiceUnavailable)
		case r.URL.Path == "/.well-known/openid-configuration":
			fmt.Fprintf(w, `{"issuer":"http://%[1]s","jwks_uri":"http://%[1]s/keys"}`, r.Host)
		case r.URL.Path == "/keys":
			d.fetches.Add(1)
			_, _ = w.Write(jwks(*key))
		default:
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(d.Close)
	return d
}

func (d *issuerDouble) token(key jose.JSONWebKey) string {
	return sign(key, lasting(fmt.Sprintf(`"iss":%q,"sub":"s"`, d.URL)))
}

// age makes the verifier's keys and cached tokens older.
func age(v *Verifier, by time.Duration) {
	state := *v.remote.state.Load()
	state.fetched, state.began, state.ended = state.fetched.Add(-by), state.began.Add(-by), state.ended.Add(-by)
	v.remote.state.Store(&state)
	later := v.now().Add(by)
	v.now = func() time.Time { return later }
}

func TestKeyRotation(t *testing.T) {
	first, second, third := newKey("1"), newKey("2"), newKey("3")
	issuer := newIssuerDouble(t, &first)
	v := must(NewVerifier(t.Context(), Config{Issuer: issuer.URL}))
	wantVerdict(t, v, "first key", issuer.token(first), nil)
	issuer.key.Store(&second)
	wantVerdict(t, v, "a key published just now", issuer.token(second), nil)
	issuer.key.Store(&third)
	age(v, keysFreshFor)
	wantVerdict(t, v, "a withdrawn key", issuer.token(second), ErrInvalid)
}

func TestIssuerOutage(t *testing.T) {
	key := newKey("1")
	issuer := newIssuerDouble(t, nil)
	v := must(NewVerifier(t.Context(), Config{Issuer: issuer.URL}))
	wantVerdict(t, v, "down from the start", issuer.token(key), ErrUnavailable)
	wantVerdict(t, v, "no JWT at all", "junk", ErrInvalid)

	issuer.key.Store(&key)
	age(v, fetchInterval)
	wantVerdict(t, v, "back", issuer.token(key), nil)

	issuer.key.Store(nil)
	age(v, keysFreshFor)
	wantVerdict(t, v, "down, known key", issuer.token(key), nil)
	wantVerdict(t, v, "down, unknown key", issuer.token(newKey("2")), ErrUnavailable)
	age(v, keysUsableFor)
	wantVerdict(t, v, "down for a day", issuer.token(key), ErrUnavailable)
}

func TestUnknownKeysDoNotFloodTheIssuer(t *testing.T) {
	key := newKey("1")
	issuer := newIssuerDouble(t, &key)
	began := time.Now()
	v := must(NewVerifier(t.Context(), Config{JWKSURL: issuer.URL + "/keys"}))
	var callers sync.WaitGroup
	for i := range 50 {
		callers.Go(func() { wantVerdict(t, v, "unknown key", issuer.token(newKey(fmt.Sprint("other", i))), ErrInvalid) })
	}
	callers.Wait()
	if got, most := issuer.fetches.Load(), 1+int32(time.Since(began)/fetchInterval); got > most {
		t.Errorf("the keys were fetched %d times; want at most %d", got, most)
	}
}

func TestWrongIssuerFailsAtStart(t *testing.T) {
	key := newKey("1")
	issuer := newIssuerDouble(t, &key)
	pointer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/keys" {
			http.Redirect(w, r, issuer.URL+"/keys", http.StatusFound)
			return
		}
		fmt.Fprintf(w, `{"issuer":"http://%s","jwks_uri":"%s/keys"}`, r.Host, issuer.URL)
	}))
	defer pointer.Close()
	untrusted := httptest.NewTLSServer(http.NotFoundHandler())
	defer untrusted.Close()
	for _, tc := range []struct {
		config Config
		want   string
	}{
		{Config{JWKSURL: pointer.URL + "/keys"}, "another origin"},
		{Config{Issuer: pointer.URL}, "another origin"},
		{Config{Issuer: issuer.URL + "/"}, "did not match"},
		{Config{JWKSURL: issuer.URL + "/absent"}, "404"},
		{Config{Issuer: untrusted.URL}, "SSL_CERT_FILE"},
	} {
		if _, err := NewVerifier(t.Context(), tc.config); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("NewVerifier(%s%s) = %v; want an error with %q", tc.config.Issuer, tc.config.JWKSURL, err, tc.want)
		}
	}
	if got := issuer.fetches.Load(); got != 0 {
		t.Errorf("the other origin got %d requests for keys; want none", got)
	}
}
