package collector

import (
	"context"
	"log/slog"
	"time"

	"mcstore.example/mcstore/internal/postgres"
)

const (
	// pinLifetime is how long a pin outlasts its process, or an append whose outcome is unknown.
	pinLifetime   = 15 * time.Minute
	renewInterval = time.Minute
	deletionPoll  = 20 * time.Millisecond
)

// Pin keeps a blob from being deleted.
type Pin int64

// Pin must come before the blob is committed. If a deleter is at that name, it waits for the deleter.
// The pin is durable on return, and Run renews it until Release or Abandon.
func (c *Collector) Pin(ctx context.Context, name string) (Pin, error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	var pin Pin
	err := c.pool.QueryRow(ctx, `
		INSERT INTO collector.pins (name, expires) SELECT $2, now() + $3::interval FROM pg_advisory_xact_lock_shared($1, hashtext($2))
		RETURNING id`, lockSpace, name, pinLifetime).Scan(&pin)
	if err == nil {
		err = c.awaitDeletions(ctx, name)
	}
	if err != nil {
		return 0, postgres.Classify("pin a payload", err)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held[pin] = struct{}{}
	return pin, nil
}

func (c *Collector) awaitDeletions(ctx context.Context, name string) error {
	for ; ; time.Sleep(deletionPoll) {
		var deleting bool
		err := c.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM collector.deletions WHERE name = $1 AND expires > now())`, name).Scan(&deleting)
		if err != nil || !deleting {
			return err
		}
	}
}

// Release ends a pin, once the event that names its blob is in the log or never will be.
func (c *Collector) Release(pin Pin) {
	c.Abandon(pin)
	ctx, cancel := context.WithTimeout(context.Background(), stepTimeout)
	defer cancel()
	// It need not wait for the disk: if it is lost, the pin expires.
	_, err := c.pool.Exec(ctx, `UPDATE collector.pins SET expires = '-infinity' FROM set_config('synchronous_commit', 'off', true) WHERE id = $1`, pin)
	if err != nil {
		slog.Warn("a payload stays pinned until the pin expires", "error", err)
	}
}

// Abandon leaves a pin to expire, for an event that may yet reach the log.
func (c *Collector) Abandon(pin Pin) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.held, pin)
}

func (c *Collector) renew(ctx context.Context) error {
	c.mu.Lock()
	pins := make([]int64, 0, len(c.held))
	for pin := range c.held {
		pins = append(pins, int64(pin))
	}
	c.mu.Unlock()
	if len(pins) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	_, err := c.pool.Exec(ctx, `UPDATE collector.pins SET expires = now() + $2::interval WHERE id = ANY ($1) AND isfinite(expires)`, pins, pinLifetime)
	return postgres.Classify("renew pins", err)
}
