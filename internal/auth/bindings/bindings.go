// Package bindings keeps, in Postgres and for all nodes, which MCData user has been authorised
// at which public user identity (TS 24.282 §7.3). It is working state: a rebuild leaves it
// alone, and after its loss clients authorise again.
package bindings

import (
	"context"
	"embed"
	"errors"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/network/retry"
	"mcstore.example/mcstore/internal/postgres"
)

const sweepInterval = time.Hour

//go:embed migrations/*.sql
var migrations embed.FS

// ErrNotBound means that there is no such binding, or that it has expired.
var ErrNotBound = errors.New("no binding")

// Binding is the authorisation of one MCData client.
type Binding struct {
	Identity string // the public user identity, in its canonical spelling
	Client   string // the MCData client ID; it may be empty
	User     domain.MCDataID
	// Tag is what later requests name the binding by: the entity tag of a PUBLISH, or the contact of a REGISTER.
	Tag string
	// The binding ends at the earlier of these. Only a new token moves the second.
	Expires, TokenExpires time.Time
}

// Store is the bindings. Changes are durable on return. An error that may pass matches domain.ErrUnavailable.
type Store struct{ pool *pgxpool.Pool }

// Open creates or migrates the schema.
func Open(ctx context.Context, pool *pgxpool.Pool) (*Store, error) {
	return &Store{pool}, postgres.Classify("open the SIP bindings", postgres.Migrate(ctx, pool, "sip", migrations))
}

// Put adds a binding, in place of any that the client had at the identity.
func (s *Store) Put(ctx context.Context, b Binding) error {
	_, err := s.pool.Exec(ctx, `
		INSERT INTO sip.bindings (identity, client, mcdata_id, tag, bound, expires, token_expires)
		VALUES ($1, $2, $3, $4, now(), $5, $6)
		ON CONFLICT (identity, client) DO UPDATE SET mcdata_id = $3, tag = $4, bound = now(), expires = $5, token_expires = $6`,
		b.Identity, b.Client, b.User.String(), b.Tag, b.Expires, b.TokenExpires)
	return postgres.Classify("store a binding", err)
}

// Find returns the binding at one of the identities: that of the client if it has one, or else the latest.
func (s *Store) Find(ctx context.Context, identities []string, client string) (Binding, error) {
	return s.first(ctx, `ORDER BY client = $3 DESC, bound DESC`, identities, client)
}

// Tagged returns the binding with a tag at one of the identities.
func (s *Store) Tagged(ctx context.Context, identities []string, tag string) (Binding, error) {
	return s.first(ctx, `AND tag = $3`, identities, tag)
}

func (s *Store) first(ctx context.Context, clause string, identities []string, value string) (b Binding, err error) {
	var user []byte
	err = s.pool.QueryRow(ctx, `
		SELECT identity, client, mcdata_id, tag, expires, token_expires FROM sip.bindings
		WHERE identity = ANY ($1) AND least(expires, token_expires) > $2 `+clause+` LIMIT 1`,
		identities, time.Now(), value).Scan(&b.Identity, &b.Client, &user, &b.Tag, &b.Expires, &b.TokenExpires)
	if errors.Is(err, pgx.ErrNoRows) {
		return b, ErrNotBound
	} else if err != nil {
		return b, postgres.Classify("look up a binding", err)
	}
	return b, b.User.UnmarshalText(user)
}

// Remove ends the binding of one client at an identity, if it has one.
func (s *Store) Remove(ctx context.Context, identity, client string) error {
	_, err := s.pool.Exec(ctx, `DELETE FROM sip.bindings WHERE identity = $1 AND client = $2`, identity, client)
	return postgres.Classify("remove a binding", err)
}

// RemoveAll ends every binding at an identity.
func (s *Store) RemoveAll(ctx context.Context, identity string) error {
	_, err := s.pool.Exec(ctx, `DELETE FROM sip.bindings WHERE identity = $1`, identity)
	return postgres.Classify("remove the bindings of an identity", err)
}

// Sweep frees the rows of expired bindings now and then, until ctx ends.
func (s *Store) Sweep(ctx context.Context) {
	for {
		_, err := s.pool.Exec(ctx, `DELETE FROM sip.bindings WHERE least(expires, token_expires) < $1`, time.Now())
		if err != nil && ctx.Err() == nil {
			slog.WarnContext(ctx, "cannot clear expired SIP bindings", "error", err)
		}
		if retry.Sleep(ctx, sweepInterval) != nil {
			return
		}
	}
}
