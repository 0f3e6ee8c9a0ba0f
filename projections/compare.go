package projections

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
)

// maxDifferences is how many rows of one table Compare names.
const maxDifferences = 5

// Annotated is a Projection whose tables also hold something that does not follow from the log.
type Annotated interface {
	Projection
	// WorkingState names, as table or table.column, what Compare is to pass over.
	WorkingState() []string
}

// Built reports whether a read model holds any event.
func Built(ctx context.Context, pool *pgxpool.Pool, name string) (built bool, err error) {
	err = pool.QueryRow(ctx, `SELECT to_regclass('projections.checkpoints') IS NOT NULL`).Scan(&built)
	if err == nil && built {
		err = pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM projections.checkpoints WHERE name = $1 AND position > 0)`, name).Scan(&built)
	}
	if err != nil {
		return false, fmt.Errorf("look for the read model %s: %w", name, err)
	}
	return built, nil
}

// HasRows reports whether any table of a read model holds anything.
func HasRows(ctx context.Context, pool *pgxpool.Pool, name string) (found bool, err error) {
	rows, _ := pool.Query(ctx, `SELECT tablename FROM pg_tables WHERE schemaname = $1 AND tablename <> 'schema_version'`, name)
	tables, err := pgx.CollectRows(rows, pgx.RowTo[string])
	for _, table := range tables {
		if err = pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM `+pgx.Identifier{name, table}.Sanitize()+`)`).Scan(&found); found || err != nil {
			break
		}
	}
	if err != nil {
		return false, fmt.Errorf("look into the read model %s: %w", name, err)
	}
	return found, nil
}

// Comparison is how a read model differs from a replay of the log up to a position.
type Comparison struct {
	Position    eventlog.Position
	Differences []string
}

// Compare replays the log as far as a Built read model has come, and describes rows in which the
// two differ. Nodes may go on serving. It holds for a projection that names its schema before each
// table, reads only through its statements, and writes the same rows however events are batched.
//
// The replay goes to temporary tables, which vanish with the connection. Its transactions
// are read-only, so that no statement can reach the tables in use.
func Compare(ctx context.Context, log eventlog.Log, like *pgxpool.Pool, p Projection, progress func(done, total eventlog.Position)) (Comparison, error) {
	pool, err := NewPool(ctx, like, 1)
	if err != nil {
		return Comparison{}, err
	}
	defer pool.Close()
	conn, err := pool.Acquire(ctx)
	if err != nil {
		return Comparison{}, err
	}
	defer conn.Release()
	r := &replay{Projection: p, log: log, conn: conn.Conn(), schema: regexp.MustCompile(`\b` + regexp.QuoteMeta(p.Name()) + `\.`), progress: progress}
	if err := r.prepare(ctx); err != nil {
		return Comparison{}, fmt.Errorf("create temporary tables: %w", err)
	}
	// Most of the way comes first, so that the snapshot holds back no vacuum for long.
	position, err := (&handler{Projection: p, log: log, pool: like}).resume(ctx)
	if err == nil {
		err = r.advance(ctx, position)
	}
	if err != nil {
		return Comparison{}, err
	}
	tx, err := conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead})
	if err != nil {
		return Comparison{}, err
	}
	defer func() { _ = tx.Rollback(ctx) }() // there is nothing to keep
	err = tx.QueryRow(ctx, `SELECT position FROM projections.checkpoints WHERE name = $1`, p.Name()).Scan(&position)
	if err == nil {
		err = r.advance(ctx, position)
	}
	if err != nil {
		return Comparison{}, err
	}
	differences, err := r.differences(ctx)
	return Comparison{position, differences}, err
}

type replay struct {
	Projection
	log      eventlog.Log
	conn     *pgx.Conn
	schema   *regexp.Regexp
	position eventlog.Position
	progress func(done, total eventlog.Position)
}

func (r *replay) redirect(sql string) string {
	return r.schema.ReplaceAllLiteralString(sql, "pg_temp.")
}

func (r *replay) prepare(ctx context.Context) error {
	statements := []string{`SET temp_buffers = '128MB'; SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0`}
	names, err := fs.Glob(r.Migrations(), "migrations/*.sql")
	if err != nil {
		return err
	}
	for _, name := range names {
		text, err := fs.ReadFile(r.Migrations(), name)
		if err != nil {
			return err
		}
		up, _, _ := strings.Cut(string(text), "-- +goose Down")
		statements = append(statements, r.redirect(up))
	}
	for _, sql := range append(statements, `SET default_transaction_read_only = on`) {
		if _, err := r.conn.Exec(ctx, sql); err != nil {
			return err
		}
	}
	return nil
}

func (r *replay) advance(ctx context.Context, to eventlog.Position) error {
	head, err := r.log.Head(ctx)
	if err != nil {
		return err
	}
	if to > head || to < r.position {
		return ErrOtherHistory
	}
	return eventlog.Scan(ctx, r.log, r.position, to, func(records []eventlog.Record) error {
		for len(records) > 0 {
			var batch pgx.Batch
			taken, err := r.Project(ctx, records, &batch)
			if err != nil {
				return err
			}
			for _, query := range batch.QueuedQueries {
				query.SQL = r.redirect(query.SQL)
			}
			if err := r.conn.SendBatch(ctx, &batch).Close(); err != nil {
				return err
			}
			r.position, records = records[taken-1].Position, records[taken:]
			r.progress(r.position, to)
		}
		return nil
	})
}

type table struct{ Name, Key, Columns string }

func (r *replay) tables(ctx context.Context) ([]table, error) {
	skipped := []string{}
	if annotated, ok := r.Projection.(Annotated); ok {
		skipped = append(skipped, annotated.WorkingState()...)
	}
	rows, _ := r.conn.Query(ctx, `
		SELECT quote_ident(t.relname),
			coalesce(string_agg(quote_ident(c.attname), ', ' ORDER BY c.attnum) FILTER (WHERE c.attnum = ANY (k.indkey)), ''),
			string_agg(quote_ident(c.attname), ', ' ORDER BY c.attnum)
		FROM pg_class t
		JOIN pg_attribute c ON c.attrelid = t.oid AND c.attnum > 0 AND NOT c.attisdropped
		LEFT JOIN pg_index k ON k.indrelid = t.oid AND k.indisprimary
		WHERE t.relnamespace = pg_my_temp_schema() AND t.relkind = 'r'
			AND t.relname::text <> ALL ($1::text[]) AND t.relname || '.' || c.attname <> ALL ($1::text[])
		GROUP BY t.relname ORDER BY t.relname`, skipped) // the rows carry the error
	return pgx.CollectRows(rows, pgx.RowToStructByPos[table])
}

// differences names rows by their keys, since the other columns may hold content.
func (r *replay) differences(ctx context.Context) ([]string, error) {
	_, err := r.conn.Exec(ctx, `SET LOCAL enable_seqscan = on; SET LOCAL enable_hashjoin = on`)
	if err != nil {
		return nil, err
	}
	tables, err := r.tables(ctx)
	if err != nil {
		return nil, err
	}
	if len(tables) == 0 {
		return nil, errors.New("the replay made no tables")
	}
	var all []string
	for _, t := range tables {
		stored := pgx.Identifier{r.Name()}.Sanitize() + "." + t.Name
		side := fmt.Sprintf(`SELECT ROW(%s)::text AS key, sha256(textsend(ROW(%s)::text)) AS digest`, t.Key, t.Columns)
		rows, _ := r.conn.Query(ctx, `
			SELECT left(key, 200), CASE WHEN min(surplus) > 0 THEN 'follows from no event' WHEN max(surplus) < 0 THEN 'is missing' ELSE 'was altered' END
			FROM (
				SELECT key, sum(side) AS surplus
				FROM (`+side+`, 1 AS side FROM `+stored+` UNION ALL `+side+`, -1 FROM pg_temp.`+t.Name+`) both_sides
				GROUP BY key, digest HAVING sum(side) <> 0) unmatched
			GROUP BY key ORDER BY key LIMIT $1`, maxDifferences)
		var key, verdict string
		if _, err := pgx.ForEachRow(rows, []any{&key, &verdict}, func() error {
			all = append(all, fmt.Sprintf("in %s.%s, the row (%s) = %s %s", r.Name(), t.Name, t.Key, key, verdict))
			return nil
		}); err != nil {
			return nil, fmt.Errorf("compare the table %s: %w", t.Name, err)
		}
	}
	return all, nil
}
