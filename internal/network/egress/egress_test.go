package egress_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/network/egress"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func origins(t testing.TB, texts ...string) egress.Origins {
	t.Helper()
	parsed, err := egress.ParseOrigins(texts)
	check(t, err)
	return parsed
}

func TestAllows(t *testing.T) {
	allowed := origins(t, " HTTPS://Files.Example/ ", "http://plain.example.:8080", "https://[2001:DB8::1]", "https://bücher.example")
	for link, want := range map[string]bool{
		"https://files.example/a?b#c":          true,
		"HTTPS://FILES.EXAMPLE:443":            true,
		"https://files.example.:0443/":         true,
		"http://plain.example:8080/":           true,
		"https://[2001:db8:0::1]:443/":         true,
		"https://xn--bcher-kva.example/":       true,
		"http://files.example/":                false,
		"http://files.example:443/":            false,
		"https://files.example:444/":           false,
		"https://files.example:65979/":         false,
		"https://files.example../":             false,
		"https://sub.files.example/":           false,
		"https://files.example.other.example/": false,
		"https://files.example@other.example/": false,
		"https://user@files.example/":          false,
		`https://files.example\@other.example`: false,
		"https://other.example#@files.example": false,
		"https:files.example":                  false,
		"//files.example/":                     false,
		"":                                     false,
	} {
		if got := allowed.Allows(link); got != want || (egress.Origins{}).Allows(link) {
			t.Errorf("Allows(%q) = %v, want %v, and false with no origins", link, got, want)
		}
	}
}

func TestBadOrigins(t *testing.T) {
	for _, text := range []string{"", "files.example", "ftp://a.example", "https://*.example", "https://a.example/files", "https://u:hunter2@a.example", "https://a.example:0"} {
		if _, err := egress.ParseOrigins([]string{text}); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("ParseOrigins(%q) = %v, want an error without the password", text, err)
		}
	}
}

func FuzzOrigins(f *testing.F) {
	f.Add("https://FILES.example.:443/")
	f.Add("https://files.example@other.example")
	allowed := origins(f, "https://files.example")
	f.Fuzz(func(t *testing.T, text string) {
		if own, err := egress.ParseOrigins([]string{text}); err == nil && !own.Allows(strings.TrimSpace(text)) {
			t.Errorf("origin %q does not allow itself", text)
		}
		if u, err := url.Parse(text); allowed.Allows(text) && (err != nil || u.Scheme != "https" || u.User != nil) {
			t.Errorf("%q is allowed", text)
		}
	})
}

// echo redirects to ?to=, or answers with the credentials that it was sent.
func echo(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/loop" {
		http.Redirect(w, r, "/loop", http.StatusFound)
	} else if to := r.FormValue("to"); to != "" {
		http.Redirect(w, r, to, http.StatusTemporaryRedirect)
	} else {
		fmt.Fprint(w, r.Header.Get("Authorization"), r.Referer())
	}
}

func serve(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(echo))
	t.Cleanup(server.Close)
	return server.URL
}

func via(server, to string) string { return server + "/?to=" + url.QueryEscape(to) }

func get(client *http.Client, link string) (string, error) {
	response, err := client.Get(link)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

func file(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

func TestForbiddenOriginSeesNothing(t *testing.T) {
	allowed, forbidden := serve(t), httptest.NewUnstartedServer(http.HandlerFunc(echo))
	forbidden.Config.ConnState = func(net.Conn, http.ConnState) { t.Error("the forbidden server saw a connection") }
	forbidden.Start()
	defer forbidden.Close()
	client, err := egress.NewClient(egress.Config{Origins: origins(t, allowed)})
	check(t, err)
	for link, want := range map[string]error{
		allowed:                     nil,
		forbidden.URL:               egress.ErrNotAllowed,
		via(allowed, forbidden.URL): egress.ErrNotAllowed,
		allowed + "@" + forbidden.Listener.Addr().String(): egress.ErrNotAllowed,
		allowed + "/loop": egress.ErrTooManyRedirects,
	} {
		if _, err := get(client, link); !errors.Is(err, want) {
			t.Errorf("GET %s: got %v, want %v", link, err, want)
		}
	}
}

func TestBearerStaysWithItsOrigin(t *testing.T) {
	a, b, token := serve(t), serve(t), file(t, []byte("old\n"))
	client, err := egress.NewClient(egress.Config{Origins: origins(t, a, b), BearerFile: token})
	check(t, err)
	for _, current := range []string{"old", "new"} {
		check(t, os.WriteFile(token, []byte("\ufeff"+current+"\r\n"), 0o600))
		for link, want := range map[string]string{
			a: "Bearer " + current, via(a, a): "Bearer " + current,
			via(a, b): "", via(a, via(b, b)): "", via(a, via(b, a)): "",
		} {
			if got, err := get(client, link); err != nil || got != want {
				t.Errorf("GET %s carried %q, %v; want %q", link, got, err, want)
			}
		}
	}
}

func TestMutualTLS(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(echo))
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.StartTLS()
	defer server.Close()
	der, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	check(t, err)
	key := file(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
	cert := file(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	for config, want := range map[*egress.Config]bool{
		{CAFile: cert, CertFile: cert, KeyFile: key}: true,
		{CAFile: cert}:                 false,
		{CertFile: cert, KeyFile: key}: false,
	} {
		config.Origins = origins(t, server.URL)
		client, err := egress.NewClient(*config)
		check(t, err)
		if _, err := get(client, server.URL); (err == nil) != want {
			t.Errorf("with %+v got %v, want success to be %v", config, err, want)
		}
	}
}

func TestBadFilesFailAtOnce(t *testing.T) {
	junk := file(t, []byte("two words"))
	for _, config := range []egress.Config{{CAFile: junk}, {KeyFile: junk}, {CertFile: junk, KeyFile: junk}, {BearerFile: junk}, {BearerFile: junk + "-absent"}} {
		if _, err := egress.NewClient(config); err == nil {
			t.Errorf("NewClient(%+v) succeeded", config)
		}
	}
}
