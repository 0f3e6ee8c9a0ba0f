// Package privatepg runs a PostgreSQL server that belongs to one mcstore
// process, listens only on a Unix socket in a closed folder, and asks for a
// password. Its directory holds:
//
//	owner         locked by the owning process; the URL while the server runs
//	password      the password of the database user
//	postgres.log  the server's log
//	cluster/      the socket and data/, owned by the account that runs the server
package privatepg

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"mcstore.example/mcstore/internal/network/retry"
)

const (
	firstRestartDelay = 100 * time.Millisecond
	maxRestartDelay   = 5 * time.Second
	pollInterval      = 20 * time.Millisecond
)

// Server is a running private PostgreSQL. It is restarted if it crashes.
type Server struct {
	cluster *cluster
	stop    context.CancelFunc
	stopped chan error // Receives the outcome of the last shutdown.
	close   func() error
}

// Start runs the server in dir, creating the directory and the database on
// first use, and returns when it accepts connections. ctx bounds only the
// start. The error is [ErrInUse] if a live process owns dir.
//
// PostgreSQL refuses to run as root, so under root it runs as the first of the
// accounts mcstore, postgres and nobody that exists.
//
// Each of settings, written NAME=VALUE, outranks postgresql.conf.
func Start(ctx context.Context, dir string, settings ...string) (*Server, error) {
	server, err := start(ctx, dir, settings)
	if err != nil {
		return nil, fmt.Errorf("start the private PostgreSQL in %s: %w", dir, err)
	}
	return server, nil
}

func start(ctx context.Context, dir string, settings []string) (_ *Server, err error) {
	if dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	owner, err := takeOwnership(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, owner.release())
		}
	}()
	cluster, err := openCluster(ctx, dir)
	if err != nil {
		return nil, err
	}
	cluster.settings = settings
	running, err := cluster.launch(ctx)
	if err != nil {
		return nil, errors.Join(err, cluster.close())
	}
	if err := owner.publish(cluster.url); err != nil {
		return nil, errors.Join(err, running.shutDown(), cluster.close())
	}

	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	s := &Server{cluster: cluster, stop: stop, stopped: make(chan error, 1)}
	s.close = sync.OnceValue(func() error {
		s.stop()
		return errors.Join(<-s.stopped, cluster.close(), owner.release())
	})
	go func() { s.stopped <- s.supervise(ctx, running) }()
	return s, nil
}

// URL returns the connection URL, which stays valid across restarts after a
// crash. It contains the password: never log it.
func (s *Server) URL() string { return s.cluster.url }

// Close ends all sessions, stops the server and waits for it. Committed data is
// safe whatever the error. Later calls return the first call's result.
func (s *Server) Close() error { return s.close() }

func (s *Server) supervise(ctx context.Context, running *process) error {
	for running != nil {
		select {
		case <-ctx.Done():
			return running.shutDown()
		case <-running.exited:
			slog.Error("the private PostgreSQL stopped; restarting it", "status", running.err, "log", s.cluster.logPath())
			running = s.relaunch(ctx)
		}
	}
	return nil
}

// relaunch tries until the server runs again. It returns nil if ctx ends first.
func (s *Server) relaunch(ctx context.Context) *process {
	restarts := retry.Backoff{First: firstRestartDelay, Longest: maxRestartDelay}
	for failures := 0; restarts.Wait(ctx, failures) == nil; failures++ {
		running, err := s.cluster.launch(ctx)
		if err == nil {
			return running
		}
		if ctx.Err() == nil {
			slog.Error("the private PostgreSQL did not restart; trying again", "error", err)
		}
	}
	return nil
}
