package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/postgres/privatepg"
)

// store is `mcstore dev` with its private PostgreSQL, and every setting at its default.
type store struct {
	*process
	bench        *bench
	dir, address string
	issuer       *tokens.DevIssuer
}

// withStore gives a section an empty store. On EventStoreDB, which cannot be emptied, the sections share one.
func (b *bench) withStore(ctx context.Context, section section) (err error) {
	s := &store{bench: b, dir: filepath.Join(b.dir, "store")}
	if b.eventStore == "" {
		if err := os.RemoveAll(s.dir); err != nil {
			return err
		}
	}
	if err := s.start(ctx); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	if s.issuer, err = tokens.OpenDevIssuer(s.dir); err != nil {
		return err
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	return section.run(b, ctx, s)
}

func (s *store) command(args ...string) *exec.Cmd {
	cmd := exec.Command(s.bench.mcstore, append(args, "--data", s.dir, "--eventstore", s.bench.eventStore)...)
	// A variable such as MCSTORE_POSTGRES would put made-up messages in a real store.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MCSTORE_") })
	return cmd
}

func (s *store) start(ctx context.Context) error {
	port, err := freeLoopbackPort()
	if err != nil {
		return err
	}
	s.address = fmt.Sprint("127.0.0.1:", port)
	args := []string{"dev", "--listen", s.address}
	if s.bench.pprof != "" {
		args = append(args, "--pprof-listen", s.bench.pprof)
	}
	probe := http.Client{Timeout: time.Second}
	started, err := startProcess(ctx, s.command(args...), func() bool {
		response, err := probe.Get("http://" + s.address + "/readyz")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	if err == nil {
		s.process = started
	}
	return err
}

func (s *store) token(role tokens.Role, user string) (string, error) {
	return s.issuer.Issue(role, mcdataID(user), 24*time.Hour)
}

// database connects to the private PostgreSQL. The caller closes the pool.
func (s *store) database(ctx context.Context) (*pgxpool.Pool, error) {
	url, err := privatepg.Attach(filepath.Join(s.dir, "postgres"))
	if err != nil {
		return nil, err
	}
	return postgres.Connect(ctx, url)
}

// ask runs a query that gives one row.
func (s *store) ask(ctx context.Context, sql string, into ...any) error {
	pool, err := s.database(ctx)
	if err != nil {
		return err
	}
	defer pool.Close()
	return pool.QueryRow(ctx, sql).Scan(into...)
}

// settle waits for the read models that no write waits for.
func (s *store) settle(ctx context.Context) error {
	pool, err := s.database(ctx)
	if err != nil {
		return err
	}
	defer pool.Close()
	return eventually(ctx, func() (level bool, err error) {
		err = pool.QueryRow(ctx, `SELECT min(position) = max(position) FROM projections.checkpoints`).Scan(&level)
		return level, err
	})
}
