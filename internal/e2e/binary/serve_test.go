package binary_test

import (
	"crypto/ecdsa"
	"crypto/tls"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/internal/testkit/testca"
)

func userToken(t *testing.T, issuer testca.Certificate) string {
	t.Helper()
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: issuer.TLS.PrivateKey.(*ecdsa.PrivateKey)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	token, err := jwt.Signed(signer).Claims(struct {
		Expires int64  `json:"exp"`
		Scope   string `json:"scope"`
		ID      string `json:"mcdata_id"`
	}{time.Now().Add(time.Hour).Unix(), "3gpp:mc:data_service", engine}).Serialize()
	if err != nil {
		t.Fatal(err)
	}
	return token
}

func TestServe(t *testing.T) {
	ca, data := testca.New(t), t.TempDir()
	store, issuer := ca.Issue(t, "store"), ca.Issue(t, "issuer")
	const public = "https://store.example/mc"
	node := bintest.Start(t, "serve", "--data", data, "--postgres", pgtest.URL(t), "--listen", anyPort, "--public-url", public,
		"--tls-cert", store.CertFile, "--tls-key", store.KeyFile, "--tls-client-ca", ca.CertFile,
		"--issuer-key", issuer.CertFile, "--server-role", "certificate:mcdata-server")

	deposit := func(config *tls.Config, token string) (*http.Response, error) {
		request, err := http.NewRequest(http.MethodPost, node.URL+storetest.Box(engine)+"/objects", strings.NewReader(`{"object":{}}`))
		if err != nil {
			return nil, err
		}
		request.Header.Set("Content-Type", "application/json")
		if token != "" {
			request.Header.Set("Authorization", "Bearer "+token)
		}
		return (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
	}
	old := ca.ClientConfig()
	old.MinVersion, old.MaxVersion = tls.VersionTLS10, tls.VersionTLS11
	for _, tc := range []struct {
		name   string
		config *tls.Config
		token  string
		want   int // zero for a failed handshake
	}{
		{"the issuer's token", ca.ClientConfig(), userToken(t, issuer), http.StatusCreated},
		{"a server's certificate", ca.ClientConfig(ca.Issue(t, "mcdata-server")), "", http.StatusCreated},
		{"another certificate", ca.ClientConfig(ca.Issue(t, "printer")), "", http.StatusForbidden},
		{"no credentials", ca.ClientConfig(), "", http.StatusForbidden},
		{"another issuer's token", ca.ClientConfig(), userToken(t, store), http.StatusUnauthorized},
		{"a development token", ca.ClientConfig(), bintest.Run(t, "token", "--data", data, engine), http.StatusUnauthorized},
		{"TLS 1.1", old, userToken(t, issuer), 0},
	} {
		response, err := deposit(tc.config, tc.token)
		if err != nil {
			if tc.want != 0 {
				t.Errorf("%s: %v; want %d", tc.name, err, tc.want)
			}
			continue
		}
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		if response.StatusCode != tc.want {
			t.Errorf("%s: got %d %s, want %d", tc.name, response.StatusCode, body, tc.want)
		}
		if location := response.Header.Get("Location"); tc.want == http.StatusCreated && !strings.HasPrefix(location, public+"/nms/") {
			t.Errorf("%s: Location is %q, want it under %s", tc.name, location, public)
		}
	}
}
