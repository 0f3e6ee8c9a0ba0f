// Package channels keeps the channels of the notification server (TS 24.282 §21.2.19 to §21.2.22)
// and their queues in Postgres, where every node can reach them. They are working state: no event
// records them. A notification is opaque here.
//
// A waiting poll or socket costs the database nothing. Whoever changes a channel wakes its
// receiver, in memory or through NOTIFY, and the receiver then looks at what changed.
package channels

import (
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/fairshare"
	"mcstore.example/mcstore/internal/notify"
	"mcstore.example/mcstore/internal/postgres"
)

// Limits bound what a user may ask of the server. A zero field takes its default.
type Limits struct {
	MaxLifetime time.Duration
	MaxPerUser  int
	QueueBytes  int64 // a queue that holds this much takes no more
}

// The default limits.
const (
	DefaultMaxLifetime = 24 * time.Hour
	DefaultMaxPerUser  = 100
	DefaultQueueBytes  = 4 << 20
)

const (
	// wakeChannel carries the id of a channel whose receiver should look again, or pushSignal, or roomPrefix and an id.
	wakeChannel = "mcstore_channels"
	pushSignal  = "push"
	roomPrefix  = "room "

	sweepInterval = time.Second
	queryTimeout  = 8 * time.Second

	// alive is the condition on a row of channels.channels that the sweep may not have got to yet.
	alive = `greatest(expires, held) > now()`
)

//go:embed migrations/*.sql
var migrations embed.FS

// Config is what a [Hub] needs.
type Config struct {
	Pool   *pgxpool.Pool
	Limits Limits
	// Boxes is asked only about those that offers have named.
	Boxes notify.Boxes
	// Push sends to the devices of [Push] channels. If it is nil, this node leaves that to others.
	Push PushFunc
}

// Hub is one node's way to the channels. An error that may pass matches domain.ErrUnavailable.
type Hub struct {
	config     Config
	pool       *pgxpool.Pool
	node       string
	counters   counters
	pushes     chan struct{} // holds a token when a push may be due
	room       chan string
	draining   context.Context
	drain      context.CancelFunc
	stop       context.CancelFunc
	running    sync.WaitGroup // the goroutines and the receivers
	claims     *postgres.Batched[claim, claimed]
	takes      *postgres.Batched[take, took]
	largeTakes *fairshare.Limiter

	mu        sync.Mutex
	receivers map[string][]*Receiver // by channel; more than one only during a takeover
}

// Open prepares the schema and starts the hub. The caller must close it.
func Open(ctx context.Context, config Config) (*Hub, error) {
	if err := postgres.Migrate(ctx, config.Pool, "channels", migrations); err != nil {
		return nil, fmt.Errorf("prepare the tables of the notification channels: %w", err)
	}
	config.Limits = Limits{
		MaxLifetime: cmp.Or(config.Limits.MaxLifetime, DefaultMaxLifetime),
		MaxPerUser:  cmp.Or(config.Limits.MaxPerUser, DefaultMaxPerUser),
		QueueBytes:  cmp.Or(config.Limits.QueueBytes, DefaultQueueBytes),
	}
	h := &Hub{
		config: config, pool: config.Pool, node: rand.Text(),
		pushes: make(chan struct{}, 1), room: make(chan string, 1024), receivers: map[string][]*Receiver{}, largeTakes: fairshare.New(nil),
	}
	h.claims, h.takes = postgres.NewBatched(h.claimAll), postgres.NewBatched(h.takeSmall)
	h.draining, h.drain = context.WithCancel(context.Background())
	ctx, h.stop = context.WithCancel(context.WithoutCancel(ctx))
	h.running.Go(func() { postgres.Listen(ctx, h.pool, wakeChannel, h.notified) })
	h.running.Go(func() { h.sweep(ctx) })
	return h, nil
}

// CanPush reports whether this node sends for [Push] channels.
func (h *Hub) CanPush() bool { return h.config.Push != nil }

// Drain ends every receiver with ErrDraining, and admits no more.
func (h *Hub) Drain() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.drain()
}

// Draining ends when Drain is called.
func (h *Hub) Draining() context.Context { return h.draining }

// Close drains the hub, and waits for its receivers to be closed.
func (h *Hub) Close() {
	h.Drain()
	h.stop()
	h.running.Wait()
}

// Room yields each channel that had refused an offer and has been taken from since, on any node.
// It is only a hint, which is lost if nobody keeps up with it.
func (h *Hub) Room() <-chan string { return h.room }

func (h *Hub) notified(payload string) {
	if channel, hasRoom := strings.CutPrefix(payload, roomPrefix); hasRoom {
		select {
		case h.room <- channel:
		default:
		}
		return
	}
	switch payload {
	case pushSignal:
		signal(h.pushes)
	case "": // newly listening, so anything may have been missed
		h.mu.Lock()
		defer h.mu.Unlock()
		for _, receivers := range h.receivers {
			for _, r := range receivers {
				signal(r.woken)
			}
		}
	default:
		h.Wake(payload)
	}
}

// Wake makes a channel's receiver on this node look at its queue.
func (h *Hub) Wake(channel string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range h.receivers[channel] {
		signal(r.woken)
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// sweep removes expired channels with their queues, and starts the pushes that are due.
func (h *Hub) sweep(ctx context.Context) {
	tick := time.NewTicker(sweepInterval)
	defer tick.Stop()
	for failing := false; ; {
		var err error
		select {
		case <-tick.C:
			err = h.exec(ctx, `WITH gone AS (
				DELETE FROM channels.channels WHERE id = ANY (ARRAY(
					SELECT id FROM channels.channels WHERE expires <= now() AND held <= now() LIMIT 1000 FOR UPDATE SKIP LOCKED))
				RETURNING id)
				SELECT pg_notify($1, id) FROM gone`, wakeChannel)
		case <-h.pushes:
		case <-ctx.Done():
			return
		}
		if err == nil && h.CanPush() {
			err = h.startPushes(ctx)
		}
		if err != nil && !failing && ctx.Err() == nil {
			slog.Warn("cannot look after the notification channels; trying until it works", "error", err)
		}
		failing = err != nil
	}
}

// send runs a batch as one transaction, in one round trip.
func (h *Hub) send(ctx context.Context, batch *pgx.Batch) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return postgres.Classify("reach the notification channels", h.pool.SendBatch(ctx, batch).Close())
}

func (h *Hub) exec(ctx context.Context, sql string, args ...any) error {
	var batch pgx.Batch
	batch.Queue(sql, args...)
	return h.send(ctx, &batch)
}

// unsynced begins a batch whose commit does not wait for the disk. If Postgres crashes,
// the worst is that a notification is delivered again, or a channel expires sooner.
func unsynced() *pgx.Batch {
	var batch pgx.Batch
	batch.Queue(`SELECT set_config('synchronous_commit', 'off', true)`)
	return &batch
}

// The refusals.
var (
	ErrNoChannel  = &domain.Error{Kind: domain.NotFound, Code: "no-channel", Reason: "no such channel; it may have expired"}
	ErrCorrelator = &domain.Error{Kind: domain.Conflict, Code: "channel-correlator", Reason: "a channel with other settings has this correlator"}
	ErrReplaced   = &domain.Error{Kind: domain.Conflict, Code: "replaced", Reason: "a newer request has taken over the channel"}
	ErrFull       = &domain.Error{Kind: domain.Unavailable, Code: "channel-full", Reason: "the channel's queue is full; try again when the device has collected"}
	ErrDraining   = &domain.Error{Kind: domain.Unavailable, Code: "draining", Reason: "this node is stopping; try again"}
)
