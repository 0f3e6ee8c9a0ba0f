package identity

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/keys"
)

const markBlob = "state/log"

// A mark names an event that the log of this blob store has. It holds no position, since a restore changes those.
type mark struct {
	Stream     string    `json:"stream"`
	Revision   uint64    `json:"revision"`
	Event      uuid.UUID `json:"event"`
	Generation int64     `json:"generation"` // counts the marks
}

// readMark returns the zero mark if there is none.
func (p Parts) readMark(ctx context.Context) (m mark, err error) {
	data, err := p.Keys.Note(ctx, markBlob)
	if errors.Is(err, keys.ErrMissing) {
		return m, nil
	} else if err != nil {
		return m, err
	}
	err = json.Unmarshal(data, &m)
	return m, err
}

func (m mark) isIn(ctx context.Context, log eventlog.Log) (bool, error) {
	if m.Event == uuid.Nil {
		return false, nil
	}
	found, err := log.Read(ctx, m.Stream, m.Revision-1, 1)
	if err != nil {
		return false, fmt.Errorf("read the event log: %w", err)
	}
	return len(found) == 1 && found[0].ID == m.Event, nil
}

func (m mark) errLogIsOlder() error {
	return fmt.Errorf("%w: the event log lacks event %d of %s, which it once had, so holds may be missing too. %s", ErrOlder, m.Revision, m.Stream, acceptOlder)
}

// Mark notes a recent event of the log in the blob store of bound parts. It is ErrOlder if the log has lost the one noted before.
func (p Parts) Mark(ctx context.Context, recent eventlog.Record) error {
	return p.changeMark(ctx, func(m *mark) (bool, error) {
		if recent.ID == uuid.Nil || recent.ID == m.Event {
			return false, nil
		}
		if inLog, err := m.isIn(ctx, p.Log); err != nil {
			return false, err
		} else if !inLog && m.Event != uuid.Nil {
			return false, m.errLogIsOlder()
		}
		m.Stream, m.Revision, m.Event = recent.Stream, recent.Revision, recent.ID
		return true, nil
	})
}

// AcceptOlder makes bound parts for which Check is ErrOlder pass it.
func (p Parts) AcceptOlder(ctx context.Context) error {
	return p.changeMark(ctx, func(m *mark) (bool, error) {
		*m = mark{Generation: m.Generation}
		return true, nil
	})
}

// changeMark holds the database's row, so that nodes take turns and the generation only rises.
func (p Parts) changeMark(ctx context.Context, change func(*mark) (bool, error)) error {
	return pgx.BeginFunc(ctx, p.Pool, func(tx pgx.Tx) error {
		var generation int64
		if err := tx.QueryRow(ctx, `SELECT generation FROM identity.store FOR UPDATE`).Scan(&generation); err != nil {
			return fmt.Errorf("read which store the database belongs to: %w", err)
		}
		m, err := p.readMark(ctx)
		if err != nil {
			return err
		}
		if changed, err := change(&m); !changed {
			return err
		}
		m.Generation = max(m.Generation, generation) + 1
		data, err := json.Marshal(m)
		if err != nil {
			return err
		}
		if err := p.Keys.PutNote(ctx, markBlob, data); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `UPDATE identity.store SET generation = $1`, m.Generation)
		return err
	})
}
