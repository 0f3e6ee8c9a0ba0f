package proof

import (
	"bytes"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/projections"
)

// Comparison builds the tree again from the log, and holds the stored tree against it.
// It finds one fault at most, since after a missing event every leaf is out of place.
type Comparison struct {
	// Edge is the tree of the records so far.
	Edge merkle.Edge
	// Fault is a *journal.BadEvent if it lies with one event.
	Fault error

	stored *tree
}

// NewComparison notes how far the stored tree has come. Ask for the head of the log after it.
func NewComparison(ctx context.Context, pool *pgxpool.Pool) (*Comparison, error) {
	c := &Comparison{stored: &tree{}}
	built, err := projections.Built(ctx, pool, Name)
	if built {
		c.stored, err = openTree(ctx, pool)
	}
	return c, err
}

// Stored is the number of events in the stored tree, which lags the log by a moment.
func (c *Comparison) Stored() int64 { return c.stored.size }

// Next takes each record of the log in turn. Its error means that the tree could not be read.
func (c *Comparison) Next(ctx context.Context, record eventlog.Record) (err error) {
	inTree := c.Edge.Size() < c.stored.size
	c.Edge.Add(record.Data, func(id merkle.TileID, hashes []byte) {
		if inTree && c.Fault == nil && err == nil {
			err = c.compare(ctx, record, id, hashes)
		}
	})
	if c.Fault == nil && inTree != (record.Position <= c.stored.through) {
		c.Fault = fmt.Errorf("the stored tree has %d events, which is not how far it says that it has come", c.stored.size)
	}
	return err
}

func (c *Comparison) compare(ctx context.Context, record eventlog.Record, id merkle.TileID, hashes []byte) error {
	stored, err := c.stored.tile(ctx, id)
	if err != nil {
		return err
	}
	at := len(hashes) - tlog.HashSize
	equal := len(stored.hashes) >= len(hashes) && bytes.Equal(stored.hashes[at:len(hashes)], hashes[at:])
	switch {
	case equal && (at > 0 || stored.position == record.Position):
	case equal || id.Level > 0 || len(stored.hashes) < len(hashes):
		c.Fault = fmt.Errorf("tile %d of level %d of the stored tree was altered", id.N, id.Level)
	default:
		bad := notInTree(record)
		if ahead := stored.place(tlog.Hash(hashes[at:])) - int64(at/tlog.HashSize); ahead > 0 {
			bad.Reason = fmt.Sprintf("the tree has %d more just before it, missing from the log or out of order", ahead)
		}
		c.Fault = bad
	}
	return nil
}

// Finish is called after the last record.
func (c *Comparison) Finish() {
	if c.Fault == nil && c.Edge.Size() < c.stored.size {
		c.Fault = fmt.Errorf("the log was cut short: it has %d events, and the tree has recorded %d", c.Edge.Size(), c.stored.size)
	}
}
