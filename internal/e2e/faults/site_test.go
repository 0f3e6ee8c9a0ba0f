// Package faults_test runs real mcstore processes through crashes, outages and overload.
// docs/reliability.md says what that proves.
package faults_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/postgres/privatepg"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/logtest/flakynet"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

var (
	stormLength = flag.Duration("faults.for", 0, "run the long form, with faults for this long on each log")
	stormSeed   = flag.Uint64("faults.seed", 1, "seed of the faults and the requests; 0 picks one")
)

func TestMain(m *testing.M) { bintest.Main(m) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A site is two mcstore processes on one log, one Postgres and one double of S3.
type site struct {
	t        *testing.T
	data     string
	issuer   *tokens.DevIssuer
	database *database
	double   *esdbdouble.Server // nil if the log is in Postgres
	bucket   *bucket
	nodes    [2]*node
}

// A node reaches Postgres and the log through links of its own.
type node struct {
	args              []string
	toPostgres, toLog *flakynet.Link // one link, if the log is in Postgres
	process           *bintest.Node
	address           atomic.Pointer[string] // nil while it is down
}

// startSite starts both nodes at the same moment, on an empty database, log and bucket.
func startSite(t *testing.T, double *esdbdouble.Server) *site {
	s := &site{t: t, data: t.TempDir(), database: startDatabase(t), double: double, bucket: startBucket(t)}
	var err error
	s.issuer, err = tokens.OpenDevIssuer(s.data)
	check(t, err)
	for i := range s.nodes {
		n, log := &node{}, ""
		var postgres string
		n.toPostgres, postgres = linkToPostgres(t, s.database.URL())
		if n.toLog = n.toPostgres; double != nil {
			n.toLog, log = linkToDouble(t, double)
		}
		n.args = s.command("dev", postgres, log, "--listen", "127.0.0.1:0", "--callback-timeout", "2s")
		n.process = bintest.Launch(t, n.args...)
		s.nodes[i] = n
	}
	for _, n := range s.nodes {
		n.await()
	}
	return s
}

func (s *site) command(name, postgres, log string, more ...string) []string {
	return slices.Concat([]string{
		"AWS_ACCESS_KEY_ID=made-up", "AWS_SECRET_ACCESS_KEY=made-up",
		name, "--data", s.data, "--postgres", postgres, "--eventstore", log, "--blobs", s.bucket.location,
	}, more)
}

// verify runs `mcstore verify`, and demands that it passes over no read model.
func (s *site) verify(t *testing.T) {
	t.Helper()
	log := ""
	if s.double != nil {
		log = s.double.URL()
	}
	if report := bintest.Run(t, s.command("verify", s.database.URL(), log)...); strings.Contains(report, "NOT checked") {
		t.Errorf("got %s\nwant every read model checked", report)
	}
}

func (n *node) await() {
	n.process.Await()
	n.address.Store(new(strings.TrimPrefix(n.process.URL, "http://")))
}

func (n *node) kill() {
	n.address.Store(nil)
	n.process.Kill()
}

func (s *site) restart(n *node) {
	n.process = bintest.Launch(s.t, n.args...)
	n.await()
}

func (s *site) awaitReady(t *testing.T) {
	for _, n := range s.nodes {
		if n.address.Load() != nil {
			awaitReady(t, n.process.URL)
		}
	}
}

func awaitReady(t *testing.T, base string) {
	t.Helper()
	storetest.Eventually(t, "the node is ready", func() bool {
		return storetest.NewCaller(t, base, "").Do(http.MethodGet, "/readyz", "").Status == http.StatusOK
	})
}

func (s *site) token(box string) string {
	token, err := s.issuer.Issue(tokens.User, box, *stormLength+time.Hour)
	check(s.t, err)
	return token
}

var errNodeDown = errors.New("the node is down")

// route leads to the node that pick names for each connection, as a load balancer would.
// It fails the test on any failure of the store but a 503 with Retry-After.
func (s *site) route(pick func() *node) http.RoundTripper {
	transport := &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
		address := pick().address.Load()
		if address == nil {
			return nil, errNodeDown
		}
		return new(net.Dialer).DialContext(ctx, network, *address)
	}}
	return roundTripper(func(r *http.Request) (*http.Response, error) {
		answer, err := transport.RoundTrip(r)
		if err == nil && answer.StatusCode >= http.StatusInternalServerError &&
			(answer.StatusCode != http.StatusServiceUnavailable || answer.Header.Get("Retry-After") == "") {
			s.t.Errorf("%s %s: got %s for request %s, want 503 with Retry-After", r.Method, r.URL.Path, answer.Status, answer.Header.Get("X-Request-Id"))
		}
		return answer, err
	})
}

func (s *site) routeTo(n *node) http.RoundTripper { return s.route(func() *node { return n }) }

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// client sends each request once. The name in its URL is never looked up.
func (s *site) client(box string, route http.RoundTripper) *client.Client {
	c, err := client.New(client.Config{URL: "http://store.test", Token: client.StaticToken(s.token(box)), Transport: route, Attempts: 1})
	check(s.t, err)
	return c
}

func linkToPostgres(t *testing.T, direct string) (*flakynet.Link, string) {
	config, err := pgconn.ParseConfig(direct)
	check(t, err)
	network, address := pgconn.NetworkAddress(config.Host, config.Port)
	link := flakynet.Start(t, network, address)
	return link, fmt.Sprintf("postgres://%s@%s/%s?sslmode=disable", url.UserPassword(config.User, config.Password), link.Addr(), config.Database)
}

func linkToDouble(t *testing.T, double *esdbdouble.Server) (*flakynet.Link, string) {
	address, err := url.Parse(double.URL())
	check(t, err)
	link := flakynet.Start(t, "tcp", address.Host)
	address.Host = link.Addr().String()
	return link, address.String()
}

// A database is a PostgreSQL server that one site has to itself.
type database struct {
	*privatepg.Server
	dir string
}

func startDatabase(t *testing.T) *database {
	dir, err := os.MkdirTemp("", "faults-")
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	server, err := privatepg.Start(t.Context(), dir)
	check(t, err)
	t.Cleanup(func() { check(t, server.Close()) })
	return &database{server, dir}
}

// crash is kill -9 of the server. It returns when another has recovered from the write-ahead log.
func (d *database) crash(t *testing.T) {
	victim := 0
	storetest.Eventually(t, "Postgres runs", func() bool { victim = d.readyProcess(); return victim > 0 })
	check(t, syscall.Kill(victim, syscall.SIGKILL))
	storetest.Eventually(t, "Postgres has recovered", func() bool { pid := d.readyProcess(); return pid > 0 && pid != victim })
}

func (d *database) readyProcess() int {
	text, err := os.ReadFile(filepath.Join(d.dir, "cluster", "data", "postmaster.pid"))
	if err != nil || !strings.Contains(string(text), "\nready") {
		return 0
	}
	first, _, _ := strings.Cut(string(text), "\n")
	pid, _ := strconv.Atoi(first)
	return pid
}

// A bucket is a double of S3 that can fail, or be full.
type bucket struct {
	location      string
	failing, full atomic.Bool
	refusals      atomic.Int64
}

func startBucket(t *testing.T) *bucket {
	b, backend := &bucket{}, s3mem.New()
	check(t, backend.CreateBucket("evidence"))
	s3 := gofakes3.New(backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case b.failing.Load():
			b.refusals.Add(1)
			w.WriteHeader(http.StatusInternalServerError)
		case b.full.Load() && r.Method == http.MethodPut:
			b.refusals.Add(1)
			w.WriteHeader(http.StatusInsufficientStorage)
		default:
			s3.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	b.location = "s3://evidence?endpoint=" + server.URL
	return b
}
