// Package subscriptions tells devices of the changes to a box (TS 24.282 §21.2.12A to §21.2.16).
//
// A subscription is a place in the box's event stream, and delivering is moving that place. Replay
// and live delivery are therefore the same thing, and nothing can fall between them. No read model
// is kept: subscriptions are working state, in a schema that a rebuild leaves alone.
//
// Every node delivers for every subscription. Each move names the version that it starts from, so
// one node makes it; a callback is also leased to that node while it posts.
package subscriptions

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/fairshare"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/notify"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/postgres"
)

// Limits bound subscriptions and their delivery. A zero field takes its default.
type Limits struct {
	MaxDuration     time.Duration
	MaxPerUser      int // to one box
	CallbackTimeout time.Duration
}

// The default limits.
const (
	DefaultMaxDuration     = 7 * 24 * time.Hour
	DefaultMaxPerUser      = 100
	DefaultCallbackTimeout = 10 * time.Second
)

const queryTimeout = 8 * time.Second

// The refusals.
var (
	ErrNoSubscription = &domain.Error{Kind: domain.NotFound, Code: "no-subscription", Reason: "no such subscription; it may have expired"}
	ErrCorrelator     = &domain.Error{Kind: domain.Conflict, Code: "subscription-correlator", Reason: "a subscription with other settings has this correlator"}
)

//go:embed migrations/*.sql
var migrations embed.FS

// Config is what a [Service] needs.
type Config struct {
	Pool      *pgxpool.Pool // from projections.NewPool, on the database of Channels
	Log       eventlog.Log
	Mailbox   notify.ReadModel
	Channels  *channels.Hub
	Callbacks egress.Config
	Limits    Limits
	// Encode writes a notification in its subscription's media type.
	Encode func(Notification) []byte
}

// Service keeps subscriptions and delivers for them. It does not check the caller's right to a
// box, but ends a subscription whose subscriber has none. An error that may pass matches domain.ErrUnavailable.
type Service struct {
	db       postgres.DB
	config   Config
	client   *http.Client
	schedule *schedule
	queues   queues
	shares   *fairshare.Limiter
	commits  *postgres.Batched[[]*move, struct{}]
	stop     context.CancelFunc
	running  sync.WaitGroup

	offers, posts attempts
}

// Start prepares the schema and begins to deliver. The caller must close the Service.
func Start(ctx context.Context, config Config) (*Service, error) {
	config.Limits = Limits{
		MaxDuration:     cmp.Or(config.Limits.MaxDuration, DefaultMaxDuration),
		MaxPerUser:      cmp.Or(config.Limits.MaxPerUser, DefaultMaxPerUser),
		CallbackTimeout: cmp.Or(config.Limits.CallbackTimeout, DefaultCallbackTimeout),
	}
	client, err := egress.NewClient(config.Callbacks)
	if err != nil {
		return nil, fmt.Errorf("--callback-* settings: %w", err)
	}
	if err := postgres.Migrate(ctx, config.Pool, "subscriptions", migrations); err != nil {
		return nil, fmt.Errorf("prepare the table of subscriptions: %w", err)
	}
	head, err := config.Log.Head(ctx)
	if err != nil {
		return nil, fmt.Errorf("read the head of the log: %w", err)
	}
	s := &Service{config: config, db: postgres.DB{Querier: config.Pool, Timeout: queryTimeout, Action: reachAction},
		client: client, schedule: newSchedule(head), queues: queues{jobs: map[domain.MCDataID][]*job{}}}
	s.shares, s.commits = fairshare.New(s.schedule.position), postgres.NewBatched(s.commitShared)
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.running.Go(func() { s.follow(ctx, head) })
	s.running.Go(func() { s.listen(ctx) })
	s.running.Go(func() { s.sweep(ctx) })
	s.running.Go(func() { s.resume(ctx) })
	s.running.Go(func() { s.dispatch(ctx) })
	return s, nil
}

// Close stops delivering and waits. A callback under way is cut off, and left for any node to repeat.
func (s *Service) Close() {
	s.stop()
	s.running.Wait()
	s.client.CloseIdleConnections()
}

func (s *Service) standing(ctx context.Context, box domain.MCDataID) (notify.Standing, error) {
	standings, err := s.config.Mailbox.Standings(ctx, []domain.MCDataID{box})
	if err != nil {
		return notify.Standing{}, err
	}
	return standings[0], nil
}

const reachAction = "reach the subscriptions"

// send runs a batch as one transaction, in one round trip.
func send(ctx context.Context, pool *pgxpool.Pool, batch *pgx.Batch) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return postgres.Classify(reachAction, pool.SendBatch(ctx, batch).Close())
}

func (s *Service) transact(ctx context.Context, work func(context.Context, pgx.Tx) error) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return postgres.Classify(reachAction, pgx.BeginFunc(ctx, s.config.Pool, func(tx pgx.Tx) error { return work(ctx, tx) }))
}
