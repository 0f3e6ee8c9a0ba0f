package tokens

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/text/encoding/unicode"

	"mcstore.example/mcstore/internal/testkit/testca"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey(id string) jose.JSONWebKey {
	_, key, err := ed25519.GenerateKey(nil)
	return jose.JSONWebKey{Key: must(key, err), KeyID: id, Algorithm: string(jose.EdDSA)}
}

func jwks(keys ...jose.JSONWebKey) []byte {
	var set jose.JSONWebKeySet
	for _, key := range keys {
		set.Keys = append(set.Keys, key.Public())
	}
	return must(json.Marshal(set))
}

func sign(key jose.JSONWebKey, payload string) string {
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(key.Algorithm), Key: key}, nil))
	return must(must(signer.Sign([]byte(payload))).CompactSerialize())
}

// lasting makes a payload that expires in 2100.
func lasting(claims string) string { return `{"exp":4102444800,` + claims + `}` }

func writeFile(t testing.TB, content []byte) []string {
	path := filepath.Join(t.TempDir(), "keys")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return []string{path}
}

func trusting(t testing.TB, key jose.JSONWebKey, config Config) *Verifier {
	config.KeyFiles = writeFile(t, jwks(key))
	return must(NewVerifier(t.Context(), config))
}

func wantVerdict(t *testing.T, v *Verifier, name, token string, want error) {
	t.Helper()
	if _, err := v.Verify(t.Context(), token); !errors.Is(err, want) || errors.Is(err, ErrInvalid) && errors.Is(err, ErrUnavailable) {
		t.Errorf("%s: Verify = %v; want %v", name, err, want)
	}
}

func TestRoles(t *testing.T) {
	key := newKey("k")
	configured := Config{
		Server:  Rule{ClientIDs: []string{"pf"}},
		Auditor: Rule{Claims: []string{"realm.roles=audit", "https://example.org/auditor=true"}},
		Admin:   Rule{Scopes: []string{"ops"}},
	}
	limited := Config{AuditBoxes: map[string][]string{"s": {"a", "b"}}}
	const auditor = `"sub":"s","scope":"mcstore:auditor"`
	for _, tc := range []struct {
		name   string
		config Config
		claims string
		want   Identity
	}{
		{"user", Config{}, `"mcdata_id":"sip:a@x","sub":"s","client_id":"c","scope":"openid 3gpp:mc:data_service"`,
			Identity{Name: "sip:a@x", MCDataID: "sip:a@x", ClientID: "c", Roles: []Role{User}}},
		{"ID token", Config{}, `"mcdata_id":"sip:a@x"`, Identity{Name: "sip:a@x", MCDataID: "sip:a@x"}},
		{"user scope without an ID", Config{}, `"sub":"s","scope":"3gpp:mc:data_service"`, Identity{Name: "s"}},
		{"scope array", Config{}, `"client_id":"c","scope":["mcstore:server","mcstore:admin"]`, Identity{Name: "c", ClientID: "c", Roles: []Role{Server, Admin}}},
		{"similar scope", Config{}, `"sub":"s","scope":"mcstore:administrator"`, Identity{Name: "s"}},
		{"content server", Config{}, `"sub":"s","scp":"mcstore:content-server"`, Identity{Name: "s", Roles: []Role{Server}, ContentServer: true}},
		{"by client id", configured, `"azp":"pf"`, Identity{Name: "pf", ClientID: "pf", Roles: []Role{Server}}},
		{"by nested claim", configured, `"sub":"s","realm":{"roles":["x","audit"]}`, Identity{Name: "s", Roles: []Role{Auditor}}},
		{"by URL claim", configured, `"sub":"s","https://example.org/auditor":true`, Identity{Name: "s", Roles: []Role{Auditor}}},
		{"by scope", configured, `"sub":"s","scope":"ops"`, Identity{Name: "s", Roles: []Role{Admin}}},
		{"a rule replaces the default", configured, `"sub":"s","scope":"mcstore:admin mcstore:server"`, Identity{Name: "s"}},
		{"boxes by claim", Config{}, auditor + `,"mcstore_boxes":"a c"`, Identity{Name: "s", Roles: []Role{Auditor}, AuditBoxes: []string{"a", "c"}}},
		{"boxes by configuration", limited, auditor, Identity{Name: "s", Roles: []Role{Auditor}, AuditBoxes: []string{"a", "b"}}},
		{"boxes by both", limited, auditor + `,"mcstore_boxes":["b","c"]`, Identity{Name: "s", Roles: []Role{Auditor}, AuditBoxes: []string{"b"}}},
		{"no box in common", limited, auditor + `,"mcstore_boxes":["c"]`, Identity{Name: "s"}},
		{"an empty list of boxes", Config{}, auditor + `,"mcstore_boxes":[]`, Identity{Name: "s"}},
		{"an unreadable list of boxes", Config{}, auditor + `,"mcstore_boxes":7`, Identity{Name: "s"}},
	} {
		tc.want.Expires = time.Unix(4102444800, 0)
		got, err := trusting(t, key, tc.config).Verify(t.Context(), sign(key, lasting(tc.claims)))
		if err != nil || !reflect.DeepEqual(got, tc.want) {
			t.Errorf("%s: Verify = %+v, %v; want %+v", tc.name, got, err, tc.want)
		}
	}
}

func TestValidity(t *testing.T) {
	key := newKey("k")
	v := trusting(t, key, Config{Issuer: "idms", Audience: "store"})
	v.now = func() time.Time { return time.Unix(1000, 0) }
	const good = `{"sub":"s","iss":"idms","aud":["x","store"],"nbf":1030,"exp":971}`
	wantVerdict(t, v, "at the edges of the leeway", sign(key, good), nil)
	for _, change := range [][2]string{
		{"971", "970"}, {"1030", "1031"}, {"971", `"soon"`}, {"exp", "other"},
		{"idms", "other"}, {"iss", "other"}, {"store", "other"}, {"aud", "other"},
		{"sub", "other"}, {`"s"`, `"a\u0000"`}, {`"s"`, `"\ud800"`}, {`"s"`, `"` + strings.Repeat("s", maxNameBytes+1) + `"`},
	} {
		wantVerdict(t, v, fmt.Sprintf("%s as %.20s", change[0], change[1]), sign(key, strings.Replace(good, change[0], change[1], 1)), ErrInvalid)
	}
	encode := base64.RawURLEncoding.EncodeToString
	for name, token := range map[string]string{
		"empty":       "",
		"another key": sign(newKey("k"), good),
		"unsigned":    encode([]byte(`{"alg":"none"}`)) + "." + encode([]byte(good)) + ".",
		"HMAC":        sign(jose.JSONWebKey{Key: []byte(key.Public().Key.(ed25519.PublicKey)), Algorithm: "HS256"}, good),
		"too long":    sign(key, good+strings.Repeat(" ", maxTokenBytes)),
	} {
		wantVerdict(t, v, name, token, ErrInvalid)
	}
}

func TestCacheEndsWithTheToken(t *testing.T) {
	key, now := newKey("k"), time.Unix(1000, 0)
	v := trusting(t, key, Config{})
	v.now = func() time.Time { return now }
	token := sign(key, `{"sub":"s","exp":1001}`)
	wantVerdict(t, v, "fresh", token, nil)
	now = now.Add(time.Second + leeway)
	wantVerdict(t, v, "expired", token, ErrInvalid)
}

func TestCacheIsBounded(t *testing.T) {
	var c cache
	const fit = maxCacheBytes / maxTokenBytes
	for i := range 2 * fit {
		c.put(fmt.Sprintf("%0*d", maxTokenBytes, i), Identity{}, time.Now())
	}
	if len(c.entries) != fit {
		t.Errorf("the cache holds %d tokens; want %d", len(c.entries), fit)
	}
}

func TestKeyFileFormats(t *testing.T) {
	private := must(rsa.GenerateKey(rand.Reader, minRSABits))
	key := jose.JSONWebKey{Key: private, KeyID: "k", Algorithm: "RS256"}
	pkix := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(x509.MarshalPKIXPublicKey(private.Public()))})
	for name, content := range map[string][]byte{
		"PKIX":                    pkix,
		"PKCS 1":                  pem.EncodeToMemory(&pem.Block{Type: "RSA PUBLIC KEY", Bytes: x509.MarshalPKCS1PublicKey(&private.PublicKey)}),
		"after a certificate":     append(must(os.ReadFile(testca.New(t).CertFile)), pkix...),
		"UTF-16":                  must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(pkix)),
		"JWKS with a BOM":         append([]byte("\uFEFF"), jwks(key)...),
		"JWKS with a strange key": []byte(strings.Replace(string(jwks(key)), "[", `[{"kty":"future"},`, 1)),
		"lone JWK":                must(json.Marshal(key.Public())),
	} {
		v := must(NewVerifier(t.Context(), Config{KeyFiles: writeFile(t, content)}))
		wantVerdict(t, v, name, sign(key, lasting(`"sub":"s"`)), nil)
	}
}

func TestWrongSettingsAreNamed(t *testing.T) {
	weak := jose.JSONWebKey{Key: must(rsa.GenerateKey(rand.Reader, 1024))}
	for want, config := range map[string]Config{
		"no token issuer":  {},
		"absent.pem":       {KeyFiles: []string{"absent.pem"}},
		"public half":      {KeyFiles: []string{testca.New(t).KeyFile}},
		"2048 bits":        {KeyFiles: writeFile(t, jwks(weak))},
		"NAME=VALUE":       {Admin: Rule{Claims: []string{"group"}}},
		"an empty entry":   {Server: Rule{ClientIDs: []string{""}}},
		"use an https URL": {Issuer: "idms"},
	} {
		if _, err := NewVerifier(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("NewVerifier = %v; want an error with %q", err, want)
		}
	}
}

func TestFromCertificate(t *testing.T) {
	ca := testca.New(t)
	v := trusting(t, newKey("k"), Config{ContentServer: Rule{CertificateNames: []string{"Files.example.org"}}})
	cert := ca.Issue(t, "files.example.org").TLS.Leaf
	want := Identity{Name: "Files.example.org", Roles: []Role{Server}, ContentServer: true, Expires: cert.NotAfter}
	if got, ok := v.FromCertificate(cert); !ok || !reflect.DeepEqual(got, want) {
		t.Errorf("FromCertificate = %+v, %t; want %+v", got, ok, want)
	}
	if got, ok := v.FromCertificate(ca.Issue(t, "other.example.org").TLS.Leaf); ok {
		t.Errorf("FromCertificate of an unlisted name = %+v; want none", got)
	}
	v.now = func() time.Time { return cert.NotAfter.Add(time.Second) }
	if got, ok := v.FromCertificate(cert); ok {
		t.Errorf("FromCertificate after its expiry = %+v; want none", got)
	}
}

func FuzzClaims(f *testing.F) {
	f.Add(lasting(`"mcdata_id":"sip:a@x","scope":["3gpp:mc:data_service"],"a":{"b":true},"mcstore_boxes":null`))
	f.Add("null")
	v := &Verifier{now: time.Now}
	p := newPolicy(Config{Auditor: Rule{Claims: []string{"a.b=true"}}})
	f.Fuzz(func(t *testing.T, payload string) {
		id, err := v.identify([]byte(payload), p)
		if err == nil && (id.Name == "" || id.Has(User) && id.MCDataID == "") {
			t.Errorf("accepted %+v, which lacks a name", id)
		}
	})
}

func FuzzKeys(f *testing.F) {
	f.Add(jwks(newKey("k")))
	f.Add(must(os.ReadFile(testca.New(f).CertFile)))
	f.Fuzz(func(t *testing.T, content []byte) {
		keys, _ := parseKeys(content)
		for _, key := range keys {
			if !key.IsPublic() {
				t.Errorf("accepted a %T, which is no public key", key.Key)
			}
		}
	})
}

func BenchmarkVerifyCached(b *testing.B) {
	key := newKey("k")
	v, token := trusting(b, key, Config{}), sign(key, lasting(`"sub":"`+strings.Repeat("s", 600)+`"`))
	for b.Loop() {
		must(v.Verify(b.Context(), token))
	}
}
