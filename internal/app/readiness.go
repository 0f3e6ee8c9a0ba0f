package app

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/singleflight"

	"mcstore.example/mcstore/domain"
)

const (
	probeTimeout = 4 * time.Second
	// writeProbeInterval bounds the writing that callers of /readyz can cause, however many they are.
	writeProbeInterval = 2 * time.Second
	writeProbeWait     = 3 * time.Second
	writeProbeTimeout  = 30 * time.Second
	// writeProbeRetry lets a disk recover that one upload filled for a moment, before it was refused.
	writeProbeRetry = 250 * time.Millisecond
	diskFullState   = "53100"
)

var errDraining = notReady("the node is stopping", errors.New("it was told to"))

type readiness struct {
	draining  atomic.Bool
	probes    singleflight.Group
	lastWrite atomic.Pointer[writeProbe]
}

type writeProbe struct {
	at  time.Time
	err error
}

// ready returns why the node should get no traffic, or nil. Anyone may ask, so callers share one probe at a time.
func (a *App) ready(ctx context.Context) error {
	if a.readiness.draining.Load() {
		return errDraining
	}
	result := a.readiness.probes.DoChan("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
		defer cancel()
		return nil, a.probe(ctx)
	})
	select {
	case probed := <-result:
		return probed.Err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// probe returns why the node cannot take a write and show it, or nil.
func (a *App) probe(ctx context.Context) error {
	if err := a.database.Ping(ctx); err != nil {
		return notReady("Postgres does not answer", err)
	}
	if a.Storage == nil { // the notification server alone
		return nil
	}
	if _, err := a.Storage.Log.Head(ctx); err != nil {
		return notReady("the event log does not answer", err)
	}
	if err := a.Storage.Keys.Reach(ctx); err != nil {
		return notReady("the blob store does not answer, or lacks the keys", err)
	}
	if err := a.runner.Healthy(); err != nil {
		return notReady("a read model is stalled", err)
	}
	return a.writable(ctx)
}

// writable is the outcome of the latest probe of writing. A disk that is only slow, as under one user's uploads, keeps the last one.
func (a *App) writable(ctx context.Context) error {
	r := &a.readiness
	if last := r.lastWrite.Load(); last == nil || time.Since(last.at) >= writeProbeInterval {
		probed := r.probes.DoChan("write", func() (any, error) {
			ctx, cancel := context.WithTimeout(context.Background(), writeProbeTimeout)
			defer cancel()
			err := a.probeWrites(ctx)
			if err != nil && ctx.Err() == nil {
				time.Sleep(writeProbeRetry)
				err = a.probeWrites(ctx)
			}
			r.lastWrite.Store(&writeProbe{time.Now(), err})
			return nil, nil
		})
		select {
		case <-probed:
		case <-time.After(writeProbeWait):
		case <-ctx.Done():
		}
	}
	if last := r.lastWrite.Load(); last != nil {
		return last.err
	}
	return notReady("its first probe of writing has not ended", context.DeadlineExceeded)
}

// probeWrites makes writes of its own and counts no failed requests, so no user can take a node out of service with theirs.
func (a *App) probeWrites(ctx context.Context) error {
	if log, ok := a.Storage.Log.(interface{ CheckWritable(context.Context) error }); ok {
		if err := log.CheckWritable(ctx); err != nil {
			return notReady("the event log takes no writes", err)
		}
	}
	if err := a.Storage.Blobs.CheckWritable(ctx); err != nil {
		return notReady("the blob store takes no writes", err)
	}
	return nil
}

// notReady gives anyone the reason, and keeps the cause, which can name hosts and paths, for the log.
func notReady(reason string, cause error) error {
	refusal, refused := errors.AsType[*pgconn.PgError](cause)
	if refused && refusal.Code == diskFullState || errors.Is(cause, syscall.ENOSPC) || errors.Is(cause, syscall.EDQUOT) {
		reason += ": the disk is full"
	}
	return fmt.Errorf("%w: %w", domain.ErrUnavailable.Because("the store is not ready: %s", reason), cause)
}

// announceDrainFirst is the last step of a start, so that a load balancer hears of the end before anything stops.
func (a *App) announceDrainFirst(context.Context) error {
	a.onClose(func() {
		a.readiness.draining.Store(true)
		time.Sleep(a.config.Operations.DrainDelay)
	})
	return nil
}
