// Package storetest runs whole nodes inside a test, on real PostgreSQL, and checks the store's
// invariants as each test ends. A package that uses it declares:
//
//	func TestMain(m *testing.M) { pgtest.Main(m) }
package storetest

import (
	"context"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/logtest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

// Option changes the settings of a node before it starts.
type Option func(*app.Config)

// Store is a running node.
type Store struct {
	*app.App
	Config app.Config
	// Double is the stand-in for EventStoreDB, if the node runs on one.
	Double *esdbdouble.Server

	t         testing.TB
	unchecked bool
}

// migrated is a database on which a node has started and stopped. It has every table, no event, and belongs to no store.
var migrated pgtest.Template

func prepareTemplate(t testing.TB, url string) {
	t.Helper()
	start(t, newConfig(t, url), nil).Stop()
	pool, err := postgres.Connect(context.Background(), url)
	if err != nil {
		t.Fatal(err)
	}
	defer pool.Close()
	if _, err := pool.Exec(context.Background(), `DELETE FROM identity.store`); err != nil {
		t.Fatal(err)
	}
}

func newConfig(t testing.TB, database string) app.Config {
	t.Helper()
	dir := t.TempDir()
	issuer, err := tokens.OpenDevIssuer(dir)
	if err != nil {
		t.Fatal(err)
	}
	return app.Config{
		Storage: app.StorageConfig{DataDir: dir, Postgres: database},
		HTTP:    app.HTTPConfig{Listen: "127.0.0.1:0"},
		Tokens:  tokens.Config{Dev: issuer},
		Limits:  domain.DefaultLimits(),
	}
}

// Start runs a node whose event log is in Postgres, until the test ends.
func Start(t testing.TB, options ...Option) *Store {
	t.Helper()
	database := migrated.URL(t, func(url string) { prepareTemplate(t, url) })
	s := start(t, newConfig(t, database), options)
	t.Cleanup(func() {
		if t.Failed() || s.unchecked {
			return
		}
		if s.App == nil {
			s.resumeForCheck()
		}
		s.CheckInvariants()
	})
	return s
}

// StartOnDouble is Start with the real EventStoreDB client talking to a double of the server.
func StartOnDouble(t testing.TB, options ...Option) *Store {
	t.Helper()
	double := esdbdouble.Start(t)
	s := Start(t, append(options, onEventStore(double.URL()))...)
	s.Double = double
	return s
}

// OnEachLog runs a test three ways: on Postgres, on the double of EventStoreDB, and on a real
// EventStoreDB, which is skipped where there is none.
func OnEachLog(t *testing.T, test func(*testing.T, *Store), options ...Option) {
	t.Helper()
	t.Run("Postgres", func(t *testing.T) { test(t, Start(t, options...)) })
	t.Run("EventStoreDB double", func(t *testing.T) { test(t, StartOnDouble(t, options...)) })
	t.Run("EventStoreDB", func(t *testing.T) { test(t, Start(t, append(options, onEventStore(logtest.EventStoreURL(t)))...)) })
}

func onEventStore(url string) Option { return func(c *app.Config) { c.Storage.EventStore = url } }

func start(t testing.TB, config app.Config, options []Option) *Store {
	t.Helper()
	for _, option := range options {
		option(&config)
	}
	s := &Store{Config: config, t: t}
	s.Resume()
	t.Cleanup(s.Stop)
	return s
}

// AnotherNode runs a second node on the same log, database and blobs.
func (s *Store) AnotherNode(options ...Option) *Store {
	s.t.Helper()
	config := s.Config
	config.HTTP.Listen = "127.0.0.1:0"
	other := start(s.t, config, options)
	other.Double = s.Double
	return other
}

// Stop shuts the node down, if it is running.
func (s *Store) Stop() {
	s.t.Helper()
	if s.App == nil {
		return
	}
	if err := s.Close(); err != nil {
		s.t.Errorf("stop the node: %v", err)
	}
	s.App = nil
}

// Resume starts a stopped node again from Config, at the address that it had.
func (s *Store) Resume() {
	s.t.Helper()
	var err error
	if s.App, err = app.Start(context.Background(), s.Config); err != nil {
		s.t.Fatalf("start a node: %v", err)
	}
	_, s.Config.HTTP.Listen, _ = strings.Cut(s.URL, "://")
}

// resumeForCheck starts a stopped node on a new port, with nothing of SIP, whose peers may be gone.
func (s *Store) resumeForCheck() {
	s.t.Helper()
	s.Config.HTTP.Listen, s.Config.SIP = "127.0.0.1:0", app.SIPConfig{}
	s.Resume()
}

// StopUnchecked is Stop with no check of the invariants at the end, for a test that breaks the store on purpose.
func (s *Store) StopUnchecked() {
	s.t.Helper()
	s.Stop()
	s.unchecked = true
}

// Restart stops the node and starts it again.
func (s *Store) Restart() {
	s.t.Helper()
	s.Stop()
	s.Resume()
}

// Rebuild stops the node, derives its read models again from the log, and starts it again.
func (s *Store) Rebuild() {
	s.t.Helper()
	s.Stop()
	storage, err := app.OpenStorage(context.Background(), s.Config.Storage, app.OpenExisting)
	if err != nil {
		s.t.Fatalf("open the store to rebuild it: %v", err)
	}
	rebuilt := storage.Rebuild(context.Background(), false, func(string, eventlog.Position, eventlog.Position) {})
	if err := storage.Close(); rebuilt != nil || err != nil {
		s.t.Fatalf("rebuild: %v; close: %v", rebuilt, err)
	}
	s.Resume()
}

// Token issues a token that the node accepts.
func (s *Store) Token(role tokens.Role, name string) string {
	s.t.Helper()
	token, err := s.Config.Tokens.Dev.Issue(role, name, time.Hour)
	if err != nil {
		s.t.Fatal(err)
	}
	return token
}

// Eventually waits for a condition, for as long as a very busy machine may need.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
