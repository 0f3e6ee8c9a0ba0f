package pglog

import (
	"context"
	"time"
)

// commitProof is how long a commit shows that the writer works, so that a busy log is not probed.
const commitProof = 2 * time.Second

// rehearsal inserts rows of nearly a page each, which need new space, and rolls them back inside the server.
// It uses the log's own table, since another could have room left when the disk has none.
const rehearsal = `DO $$ BEGIN
	INSERT INTO log.events (position, revision, id, stream, type, data)
	SELECT -n, n, gen_random_uuid(), '', 'rehearsal', convert_to(repeat('x', 7000), 'UTF8') FROM generate_series(1, 8) AS n;
	RAISE SQLSTATE 'MC000';
EXCEPTION WHEN SQLSTATE 'MC000' THEN NULL;
END $$`

// CheckWritable returns why an append would fail, or nil. It adds no event.
//
// An empty append tries the writer's connection, its rights and the lock. Only a rehearsal finds a
// full disk, but it leaves dead rows, so it runs only at first and after a commit has failed.
func (l *Log) CheckWritable(ctx context.Context) error {
	if err := l.usable(ctx); err != nil {
		return err
	}
	if last := l.lastCommit.Load(); l.rehearsed.Load() && last != nil && time.Since(*last) < commitProof {
		return nil
	}
	if _, _, err := l.commit(ctx, nil); err != nil {
		return classify("try an empty append", err)
	}
	if l.rehearsed.Swap(true) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if _, err := l.writer.Exec(ctx, rehearsal); err != nil {
		l.rehearsed.Store(false)
		return classify("rehearse an append", err)
	}
	return nil
}
