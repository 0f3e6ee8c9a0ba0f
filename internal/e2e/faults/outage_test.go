package faults_test

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/logtest/flakynet"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

const ann = "sip:ann@mc.example"

// A probe is a request that a sound store answers with success.
type probe struct {
	role               tokens.Role
	method, path, body string
}

var (
	auditedBox = "/audit/v1/boxes/" + url.PathEscape(ann)

	needTheLog = []probe{
		{tokens.User, http.MethodGet, "/readyz", ""},
		{tokens.Server, http.MethodPost, storetest.Box(ann) + "/objects", `{"object":{}}`},
		{tokens.User, http.MethodPost, storetest.Box(ann) + "/folders", `{"folder":{"parentFolderPath":""}}`},
		{tokens.Admin, http.MethodPut, "/admin/v1/boxes/sip:new@mc.example", ""},
		{tokens.Auditor, http.MethodGet, auditedBox + "/timeline", ""},
		{tokens.Auditor, http.MethodGet, auditedBox + "/export", ""},
		{tokens.Auditor, http.MethodGet, "/audit/v1/checkpoint", ""},
	}
	needOnlyPostgres = []probe{
		{tokens.User, http.MethodPost, storetest.Box(ann) + "/objects/operations/search", `{"selectionCriteria":{}}`},
		{tokens.User, http.MethodGet, storetest.Box(ann) + "/folders/operations/pathToId?path=/Inbox", ""},
		{tokens.User, http.MethodGet, storetest.Box(ann) + "/subscriptions", ""},
		{tokens.User, http.MethodGet, "/notificationchannel/v1/acr:auth/channels", ""},
	}
)

// An outage lasts until every probe has its answer, so a request that only waits for the end fails the test.
func TestOutages(t *testing.T) {
	t.Parallel()
	var toPostgres, toLog *flakynet.Link
	onPostgres := storetest.Start(t, func(c *app.Config) { toPostgres, c.Storage.Postgres = linkToPostgres(t, c.Storage.Postgres) })
	onDouble := storetest.Start(t, func(c *app.Config) { toLog, c.Storage.EventStore = linkToDouble(t, esdbdouble.Start(t)) })
	for _, s := range []*storetest.Store{onPostgres, onDouble} {
		s.As(tokens.User, ann).Deposit(ann, "before")
	}
	for name, begin := range map[string]func(*flakynet.Link){"down": (*flakynet.Link).Down, "stalled": (*flakynet.Link).Stall} {
		t.Run(name, func(t *testing.T) {
			begin(toPostgres)
			begin(toLog)
			var answered sync.WaitGroup
			for _, p := range needTheLog {
				answered.Go(func() { p.want(t, "Postgres", onPostgres, http.StatusServiceUnavailable) })
				answered.Go(func() { p.want(t, "the log", onDouble, http.StatusServiceUnavailable) })
			}
			for _, p := range needOnlyPostgres {
				answered.Go(func() { p.want(t, "Postgres", onPostgres, http.StatusServiceUnavailable) })
				answered.Go(func() { p.want(t, "the log", onDouble, http.StatusOK) })
			}
			probe{tokens.User, http.MethodGet, "/healthz", ""}.want(t, "Postgres", onPostgres, http.StatusOK)
			answered.Wait()
			if *stormLength > 0 && name == "down" {
				time.Sleep(time.Minute) // for every retry and reconnection to give up, if it is going to
			}
			toPostgres.Up()
			toLog.Up()

			for _, s := range []*storetest.Store{onPostgres, onDouble} {
				for _, p := range slices.Concat(needOnlyPostgres, needTheLog) {
					storetest.Eventually(t, p.path+" is served again", func() bool {
						return storetest.NewCaller(t, s.URL, s.Token(p.role, ann)).Do(p.method, p.path, p.body).Status < http.StatusMultipleChoices
					})
				}
			}
		})
	}
}

// TestSilentConnectionsAreReplaced has a pool's idle connections lost without a word, as in a failover.
func TestSilentConnectionsAreReplaced(t *testing.T) {
	t.Parallel()
	link, address := linkToPostgres(t, pgtest.URL(t))
	pool, err := postgres.Connect(t.Context(), address+"&connect_timeout=60")
	check(t, err)
	defer pool.Close()
	defer link.Cut()
	link.Silence()
	time.Sleep(1500 * time.Millisecond) // the pool trusts a connection that was used within a second
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Second)
	defer cancel()
	check(t, pool.Ping(ctx))
}

func (p probe) want(t *testing.T, without string, s *storetest.Store, status int) {
	r, err := http.NewRequestWithContext(t.Context(), p.method, s.URL+p.path, strings.NewReader(p.body))
	if err != nil {
		t.Error(err)
		return
	}
	r.Header = http.Header{"Authorization": {"Bearer " + s.Token(p.role, ann)}, "Content-Type": {"application/json"}}
	began := time.Now()
	answer, err := (&http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true}}).Do(r)
	if err != nil {
		t.Errorf("without %s: %v", without, err)
		return
	}
	defer answer.Body.Close()
	t.Logf("without %s, %s %s: %d after %v", without, p.method, p.path, answer.StatusCode, time.Since(began).Round(100*time.Millisecond))
	if retry := answer.Header.Get("Retry-After"); answer.StatusCode != status || (retry != "") != (status == http.StatusServiceUnavailable) {
		t.Errorf("without %s, %s %s: got %d with Retry-After %q, want %d", without, p.method, p.path, answer.StatusCode, retry, status)
	}
}
