package tokens

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/testkit/testca"
)

// wantPurpose checks that a token gets a role, or else is refused with the words.
func wantPurpose(t *testing.T, config Config, claims, refusal string) {
	t.Helper()
	key := newKey("k")
	config.Auditor, config.Server = Rule{Claims: []string{"groups=auditors"}}, Rule{ClientIDs: []string{"pf"}}
	got, err := trusting(t, key, config).Verify(t.Context(), sign(key, lasting(`"sub":"s",`+claims)))
	if refusal == "" && (err != nil || len(got.Roles) == 0) || refusal != "" && (!errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), refusal)) {
		t.Errorf("%s: got the roles %v, %v; want the refusal %q", claims, got.Roles, err, refusal)
	}
}

const (
	member  = `"groups":["auditors"],`
	handset = `"mcdata_id":"sip:a@x","client_id":"handset","scope":"3gpp:mc:data_service"`
)

func TestOnlyAccessTokensForThisStoreGiveRoles(t *testing.T) {
	for claims, refusal := range map[string]string{
		member + `"aud":"wiki"`: "--audience",
		member + `"aud":"wiki","client_id":"wiki","scope":"openid"`: "--audience",
		member + `"aud":"wiki","azp":"wiki"`:                        "ID token",
		member + `"nonce":"n"`:                                      "ID token",
		member + `"token_use":"id"`:                                 "ID token",
		member + `"typ":"Refresh","scope":"openid"`:                 "refresh token",
		handset + `,"at_hash":"h"`:                                  "ID token",
		`"aud":"pf","azp":"pf"`:                                     "ID token",

		handset:                                       "",
		handset + `,"aud":"mcx","nonce":"n"`:          "",
		member + handset + `,"aud":"mcx"`:             "",
		member + `"client_id":"desk","scope":"email"`: "",
		member + `"aud":"mcstore"`:                    "",
		`"aud":"api","azp":"pf"`:                      "",
		`"aud":"pf","client_id":"pf"`:                 "",
	} {
		wantPurpose(t, Config{}, claims, refusal)
	}
	for claims, refusal := range map[string]string{
		member + `"aud":"store"`:             "",
		member + `"aud":"store","nonce":"n"`: "ID token",
		handset:                              "aud",
	} {
		wantPurpose(t, Config{Audience: "store"}, claims, refusal)
	}
}

func TestABoundTokenIsNoBearerToken(t *testing.T) {
	for _, cnf := range []string{`{"jkt":"t"}`, `{"x5t#S256":"t"}`, `{"x5t#S256":""}`, `{"jwk":{}}`, `{"kid":"k"}`, `{"future":1}`, `"t"`} {
		wantPurpose(t, Config{}, handset+`,"cnf":`+cnf, "bound")
	}
	wantPurpose(t, Config{}, handset+`,"cnf":null`, "")
}

func TestSettingsThatAdmitMoreTokens(t *testing.T) {
	wantPurpose(t, Config{PublicURL: "https://store.example/"}, member+`"aud":"https://store.example"`, "")
	wantPurpose(t, Config{ConsoleClientID: "console"}, member+`"aud":"account","azp":"console","scope":"openid"`, "")
	wantPurpose(t, Config{ProxyChecksBinding: true}, handset+`,"cnf":{"jkt":"t"}`, "")
	optional := Config{Audience: "store", AudienceOptional: true, Auditor: Rule{Claims: []string{"groups=auditors"}}}
	wantPurpose(t, optional, handset+`,"aud":"wiki"`, "aud")
	key := newKey("k")
	got, err := trusting(t, key, optional).Verify(t.Context(), sign(key, lasting(member+handset)))
	if err != nil || !got.Has(User) || got.Has(Auditor) {
		t.Errorf("with no aud: got the roles %v, %v; want only the user's", got.Roles, err)
	}
}

func TestATokenPassesWithTheCertificateThatItIsBoundTo(t *testing.T) {
	ca, key := testca.New(t), newKey("k")
	own, other := ca.Issue(t, "own.example").TLS.Leaf, ca.Issue(t, "other.example").TLS.Leaf
	sum := sha256.Sum256(own.Raw)
	token := sign(key, lasting(handset+`,"cnf":{"x5t#S256":"`+base64.RawURLEncoding.EncodeToString(sum[:])+`"}`))
	v := trusting(t, key, Config{})
	for i, tc := range []struct {
		shown []*x509.Certificate
		want  error
	}{{[]*x509.Certificate{own}, nil}, {[]*x509.Certificate{other, own}, ErrInvalid}, {nil, ErrInvalid}} {
		if _, err := v.Verify(WithConnection(t.Context(), &tls.ConnectionState{PeerCertificates: tc.shown}), token); !errors.Is(err, tc.want) {
			t.Errorf("use %d: got %v, want %v", i, err, tc.want)
		}
	}
}
