package console_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// approved begins a sign-in, and returns the URL to which the issuer sends the browser back.
func (v *visitor) approved(start string) string {
	v.t.Helper()
	return v.get(start).want(http.StatusOK).find(`id="approve" href="([^"]+)"`)
}

func (v *visitor) signIn() page {
	v.t.Helper()
	return v.get(v.approved("sign-in"))
}

func (v *visitor) wantSignedOut() {
	v.t.Helper()
	v.get("boxes").want(http.StatusForbidden, "Sign in").without(engine)
}

// bystander is a server that nothing may call.
func bystander(t *testing.T) string {
	var calls atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { calls.Add(1) }))
	t.Cleanup(func() {
		if server.Close(); calls.Load() > 0 {
			t.Errorf("another origin got %d requests, want none", calls.Load())
		}
	})
	return server.URL
}

func TestSignIn(t *testing.T) {
	t.Parallel()
	issuer := startIssuer(t)
	s := storetest.Start(t, issuer.configure)
	s.As(tokens.Server, "mcdata-server").Deposit(engine, "on scene")
	run := func(name string, b behaviour, test func(*testing.T, *visitor)) {
		t.Run(name, func(t *testing.T) {
			issuer.behave(b)
			test(t, newVisitor(t, s.URL))
		})
	}

	run("leads to the page that was asked for, until sign-out", behaviour{}, func(t *testing.T, v *visitor) {
		asked := of("timeline", engine)
		back := v.approved(v.get(asked).want(http.StatusForbidden).find(`href="(sign-in[^"]*)"`))
		done := v.get(back).want(http.StatusOK)
		if got, want := done.header.Get("Refresh"), "0; url=/console/"+asked; got != want {
			t.Errorf("Refresh: %q, want %q", got, want)
		}
		v.get(asked).want(http.StatusOK, "records-officer", "Message stored")
		v.get(back).want(http.StatusBadRequest, "not begun in this browser")
		v.do(http.MethodPost, "sign-out", nil).want(http.StatusForbidden, "another site")
		v.post("sign-out").want(http.StatusOK, "Sign in")
		v.wantSignedOut()
	})
	run("never leads out of the console", behaviour{}, func(t *testing.T, v *visitor) {
		for _, next := range []string{"//other.example/", "https://other.example/", `../\other.example`, "link?token=x"} {
			if got := v.get(v.approved("sign-in?next=" + url.QueryEscape(next))).header.Get("Refresh"); got != "0; url=/console/" {
				t.Errorf("next=%s: Refresh is %q, want the console's start", next, got)
			}
		}
	})
	run("needs the state and the code of this browser", behaviour{}, func(t *testing.T, v *visitor) {
		others := must(url.Parse(newVisitor(t, s.URL).approved("sign-in")))(t)
		own := must(url.Parse(v.approved("sign-in")))(t)
		v.get(others.String()).want(http.StatusBadRequest)
		v.get("callback?state=" + own.Query().Get("state") + "&code=" + others.Query().Get("code")).want(http.StatusBadGateway)
		v.wantSignedOut()
	})
	run("shows the issuer's refusal", behaviour{}, func(_ *testing.T, v *visitor) {
		v.get(v.approved("sign-in")+"&error=access_denied").want(http.StatusForbidden, "access_denied")
	})
	for name, b := range map[string]behaviour{
		"another nonce":    {id: func(c *claims) { c.Nonce = "other" }},
		"another audience": {id: func(c *claims) { c.Audience = jwt.Audience{"other"} }},
		"another issuer":   {id: func(c *claims) { c.Issuer = "https://other.example" }},
		"another key":      {idKey: newKey(t)},
	} {
		run("refuses an ID token with "+name, b, func(_ *testing.T, v *visitor) {
			v.signIn().want(http.StatusBadGateway, "identity provider")
			v.wantSignedOut()
		})
	}
	run("refuses someone with neither role", behaviour{access: func(c *claims) { c.Scope = tokens.ServerScope }}, func(_ *testing.T, v *visitor) {
		v.signIn().want(http.StatusForbidden, "records-officer is neither")
		v.wantSignedOut()
	})
	// The APIs still take such a token, as clocks may differ by 30 s.
	justEnded := func(c *claims) { c.Expiry = jwt.NewNumericDate(time.Now().Add(-time.Second)) }
	run("ends with the token", behaviour{access: justEnded}, func(_ *testing.T, v *visitor) {
		v.signIn()
		v.wantSignedOut()
	})
	manyBoxes := func(c *claims) {
		for i := range 200 {
			c.Boxes = append(c.Boxes, fmt.Sprintf("sip:engine-%d@fire.example", i))
		}
	}
	run("keeps a token that no one cookie holds", behaviour{access: manyBoxes}, func(t *testing.T, v *visitor) {
		for _, line := range v.signIn().want(http.StatusOK).header.Values("Set-Cookie") {
			if len(line) > 4096 {
				t.Errorf("a cookie has %d bytes, want at most 4096", len(line))
			}
		}
		v.get("boxes").want(http.StatusOK, engine, "Your scope is limited")
		issuer.behave(behaviour{})
		v.signIn()
		v.get("boxes").want(http.StatusOK, "Each user has one box")
	})
	run("refuses an altered cookie", behaviour{}, func(t *testing.T, v *visitor) {
		v.signIn()
		cookie := v.client.Jar.Cookies(v.home)[0]
		stranger := newVisitor(t, s.URL)
		stranger.do(http.MethodGet, "boxes", nil, "Cookie", cookie.String()).want(http.StatusOK)
		cookie.Value = cookie.Value[4:8] + cookie.Value[4:]
		stranger.do(http.MethodGet, "boxes", nil, "Cookie", cookie.String()).want(http.StatusForbidden)
	})

	t.Run("in production behind a proxy", func(t *testing.T) { testProduction(t, s, issuer) })
	t.Run("sends no code to another origin", func(t *testing.T) {
		issuer.behave(behaviour{tokenEndpoint: bystander(t)})
		newVisitor(t, s.AnotherNode().URL).signIn().want(http.StatusBadGateway)
	})
}

// testProduction has two nodes answer in turn, under an https URL with a path.
func testProduction(t *testing.T, s *storetest.Store, issuer *issuerDouble) {
	secret := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(secret, []byte("made-up\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	issuer.behave(behaviour{secret: "made-up"})
	var nodes []*url.URL
	var turn atomic.Int64
	proxy := httptest.NewUnstartedServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(nodes[turn.Add(1)%2]) }})
	public := "https://" + proxy.Listener.Addr().String() + "/records"
	for range 2 {
		nodes = append(nodes, must(url.Parse(s.AnotherNode(func(c *app.Config) {
			c.Tokens.Dev, c.HTTP.PublicURL, c.HTTP.Console.ClientSecretFile = nil, public, secret
		}).URL))(t))
	}
	proxy.StartTLS()
	defer proxy.Close()

	v := newVisitor(t, public)
	v.client.Transport = proxy.Client().Transport
	cookies := strings.Join(v.signIn().want(http.StatusOK).header.Values("Set-Cookie"), "\n")
	if want := "; Path=/records/console/; HttpOnly; Secure; SameSite=Strict"; !strings.Contains(cookies, "__Secure-mcstore-session-0=") || !strings.Contains(cookies, want) {
		t.Errorf("got the cookies\n%s\nwant a __Secure- session with %q", cookies, want)
	}
	boxes := v.get(public+"/console").want(http.StatusOK, engine)
	v.get(boxes.find(`href="(replay[^"]+)"`)).want(http.StatusOK, "on scene")
	v.get(boxes.find(`rel="stylesheet" href="([^"]+)"`)).want(http.StatusOK)
	v.get(httpapi.ConsoleLink(public, s.Token(tokens.Admin, "anyone"))).want(http.StatusNotFound)
}
