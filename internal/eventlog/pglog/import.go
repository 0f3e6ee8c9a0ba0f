package pglog

import (
	"context"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/eventlog"
)

// Import implements eventlog.Importer, with one COPY and one commit.
func (l *Log) Import(ctx context.Context, records []eventlog.Record) error {
	err := pgx.BeginFunc(ctx, l.writer, func(tx pgx.Tx) error {
		// The lock and the durability are those of the procedure log.append.
		if _, err := tx.Exec(ctx, `
			SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') <> 'remote_apply';
			SELECT pg_advisory_xact_lock('log.events'::regclass::oid::integer, 0)`); err != nil {
			return err
		}
		var head int64
		if err := tx.QueryRow(ctx, selectHead).Scan(&head); err != nil {
			return err
		}
		_, err := tx.CopyFrom(ctx, pgx.Identifier{"log", "events"}, []string{"position", "revision", "id", "stream", "type", "data"},
			pgx.CopyFromSlice(len(records), func(i int) ([]any, error) {
				r := records[i]
				return []any{head + int64(i) + 1, int64(r.Revision), [16]byte(r.ID), []byte(r.Stream), r.Type, r.Data}, nil
			}))
		return err
	})
	if err != nil {
		return classify("import events", err)
	}
	return nil
}
