package console_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
)

const clientID = "records-console"

// issuerDouble stands in for an OpenID Connect provider. It insists on PKCE, and signs in whoever asks.
type issuerDouble struct {
	// url is on localhost, which to a browser is another site than the store's 127.0.0.1.
	url string
	key *ecdsa.PrivateKey

	mu        sync.Mutex
	behaviour behaviour
	pending   map[string]url.Values // the authorisation requests, by code
}

// behaviour is how the double departs from signing in an auditor.
type behaviour struct {
	secret        string // that the client must show
	tokenEndpoint string
	idKey         *ecdsa.PrivateKey
	id, access    func(*claims)
}

type claims struct {
	jwt.Claims
	Nonce string   `json:"nonce,omitempty"`
	Scope string   `json:"scope,omitempty"`
	Boxes []string `json:"mcstore_boxes,omitempty"`
}

func newKey(t *testing.T) *ecdsa.PrivateKey {
	return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
}

func startIssuer(t *testing.T) *issuerDouble {
	d := &issuerDouble{key: newKey(t), pending: map[string]url.Values{}}
	server := httptest.NewUnstartedServer(d)
	d.url = "http://" + strings.Replace(server.Listener.Addr().String(), "127.0.0.1", "localhost", 1)
	server.Start()
	t.Cleanup(server.Close)
	return d
}

func (d *issuerDouble) configure(c *app.Config) {
	c.Tokens.Issuer, c.HTTP.Console.ClientID = d.url, clientID
}

func (d *issuerDouble) behave(b behaviour) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.behaviour = b
}

func (d *issuerDouble) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	d.mu.Lock()
	defer d.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	switch r.URL.Path {
	case "/.well-known/openid-configuration":
		endpoint := d.behaviour.tokenEndpoint
		if endpoint == "" {
			endpoint = d.url + "/token"
		}
		_ = json.NewEncoder(w).Encode(map[string]string{
			"issuer": d.url, "authorization_endpoint": d.url + "/authorize", "token_endpoint": endpoint, "jwks_uri": d.url + "/keys",
		})
	case "/keys":
		_ = json.NewEncoder(w).Encode(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: d.key.Public(), KeyID: "double"}}})
	case "/authorize":
		code, asked := rand.Text(), r.URL.Query()
		d.pending[code] = asked
		w.Header().Set("Content-Type", "text/html")
		fmt.Fprintf(w, `<link rel="icon" href="data:,"><a id="approve" href="%s">Approve</a>`,
			html.EscapeString(asked.Get("redirect_uri")+"?"+url.Values{"code": {code}, "state": {asked.Get("state")}}.Encode()))
	case "/token":
		d.redeem(w, r)
	default:
		http.NotFound(w, r)
	}
}

func (d *issuerDouble) redeem(w http.ResponseWriter, r *http.Request) {
	asked, b := d.pending[r.FormValue("code")], d.behaviour
	delete(d.pending, r.FormValue("code"))
	if _, secret, _ := r.BasicAuth(); secret != b.secret || asked.Get("client_id") != clientID || asked.Get("code_challenge_method") != "S256" ||
		asked.Get("code_challenge") != oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) || asked.Get("redirect_uri") != r.FormValue("redirect_uri") {
		http.Error(w, `{"error":"invalid_grant"}`, http.StatusBadRequest)
		return
	}
	sign := func(key *ecdsa.PrivateKey, c claims, change func(*claims)) string {
		c.Issuer, c.Subject, c.Expiry = d.url, "records-officer", jwt.NewNumericDate(time.Now().Add(time.Hour))
		if change != nil {
			change(&c)
		}
		if key == nil {
			key = d.key
		}
		// A failure leaves an empty token, which fails the sign-in.
		signer, _ := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: jose.JSONWebKey{Key: key, KeyID: "double"}}, nil)
		token, _ := jwt.Signed(signer).Claims(c).Serialize()
		return token
	}
	_ = json.NewEncoder(w).Encode(map[string]string{
		"token_type":   "Bearer",
		"id_token":     sign(b.idKey, claims{Claims: jwt.Claims{Audience: jwt.Audience{clientID}}, Nonce: asked.Get("nonce")}, b.id),
		"access_token": sign(nil, claims{Scope: tokens.AuditorScope}, b.access),
	})
}
