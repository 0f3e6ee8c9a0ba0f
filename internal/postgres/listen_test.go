package postgres_test

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

// cutConn sends nothing once it is cut, like a cable pulled without a reset.
type cutConn struct {
	net.Conn
	cut atomic.Bool
}

func (c *cutConn) Write(p []byte) (int, error) {
	if c.cut.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

func TestListenOutlivesItsConnections(t *testing.T) {
	pool := pgtest.Pool(t)
	var latest atomic.Pointer[cutConn]
	config := pool.Config()
	config.ConnConfig.ConnectTimeout = 2 * time.Second
	config.ConnConfig.RuntimeParams["application_name"] = "listener"
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		wrapped := &cutConn{Conn: conn}
		latest.Store(wrapped)
		return wrapped, nil
	}
	listening, err := pgxpool.NewWithConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	defer listening.Close()

	payloads := make(chan string, 1000)
	ctx, cancel := context.WithCancel(t.Context())
	var listener sync.WaitGroup
	listener.Go(func() { postgres.Listen(ctx, listening, "New Events", func(p string) { payloads <- p }) })
	defer listener.Wait()
	defer cancel()

	next := func() string {
		select {
		case payload := <-payloads:
			return payload
		case <-time.After(waitLimit):
			t.Fatal("notify was not called")
			return ""
		}
	}
	for _, fault := range []func(){
		func() {},
		func() {
			exec(t, pool, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'listener'")
		},
		func() { latest.Load().cut.Store(true) },
	} {
		fault()
		if got := next(); got != "" {
			t.Fatalf("first payload on a new connection = %q; want it empty", got)
		}
		got := ""
		for got == "" { // A loaded machine may cause a further reconnection.
			exec(t, pool, `NOTIFY "New Events", 'box'`)
			got = next()
		}
		if got != "box" {
			t.Fatalf("payload = %q; want box", got)
		}
	}
}
