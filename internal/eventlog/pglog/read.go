package pglog

import (
	"context"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/postgres"
)

// Revisions and positions are dense, so a range bounds the rows that any plan can touch.
// The running sum bounds the bytes, and does not fetch the data that it measures.
const (
	columns = `position, revision, id, stream, type, data`

	selectStream = `SELECT ` + columns + ` FROM (
		SELECT *, sum(length(data)) OVER (ORDER BY revision ROWS UNBOUNDED PRECEDING) - length(data) AS before
		FROM log.events WHERE stream = $1 AND revision > $2 AND revision <= $3
	) e WHERE before < $4 ORDER BY revision`

	selectAll = `SELECT ` + columns + ` FROM (
		SELECT *, sum(length(data)) OVER (ORDER BY position ROWS UNBOUNDED PRECEDING) - length(data) AS before
		FROM log.events WHERE position > $1 AND position <= $2
	) e WHERE before < $3 ORDER BY position`

	selectLast = `SELECT ` + columns + ` FROM log.events WHERE stream = $1 ORDER BY revision DESC LIMIT 1`
	selectNext = `SELECT ` + columns + ` FROM log.events WHERE position > $1 ORDER BY position LIMIT 1`
	selectHead = `SELECT coalesce(max(position), 0) FROM log.events`
)

// Read implements eventlog.Log.
func (l *Log) Read(ctx context.Context, stream string, after uint64, limit int) ([]eventlog.Record, error) {
	if err := eventlog.CheckRead(stream, limit); err != nil {
		return nil, err
	}
	from := int64(min(after, unreachable))
	to := from + int64(min(limit, eventlog.MaxBatchRecords))
	return read(ctx, l, scanRecord, selectStream, []byte(stream), from, to, eventlog.MaxBatchBytes)
}

// Last implements eventlog.Log.
func (l *Log) Last(ctx context.Context, stream string) (eventlog.Record, error) {
	if err := eventlog.CheckStream(stream); err != nil {
		return eventlog.Record{}, err
	}
	records, err := read(ctx, l, scanRecord, selectLast, []byte(stream))
	if len(records) == 0 {
		return eventlog.Record{}, err
	}
	return records[0], nil
}

// Head implements eventlog.Log. It also wakes this log's followers if they are behind, so that
// whoever waits for one of them to reach the head does not wait for a notification too.
func (l *Log) Head(ctx context.Context) (eventlog.Position, error) {
	rows, err := read(ctx, l, pgx.RowTo[int64], selectHead)
	if err != nil {
		return 0, err
	}
	head := eventlog.Position(rows[0])
	l.tail.advance(head)
	return head, nil
}

func (l *Log) readAll(ctx context.Context, after eventlog.Position) ([]eventlog.Record, error) {
	from := int64(after)
	records, err := read(ctx, l, scanRecord, selectAll, from, from+eventlog.MaxBatchRecords, eventlog.MaxBatchBytes)
	if err != nil || len(records) > 0 {
		return records, err
	}
	// Only tampering leaves a gap, and whoever is checking for that must not wait at it for ever.
	return read(ctx, l, scanRecord, selectNext, from)
}

// read is postgres.Collect with the errors of the log's contract.
func read[T any](ctx context.Context, l *Log, scan pgx.RowToFunc[T], sql string, args ...any) ([]T, error) {
	if err := l.usable(ctx); err != nil {
		return nil, err
	}
	limited, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	result, err := postgres.Collect(limited, l.pool, scan, sql, args...)
	switch {
	case err == nil:
		return result, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	default:
		return nil, classify("read the log", err)
	}
}

func scanRecord(row pgx.CollectableRow) (eventlog.Record, error) {
	var (
		r                  eventlog.Record
		position, revision int64
		stream             []byte
	)
	err := row.Scan(&position, &revision, (*[16]byte)(&r.ID), &stream, &r.Type, &r.Data)
	r.Position, r.Revision, r.Stream = eventlog.Position(position), uint64(revision), string(stream)
	return r, err
}
