package tlsconfig_test

import (
	"crypto/tls"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/network/tlsconfig"
	"mcstore.example/mcstore/internal/testkit/testca"
)

// serve starts a server that answers with the protocol and the verified client's name.
func serve(t *testing.T, files tlsconfig.Files) (url string) {
	t.Helper()
	config, err := tlsconfig.Server(files, "h2", "http/1.1")
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, r.Proto)
		for _, chain := range r.TLS.VerifiedChains {
			_, _ = io.WriteString(w, " from "+chain[0].Subject.CommonName)
		}
	}))
	server.TLS, server.Config.ErrorLog = config, log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.URL
}

func get(url string, config *tls.Config) string {
	transport := &http.Transport{TLSClientConfig: config, ForceAttemptHTTP2: true}
	defer transport.CloseIdleConnections()
	response, err := (&http.Client{Transport: transport}).Get(url)
	if err != nil {
		return "refused"
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body) + " to " + response.TLS.PeerCertificates[0].Subject.CommonName
}

func TestHandshake(t *testing.T) {
	ca := testca.New(t)
	cert := ca.Issue(t, "store")
	url := serve(t, tlsconfig.Files{Cert: cert.CertFile, Key: cert.KeyFile, ClientCA: ca.CertFile})
	upTo := func(version uint16) *tls.Config {
		config := ca.ClientConfig()
		config.MinVersion, config.MaxVersion = tls.VersionTLS10, version
		return config
	}
	for _, tc := range []struct {
		name   string
		client *tls.Config
		want   string
	}{
		{"no certificate", ca.ClientConfig(), "HTTP/2.0 to store"},
		{"a trusted certificate", ca.ClientConfig(ca.Issue(t, "mcdata")), "HTTP/2.0 from mcdata to store"},
		{"another authority's certificate", ca.ClientConfig(testca.New(t).Issue(t, "mcdata")), "refused"},
		{"TLS 1.2", upTo(tls.VersionTLS12), "HTTP/2.0 to store"},
		{"TLS 1.1", upTo(tls.VersionTLS11), "refused"},
	} {
		if got := get(url, tc.client); got != tc.want {
			t.Errorf("%s: got %q; want %q", tc.name, got, tc.want)
		}
	}
}

func TestRenewalNeedsNoRestart(t *testing.T) {
	ca := testca.New(t)
	old, renewed := ca.Issue(t, "old"), ca.Issue(t, "renewed")
	url := serve(t, tlsconfig.Files{Cert: old.CertFile, Key: old.KeyFile})

	if err := os.Rename(renewed.CertFile, old.CertFile); err != nil {
		t.Fatal(err)
	}
	time.Sleep(1100 * time.Millisecond) // Makes the next handshake look at the files.
	if got, want := get(url, ca.ClientConfig()), "HTTP/2.0 to old"; got != want {
		t.Errorf("with the certificate replaced but not its key: got %q; want %q", got, want)
	}
	if err := os.Rename(renewed.KeyFile, old.KeyFile); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); get(url, ca.ClientConfig()) != "HTTP/2.0 to renewed"; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the renewed certificate was never served")
		}
	}
}

func TestWrongFilesAreNamed(t *testing.T) {
	ca := testca.New(t)
	cert := ca.Issue(t, "store")
	for want, files := range map[string]tlsconfig.Files{
		"a key file":         {Cert: cert.CertFile},
		"absent.pem":         {Cert: "absent.pem", Key: cert.KeyFile},
		"does not match":     {Cert: cert.CertFile, Key: ca.KeyFile},
		"no PEM certificate": {Cert: cert.CertFile, Key: cert.KeyFile, ClientCA: ca.KeyFile},
	} {
		if _, err := tlsconfig.Server(files); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Server(%+v) = %v; want an error with %q", files, err, want)
		}
	}
}
