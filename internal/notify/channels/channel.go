package channels

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
)

// defaultLifetime is for a client that leaves the choice to the server.
const defaultLifetime = time.Hour

// Kind is how notifications leave a channel.
type Kind string

// The kinds of channel.
const (
	Poll   Kind = "poll"
	Socket Kind = "socket"
	Push   Kind = "push"
)

// Settings are what a client chose for a channel. They never change.
type Settings struct {
	Kind             Kind          `json:"kind"`
	Correlator       string        `json:"correlator,omitempty"`
	Tag              string        `json:"tag,omitempty"`
	MediaType        string        `json:"mediaType"`        // of what goes out without being asked for
	MaxNotifications int           `json:"maxNotifications"` // in one delivery; positive
	MaxWait          time.Duration `json:"maxWait,omitzero"` // how long the first notification waits for more
	Device           Device        `json:"device,omitzero"`
}

// Device is where a [Push] channel delivers.
type Device struct {
	Service string `json:"service"`
	Version string `json:"version"`
	Token   string `json:"token"`
	// MaxPolled is the most notifications in one answer of a large poll, or zero if the device does not poll.
	MaxPolled int `json:"maxPolled,omitzero"`
	// BaseURL is the root of the server's URLs, as the device knows it.
	BaseURL string `json:"baseURL"`
}

// Ref names a channel. With another owner it names none.
type Ref struct {
	Owner domain.MCDataID
	ID    string
}

// Channel is a channel as it is now.
type Channel struct {
	Ref
	Settings
	Secret    string        // lets a source of notifications find the channel
	Lifetime  time.Duration // to which each use resets Remaining
	Remaining time.Duration
}

const channelColumns = `id, owner, secret, settings, lifetime, greatest(expires - now(), '0')`

func scanChannel(row pgx.CollectableRow) (Channel, error) { return scanChannelAnd(row) }

// scanChannelAnd is for a row with more columns after channelColumns.
func scanChannelAnd(row pgx.CollectableRow, more ...any) (Channel, error) {
	var c Channel
	var owner, settings []byte
	if err := row.Scan(append([]any{&c.ID, &owner, &c.Secret, &settings, &c.Lifetime, &c.Remaining}, more...)...); err != nil {
		return c, err
	}
	return c, cmp.Or(c.Owner.UnmarshalText(owner), json.Unmarshal(settings, &c.Settings))
}

// collect has a statement's rows of channelColumns put in a list.
func collect(query *pgx.QueuedQuery, into *[]Channel) {
	query.Query(func(rows pgx.Rows) (err error) {
		*into, err = pgx.CollectRows(rows, scanChannel)
		return err
	})
}

// one adds to a batch a statement that gives the channelColumns of at most one row, and runs it.
func (h *Hub) one(ctx context.Context, batch *pgx.Batch, sql string, args ...any) (Channel, error) {
	var found []Channel
	collect(batch.Queue(sql, args...), &found)
	if err := h.send(ctx, batch); err != nil || len(found) == 0 {
		return Channel{}, cmp.Or[error](err, ErrNoChannel)
	}
	return found[0], nil
}

// key makes text from a URL fit for Postgres, which refuses some bytes. What it alters matched nothing before.
func key(text string) string { return domain.CleanText(text) }

func (h *Hub) grant(lifetime time.Duration) time.Duration {
	return min(cmp.Or(lifetime, defaultLifetime), h.config.Limits.MaxLifetime)
}

// Create makes a channel, which is durable on return. A zero lifetime leaves the choice to the server.
// If the owner has a channel with the same correlator, that one is renewed and returned, or the error is ErrCorrelator.
func (h *Hub) Create(ctx context.Context, owner domain.MCDataID, settings Settings, lifetime time.Duration) (c Channel, created bool, err error) {
	encoded, err := json.Marshal(settings)
	if err != nil {
		return c, false, err
	}
	var correlator []byte
	if settings.Correlator != "" {
		sum := sha256.Sum256([]byte(settings.Correlator))
		correlator = sum[:]
	}
	var batch pgx.Batch
	var found []Channel
	id := rand.Text()
	batch.Queue(`SELECT pg_advisory_xact_lock(hashtextextended('channels of ' || $1, 0))`, owner.String())
	batch.Queue(`UPDATE channels.channels SET correlator = NULL WHERE owner = $1 AND correlator = $2 AND NOT `+alive, owner.String(), correlator)
	batch.Queue(`UPDATE channels.channels SET lifetime = $4, expires = now() + $4 WHERE owner = $1 AND correlator = $2 AND settings = $3`,
		owner.String(), correlator, encoded, h.grant(lifetime))
	batch.Queue(`INSERT INTO channels.channels (id, owner, correlator, secret, kind, settings, lifetime, expires)
		SELECT $1, $2, $3, $4, $5, $6, $7, now() + $7
		WHERE (SELECT count(*) FROM channels.channels WHERE owner = $2 AND `+alive+`) < $8
		ON CONFLICT (owner, correlator) DO NOTHING`,
		id, owner.String(), correlator, rand.Text(), settings.Kind, encoded, h.grant(lifetime), h.config.Limits.MaxPerUser)
	collect(batch.Queue(`SELECT `+channelColumns+` FROM channels.channels WHERE owner = $1 AND (id = $2 OR correlator = $3)`,
		owner.String(), id, correlator), &found)
	switch err := h.send(ctx, &batch); {
	case err != nil:
		return c, false, err
	case len(found) == 0:
		return c, false, domain.ErrTooMany.About("notificationChannel").Because("a user has at most %d channels; delete one", h.config.Limits.MaxPerUser)
	case found[0].Settings != settings:
		return c, false, ErrCorrelator
	}
	return found[0], found[0].ID == id, nil
}

// List returns a user's channels.
func (h *Hub) List(ctx context.Context, owner domain.MCDataID) (found []Channel, err error) {
	var batch pgx.Batch
	collect(batch.Queue(`SELECT `+channelColumns+` FROM channels.channels WHERE owner = $1 AND `+alive+` ORDER BY id || ''`, owner.String()), &found)
	err = h.send(ctx, &batch)
	return found, err
}

// named is the condition for the live channel whose Ref is in $1 and $2. The planner
// cannot use the concatenation, which leaves it the primary key.
const named = `id = $1 AND owner || '' = $2 AND ` + alive

// Get returns a channel, or ErrNoChannel.
func (h *Hub) Get(ctx context.Context, ref Ref) (Channel, error) {
	return h.one(ctx, new(pgx.Batch), `SELECT `+channelColumns+` FROM channels.channels WHERE `+named, key(ref.ID), ref.Owner.String())
}

// Find returns the channel that has a secret, or ErrNoChannel.
func (h *Hub) Find(ctx context.Context, secret string) (Channel, error) {
	return h.one(ctx, new(pgx.Batch), `SELECT `+channelColumns+` FROM channels.channels WHERE secret = $1 AND `+alive, key(secret))
}

// SetLifetime gives a channel a new lifetime, from now and for later uses. Zero leaves the choice to the server.
func (h *Hub) SetLifetime(ctx context.Context, ref Ref, lifetime time.Duration) (Channel, error) {
	return h.one(ctx, new(pgx.Batch), `UPDATE channels.channels SET lifetime = $3, expires = now() + $3 WHERE `+named+` RETURNING `+channelColumns,
		key(ref.ID), ref.Owner.String(), h.grant(lifetime))
}

// Renew starts a channel's lifetime again.
func (h *Hub) Renew(ctx context.Context, ref Ref) (Channel, error) {
	return h.one(ctx, unsynced(), `UPDATE channels.channels SET expires = now() + lifetime WHERE `+named+` RETURNING `+channelColumns,
		key(ref.ID), ref.Owner.String())
}

// Delete removes a channel with its queue, and ends its receiver with ErrNoChannel.
func (h *Hub) Delete(ctx context.Context, ref Ref) error {
	_, err := h.one(ctx, new(pgx.Batch), `WITH gone AS (DELETE FROM channels.channels WHERE `+named+` RETURNING *)
		SELECT `+channelColumns+` FROM gone, pg_notify($3, id)`, key(ref.ID), ref.Owner.String(), wakeChannel)
	return err
}
