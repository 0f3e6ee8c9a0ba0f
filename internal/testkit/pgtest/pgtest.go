// Package pgtest gives each test an empty database on a real PostgreSQL server.
// A package that uses it declares:
//
//	func TestMain(m *testing.M) { pgtest.Main(m) }
package pgtest

import (
	"context"
	"flag"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/postgres"
)

// shared is the test binary's server.
var shared struct {
	inMain    bool
	once      sync.Once
	err       error
	url       string
	server    *Server // nil unless this binary started it
	admin     *pgxpool.Pool
	databases atomic.Int64
}

// Main runs the tests, removes the server if one of them started it, calls the cleanups, and exits.
func Main(m *testing.M, cleanups ...func()) {
	shared.inMain = true
	code := m.Run()
	if err := stop(); err != nil {
		fmt.Fprintln(os.Stderr, "pgtest:", err)
		code = 1
	}
	for _, cleanup := range cleanups {
		cleanup()
	}
	os.Exit(code)
}

// URL creates an empty database that is dropped when the test ends. The URL
// has a query already, so add options with "&".
func URL(t testing.TB) string {
	t.Helper()
	return copyOf(t, "template0")
}

// Template is a database that is prepared once and then copied, which is quicker than preparing each.
type Template struct {
	once sync.Once
	name string
}

// URL is the package's URL for a copy of the template. The first call prepares it, and must leave no connection open.
func (tp *Template) URL(t testing.TB, prepare func(url string)) string {
	t.Helper()
	tp.once.Do(func() {
		name := create(t, "template0")
		prepare(urlOf(name))
		tp.name = name
	})
	if tp.name == "" {
		t.Fatal("pgtest: an earlier test failed to prepare the template")
	}
	return copyOf(t, tp.name)
}

func copyOf(t testing.TB, template string) string {
	t.Helper()
	name := create(t, template)
	t.Cleanup(func() {
		if _, err := shared.admin.Exec(context.Background(), "DROP DATABASE "+name+" WITH (FORCE)"); err != nil {
			t.Errorf("pgtest: drop database %s: %v", name, err)
		}
	})
	return urlOf(name)
}

func create(t testing.TB, template string) string {
	t.Helper()
	if !shared.inMain {
		t.Fatal("pgtest: call pgtest.Main from TestMain")
	}
	shared.once.Do(func() { shared.err = start() })
	if shared.err != nil {
		t.Fatalf("pgtest: %v", shared.err)
	}
	name := fmt.Sprintf("test_%d_%d", os.Getpid(), shared.databases.Add(1))
	if _, err := shared.admin.Exec(context.Background(), "CREATE DATABASE "+name+" TEMPLATE "+template); err != nil {
		t.Fatalf("pgtest: create a database: %v", err)
	}
	return name
}

func urlOf(database string) string {
	return strings.Replace(shared.url, "/postgres?", "/"+database+"?", 1)
}

// Pool connects to a database made by [URL], and is closed when the test ends.
func Pool(t testing.TB) *pgxpool.Pool {
	t.Helper()
	pool, err := postgres.Connect(context.Background(), URL(t)+longConnectTimeout)
	if err != nil {
		t.Fatalf("pgtest: %v", err)
	}
	t.Cleanup(pool.Close)
	return pool
}

// longConnectTimeout lets a connection be made on a heavily loaded machine.
const longConnectTimeout = "&connect_timeout=60"

func start() (err error) {
	if shared.url = os.Getenv(ServerVariable); shared.url == "" {
		if shared.server, err = StartServer(flag.Lookup("test.bench").Value.String() != ""); err != nil {
			return err
		}
		shared.url = shared.server.URL()
	}
	shared.admin, err = postgres.Connect(context.Background(), shared.url+longConnectTimeout)
	return err
}

func stop() error {
	if shared.admin != nil {
		shared.admin.Close()
	}
	if shared.server != nil {
		return shared.server.Close()
	}
	return nil
}
