package main

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
)

// floorBatch is as many rows as can share a commit when each client waits for its own.
const floorBatch = connections

// floors measures PostgreSQL with nothing in front of it: the same server, settings and texts.
func (b *bench) floors(ctx context.Context, s *store) error {
	pool, err := s.database(ctx)
	if err != nil {
		return err
	}
	defer pool.Close()
	_, err = pool.Exec(ctx, `CREATE SCHEMA floors;
		CREATE EXTENSION pg_trgm SCHEMA floors;
		CREATE TABLE floors.single (n bigint PRIMARY KEY, text text NOT NULL);
		CREATE TABLE floors.log (LIKE floors.single INCLUDING ALL);
		CREATE TABLE floors.model (LIKE floors.single INCLUDING ALL);
		CREATE INDEX ON floors.model USING gin (text floors.gin_trgm_ops)`)
	if err != nil {
		return fmt.Errorf("make the tables, which need PostgreSQL's pg_trgm: %w", err)
	}
	var written atomic.Int64
	b.table("Bare PostgreSQL", "Rows", "p50 / p99, ms")
	for _, work := range []struct {
		name          string
		workers, rows int
		op            operation
	}{
		{"One row in each commit", connections, 1, func(int, int) error {
			n := int(written.Add(1))
			_, err := pool.Exec(ctx, `INSERT INTO floors.single VALUES ($1, $2)`, n, messageOf(n).text)
			return err
		}},
		{fmt.Sprintf("%d rows in each commit, to a log and a trigram-indexed table", floorBatch), 2, floorBatch, func(worker, i int) error {
			numbers, texts := make([]int, floorBatch), make([]string, floorBatch)
			for row := range numbers {
				numbers[row] = (2*i+worker)*floorBatch + row
				texts[row] = messageOf(numbers[row]).text
			}
			var batch pgx.Batch
			batch.Queue(`INSERT INTO floors.log SELECT unnest($1::bigint[]), unnest($2::text[])`, numbers, texts)
			batch.Queue(`INSERT INTO floors.model SELECT unnest($1::bigint[]), unnest($2::text[])`, numbers, texts)
			return pool.SendBatch(ctx, &batch).Close()
		}},
		{"Read one row by its key", connections, 1, func(worker, i int) error {
			n := 1 + (i*connections+worker)*7919%int(written.Load())
			var text string
			if err := pool.QueryRow(ctx, `SELECT text FROM floors.single WHERE n = $1`, n).Scan(&text); err != nil {
				return err
			}
			if want := messageOf(n).text; text != want {
				return fmt.Errorf("row %d: got %q, want %q", n, text, want)
			}
			return nil
		}},
	} {
		measured, err := measure(ctx, work.workers, b.duration, work.op)
		if err != nil {
			return fmt.Errorf("%s: %w", work.name, err)
		}
		b.row(work.name, perSecond(measured.rate()*float64(work.rows)), measured.percentiles())
	}
	return nil
}
