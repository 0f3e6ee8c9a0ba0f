package mailbox

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// Head returns the head of a box, or the zero Head if there is no such box.
func (r *Reader) Head(ctx context.Context, box domain.MCDataID) (domain.Head, error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	var head domain.Head
	var batch pgx.Batch
	key := projections.BoxKey(box)
	batch.Queue(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`)
	batch.Queue(`SELECT revision, hash, time, last_id FROM mailbox.boxes WHERE key = $1`, key).Query(func(rows pgx.Rows) error {
		var hash []byte
		_, err := pgx.ForEachRow(rows, []any{&head.Revision, &hash, &head.Time, &head.LastID}, func() error {
			head.Hash, head.Time = domain.Hash(hash), head.Time.UTC()
			return nil
		})
		return err
	})
	batch.Queue(`SELECT `+folderColumns+` FROM mailbox.folders f WHERE box = $1`, key).Query(func(rows pgx.Rows) (err error) {
		head.Folders, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (domain.FolderUsage, error) {
			f, err := scanFolder(row)
			return domain.FolderUsage{Folder: f.Folder, Usage: f.Usage}, err
		})
		return err
	})
	batch.Queue(`SELECT type, data FROM mailbox.settings WHERE box = $1`, key).Query(func(rows pgx.Rows) error {
		settings, err := pgx.CollectRows(rows, scanSetting)
		head.Policy = policyOf(settings)
		return err
	})
	batch.Queue(`COMMIT`)
	return head, failure("read the head of a box", r.pool.SendBatch(ctx, &batch).Close())
}

// Policy returns the settings of a box. A box that does not exist has none.
func (r *Reader) Policy(ctx context.Context, box domain.MCDataID) (domain.Policy, error) {
	settings, err := postgres.Query(ctx, r.db, scanSetting, `SELECT type, data FROM mailbox.settings WHERE box = $1`, projections.BoxKey(box))
	return policyOf(settings), err
}

func scanSetting(row pgx.CollectableRow) (domain.Event, error) {
	var eventType string
	var data []byte
	if err := row.Scan(&eventType, &data); err != nil {
		return nil, err
	}
	return journal.DecodeEvent(eventType, data)
}

func policyOf(events []domain.Event) domain.Policy {
	if len(events) == 0 {
		return nil
	}
	policy := domain.Policy{}
	for _, event := range events {
		if setting, ok := event.(domain.Setting); ok {
			policy[setting.Subject()] = setting
		}
	}
	return policy
}

// Box is the summary of an account.
type Box struct {
	ID       domain.MCDataID
	Revision uint64
	Hash     domain.Hash // of the event at Revision
	Changed  time.Time
	lastID   int64
}

const boxColumns = `id, revision, hash, time, last_id`

func scanBox(row pgx.CollectableRow) (Box, error) {
	var b Box
	var id, hash []byte
	if err := row.Scan(&id, &b.Revision, &hash, &b.Changed, &b.lastID); err != nil {
		return b, err
	}
	b.Hash, b.Changed = domain.Hash(hash), b.Changed.UTC()
	return b, b.ID.UnmarshalText(id)
}

// Box returns the summary of an account, or domain.ErrNoBox.
func (r *Reader) Box(ctx context.Context, box domain.MCDataID) (Box, error) {
	return queryOne(ctx, r.db, domain.ErrNoBox.About(box.String()), scanBox, `SELECT `+boxColumns+` FROM mailbox.boxes WHERE key = $1`, projections.BoxKey(box))
}
