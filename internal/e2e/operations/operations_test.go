package operations

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	wire "mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
	sipclient "mcstore.example/mcstore/sipctl/client"
)

func TestMain(m *testing.M) { bintest.Main(m) }

const (
	user   = "sip:engine-4@fire.example"
	secret = "casualty-at-mill-lane" // stands for message content

	httpTrace, sipTrace, unsampledTrace = "11111111111111111111111111111111", "22222222222222222222222222222222", "33333333333333333333333333333333"
	callerSpan                          = "00f067aa0ba902b7"
)

// One process does a little of everything, at debug level and with tracing on.
func TestWhatTheOperatorSees(t *testing.T) {
	t.Parallel()
	data, spans := t.TempDir(), newCollector(t)
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/failing" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(receiver.Close)
	node := bintest.Start(t, "dev", "--data", data, "--postgres", pgtest.URL(t), "--listen", "127.0.0.1:0", "--sip", "127.0.0.1:0",
		"--metrics-listen", "127.0.0.1:0", "--pprof-listen", "127.0.0.1:0", "--trace-endpoint", spans.URL,
		"--callback-origin", receiver.URL, "--log-level", "debug", "--log-format", "json")
	addressOf := func(what string) string {
		return regexp.MustCompile(`"serving ` + what + `","address":"([^"]+)"`).FindStringSubmatch(node.Output())[1]
	}
	token := bintest.Run(t, "token", "--data", data, "--role", "user", user)
	adminToken := bintest.Run(t, "token", "--data", data, "--role", "admin", "sip:records@fire.example")
	anyone, owner, box := node.With(""), node.With(token), storetest.Box(user)

	node.With(adminToken).Do(http.MethodPut, "/admin/v1/boxes/"+user, "").Want(http.StatusCreated)
	var channel struct{ NotificationChannel struct{ CallbackURL string } }
	created := owner.Do(http.MethodPost, "/notificationchannel/v1/acr:auth/channels", `{"notificationChannel":{"channelType":"LongPolling"}}`)
	if err := json.Unmarshal(created.Want(http.StatusCreated).Body, &channel); err != nil {
		t.Fatal(err)
	}
	for _, target := range []string{receiver.URL + "/taking", receiver.URL + "/failing", channel.NotificationChannel.CallbackURL} {
		owner.Do(http.MethodPost, box+"/subscriptions", `{"nmsSubscription":{"callbackReference":{"notifyURL":"`+target+`"}}}`).Want(http.StatusCreated)
	}
	object := box + "/objects/" + owner.Deposit(user, secret, "Subject", secret)
	owner.Do(http.MethodPut, object+"/flags/%5CSeen", "", "X-Request-Id", "flag-1", "traceparent", "00-"+httpTrace+"-"+callerSpan+"-01")
	owner.Do(http.MethodGet, object+"?access_token="+token, "", "traceparent", "00-"+unsampledTrace+"-"+callerSpan+"-00").Want(http.StatusOK)
	owner.Do(http.MethodPost, box+"/objects/operations/search", `{"`+secret).Want(http.StatusBadRequest)
	node.With(token+"x").Do(http.MethodGet, object, "").Want(http.StatusUnauthorized)
	anyone.Do(http.MethodGet, "/"+secret, "").Want(http.StatusNotFound)
	useSIP(t, addressOf("SIP"), token)

	device, err := client.New(client.Config{URL: node.URL, Token: client.StaticToken(token)})
	if err != nil {
		t.Fatal(err)
	}
	made, err := device.CreateChannel(t.Context(), wire.Channel{Type: wire.WebSockets})
	if err != nil {
		t.Fatal(err)
	}
	socket, err := device.OpenSocket(t.Context(), made.Data.ChannelURL)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()

	var metrics string
	t.Run("metrics", func(t *testing.T) {
		for _, sample := range []string{
			`mcstore_http_requests_total{operation="createObject",status="201"} 1\n`,
			`mcstore_http_requests_total{operation="unrouted",status="404"} 1\n`,
			`mcstore_http_requests_total{operation="\w+",status="401"} 1\n`,
			`mcstore_append_duration_seconds_count{outcome="ok"} [3-9]\n`,
			`mcstore_projection_lag_positions{projection="mailbox"} 0\n`,
			`mcstore_deliveries_total{outcome="ok",via="callback"} [1-9]`,
			`mcstore_deliveries_total{outcome="failed",via="callback"} [1-9]`,
			`mcstore_deliveries_total{outcome="ok",via="channel"} [1-9]`,
			`mcstore_sip_requests_total{method="PUBLISH",status="200"} 1\n`,
			`mcstore_sip_requests_total{method="other",status="405"} 1\n`,
			`mcstore_channels_connected 1\n`,
			`mcstore_ready 1\n`, `go_goroutines \d`,
		} {
			storetest.Eventually(t, "the metrics have "+sample, func() bool {
				metrics = string(anyone.Do(http.MethodGet, "/metrics", "").Want(http.StatusOK).Body)
				return regexp.MustCompile(sample).MatchString(metrics)
			})
		}
		checkMetricsAreDocumented(t, metrics)
	})
	t.Run("each listener serves only its own", func(t *testing.T) {
		anyone := storetest.NewCaller(t, node.URL, "")
		aside, profiles := "http://"+addressOf("metrics"), "http://"+addressOf("profiles")
		anyone.Do(http.MethodGet, aside+"/metrics", "").Want(http.StatusOK)
		anyone.Do(http.MethodGet, profiles+"/debug/pprof/goroutine", "").Want(http.StatusOK)
		for _, target := range []string{"/debug/pprof/", aside + "/debug/pprof/", aside + object, profiles + "/debug/pprof/cmdline"} {
			anyone.Do(http.MethodGet, target, "").Want(http.StatusNotFound)
		}
	})
	t.Run("not ready without the blob store", func(t *testing.T) {
		here, away := filepath.Join(data, "blobs"), filepath.Join(data, "away")
		rename(t, here, away)
		anyone.Do(http.MethodGet, "/readyz", "").Want(http.StatusServiceUnavailable)
		anyone.Do(http.MethodGet, "/healthz", "").Want(http.StatusOK)
		if got := anyone.Do(http.MethodGet, "/metrics", "").Body; !bytes.Contains(got, []byte("\nmcstore_ready 0\n")) {
			t.Errorf("got %s, want mcstore_ready 0", got)
		}
		rename(t, away, here)
		anyone.Do(http.MethodGet, "/readyz", "").Want(http.StatusOK)
	})

	node.Stop() // which sends the last spans
	t.Run("traces", func(t *testing.T) {
		flagged := spans.trace(t, httpTrace)
		appended := flagged["append"]
		delete(flagged, "append")
		if appended == nil || len(flagged) != 1 {
			t.Fatalf("got %v and %v, want a request and its append", flagged, appended)
		}
		for _, request := range flagged {
			if hex.EncodeToString(request.ParentSpanId) != callerSpan || !bytes.Equal(appended.ParentSpanId, request.SpanId) || !strings.Contains(request.String(), "flag-1") {
				t.Errorf("got %v and %v; want the append under the request flag-1, and that under %s", request, appended, callerSpan)
			}
		}
		if got := spans.trace(t, sipTrace); got["other"] == nil {
			t.Errorf("got %v, want the span of the SIP request", got)
		}
		if got := spans.trace(t, unsampledTrace); len(got) > 0 {
			t.Errorf("got %v for a caller who declined tracing", got)
		}
	})
	t.Run("the log has request ids", func(t *testing.T) {
		for _, id := range []string{"flag-1", "call-1"} {
			var entry struct{ Level, Request string }
			line := regexp.MustCompile(`(?m)^\{.*"` + id + `".*$`).FindString(node.Output())
			if err := json.Unmarshal([]byte(line), &entry); err != nil || entry.Request != id {
				t.Errorf("got the line %q, %v; want JSON with the request %s", line, err, id)
			}
		}
	})
	t.Run("nothing private gets out", func(t *testing.T) {
		signature := func(token string) string { return token[strings.LastIndex(token, ".")+1:] }
		for where, text := range map[string]string{"log": node.Output(), "metrics": metrics, "spans": spans.raw()} {
			private := []string{secret, signature(token), signature(adminToken)}
			if where != "log" {
				private = append(private, "engine-4")
			}
			for _, word := range private {
				if strings.Contains(text, word) {
					t.Errorf("%q is in the %s", word, where)
				}
			}
		}
	})
}

func rename(t *testing.T, from, to string) {
	if err := os.Rename(from, to); err != nil {
		t.Fatal(err)
	}
}

// useSIP sends a token, and then content with a made-up method.
func useSIP(t *testing.T, address, token string) {
	device, err := sipclient.New(sipclient.Config{Server: "tcp://" + address, Identity: user, ClientID: "urn:uuid:6f1c2a52-3f0e-4d0b-9a55-0d6f6c1f7a10", Assert: true})
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	if err := device.Authorise(t.Context(), token); err != nil {
		t.Fatal(err)
	}
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	fmt.Fprintf(conn, "MADEUP sip:mcdata@127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/TCP %s;branch=z9hG4bK1\r\nFrom: <%s>;tag=1\r\nTo: <%[2]s>\r\n"+
		"Call-ID: call-1\r\nCSeq: 1 MADEUP\r\ntraceparent: 00-%s-%s-01\r\nContent-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s",
		conn.LocalAddr(), user, sipTrace, callerSpan, len(secret), secret)
	if _, err := conn.Read(make([]byte, 4096)); err != nil {
		t.Fatal(err)
	}
}

func checkMetricsAreDocumented(t *testing.T, metrics string) {
	const root = "../../../"
	mentioned := map[string]bool{}
	for _, pattern := range []string{"docs/*.md", "deploy/prometheus/*"} {
		files, _ := filepath.Glob(root + pattern) // fails only for a malformed pattern
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			for _, found := range regexp.MustCompile(`\b(mcstore_[a-z_]*[a-z])\b`).FindAllString(string(text), -1) {
				if found == tokens.DefaultAuditBoxesClaim {
					continue
				}
				mentioned[found] = mentioned[found] || filepath.Ext(file) == ".md"
				if !regexp.MustCompile(`\n(# TYPE )?` + found + `[ {]`).MatchString(metrics) {
					t.Errorf("%s names %s, which is no metric", file, found)
				}
			}
		}
	}
	for _, found := range regexp.MustCompile(`# TYPE (mcstore_\w+)`).FindAllStringSubmatch(metrics, -1) {
		if !mentioned[found[1]] {
			t.Errorf("the docs do not describe %s", found[1])
		}
	}
}

func TestANodeSaysThatItDrainsWhileItStillServes(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t, func(c *app.Config) { c.Operations.DrainDelay = 3 * time.Second })
	anyone, admin := storetest.NewCaller(t, s.URL, ""), s.As(tokens.Admin, "sip:records@fire.example")
	anyone.Do(http.MethodGet, "/metrics", "").Want(http.StatusForbidden)
	admin.Do(http.MethodGet, "/metrics", "").Want(http.StatusOK)
	anyone.Do(http.MethodGet, "/readyz", "").Want(http.StatusOK)

	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		s.Stop()
	}()
	defer func() { <-stopped }()
	storetest.Eventually(t, "the node is not ready", func() bool { return anyone.Do(http.MethodGet, "/readyz", "").Status == http.StatusServiceUnavailable })
	anyone.Do(http.MethodGet, "/healthz", "").Want(http.StatusOK)
}
