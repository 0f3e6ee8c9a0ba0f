package projections

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ThreeDotsLabs/watermill"
	"github.com/ThreeDotsLabs/watermill/components/metrics"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/subscriber"
)

// awaitTimeout is how long a request waits for a read model before it is told of an outage.
const awaitTimeout = 5 * time.Second

// retries get a batch through a short fault. After them comes a nack, and the subscriber starts again from the stored checkpoint.
var retries = middleware.Retry{MaxRetries: 3, InitialInterval: 50 * time.Millisecond, MaxInterval: time.Second, Multiplier: 2}

// Runner runs projections as the handlers of a Watermill router, to which the log is the subscriber.
type Runner struct {
	log        eventlog.Log
	handlers   []*handler
	subscriber *subscriber.Subscriber
	metrics    *prometheus.Registry
	stop       context.CancelFunc
	stopped    chan error
}

// Start creates or upgrades the read models and sets them following the log. It fails with
// ErrOtherHistory if one of them does not belong to this log. The caller must close the Runner.
func Start(ctx context.Context, log eventlog.Log, pool *pgxpool.Pool, projections ...Projection) (*Runner, error) {
	// The handlers log failures themselves, once for each outage.
	router, err := message.NewRouter(message.RouterConfig{}, watermill.NopLogger{})
	if err != nil {
		return nil, err
	}
	r := &Runner{log: log, metrics: prometheus.NewRegistry(), stopped: make(chan error, 1)}
	r.subscriber = subscriber.New(log, checkpoints{r})
	measure := metrics.NewPrometheusMetricsBuilder(r.metrics, "mcstore", "projection").NewRouterMiddleware()
	for _, p := range projections {
		h, err := r.add(ctx, pool, p)
		if err != nil {
			return nil, errors.Join(err, r.release())
		}
		router.AddConsumerHandler(p.Name(), p.Name(), r.subscriber, h.handle).
			AddMiddleware(h.pace, retries.Middleware, measure.Middleware, h.trackHealth, middleware.Recoverer)
	}
	ctx, r.stop = context.WithCancel(context.WithoutCancel(ctx))
	go func() { r.stopped <- router.Run(ctx) }()
	select {
	case <-router.Running():
		return r, nil
	case err := <-r.stopped:
		r.stop()
		return nil, errors.Join(fmt.Errorf("start the projections: %w", err), r.release())
	}
}

// Metrics has the time that each batch takes, and whether it succeeds.
func (r *Runner) Metrics() prometheus.Collector { return r.metrics }

// add gives a projection a connection of its own, in which its plans and pages stay warm.
func (r *Runner) add(ctx context.Context, like *pgxpool.Pool, p Projection) (h *handler, err error) {
	h = &handler{Projection: p, log: r.log, applyTimeout: firstApplyTimeout, progress: progress{wanted: make(chan struct{}, 1)}}
	if derived, ok := p.(Derived); ok {
		if h.source, err = r.handler(derived.Source()); err != nil {
			return nil, err
		}
	}
	if err := migrate(ctx, like, p); err != nil {
		return nil, fmt.Errorf("prepare the read model %s: %w", p.Name(), err)
	}
	const connections = 3 // room for stalled ones, which take a while to close
	var kept int32
	if len(r.handlers) == 0 { // one connection stays open however idle the node is, to hold inUseLock
		kept = 1
	}
	if h.pool, err = newPool(context.WithoutCancel(ctx), like, kept, connections); err != nil {
		return nil, err
	}
	r.handlers = append(r.handlers, h)
	from, err := h.resume(ctx)
	h.progress.set(from)
	return h, err
}

func (r *Runner) release() error {
	err := r.subscriber.Close()
	for _, h := range r.handlers {
		h.pool.Close()
	}
	return err
}

// Close stops the projections and waits for them. A batch under way commits wholly or not at all.
func (r *Runner) Close() error {
	r.stop()
	return errors.Join(<-r.stopped, r.release())
}

// Await returns once the named read model holds the events up to a position, for every node
// to read. If that takes too long, it is domain.ErrUnavailable.
func (r *Runner) Await(ctx context.Context, name string, position eventlog.Position) error {
	h, err := r.handler(name)
	if err != nil || h.progress.pending(position) == nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, awaitTimeout)
	defer cancel()
	if err := h.progress.await(ctx, position); err != nil {
		return fmt.Errorf("%w: wait for %s to reach position %d: %w", domain.ErrUnavailable, name, position, err)
	}
	return nil
}

func (r *Runner) handler(name string) (*handler, error) {
	for _, h := range r.handlers {
		if h.Name() == name {
			return h, nil
		}
	}
	return nil, fmt.Errorf("no projection is named %s", name)
}

// Current is Await for all that the log holds now. A reader of a Paced projection calls it first.
func (r *Runner) Current(ctx context.Context, name string) error {
	head, err := r.log.Head(ctx)
	if err != nil {
		return fmt.Errorf("%w: read the head of the log: %w", domain.ErrUnavailable, err)
	}
	return r.Await(ctx, name, head)
}

// Status is how far one read model has come.
type Status struct {
	Name     string
	Position eventlog.Position
	Failure  error // nil unless the projection is stalled
}

// Statuses reports on each read model.
func (r *Runner) Statuses() []Status {
	statuses := make([]Status, len(r.handlers))
	for i, h := range r.handlers {
		statuses[i].Name = h.Name()
		statuses[i].Position, statuses[i].Failure = h.progress.get()
	}
	return statuses
}

// Healthy returns why any read model is stalled, or nil.
func (r *Runner) Healthy() error {
	var failures []error
	for _, s := range r.Statuses() {
		if s.Failure != nil {
			failures = append(failures, fmt.Errorf("projection %s: %w", s.Name, s.Failure))
		}
	}
	return errors.Join(failures...)
}

// CatchUp waits until every read model holds all that the log held at the call. While it waits
// it reports each second on the one that is behind, and gives up if report returns an error.
func (r *Runner) CatchUp(ctx context.Context, report func(s Status, head eventlog.Position) error) error {
	head, err := r.log.Head(ctx)
	if err != nil {
		return fmt.Errorf("read the head of the log: %w", err)
	}
	for i, h := range r.handlers {
		for h.progress.pending(head) != nil {
			second, cancel := context.WithTimeout(ctx, time.Second)
			err := h.progress.await(second, head)
			cancel()
			if err == nil {
				break
			}
			if err := errors.Join(ctx.Err(), report(r.Statuses()[i], head)); err != nil {
				return err
			}
		}
	}
	return nil
}
