package proof

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/storage/vault"
	"mcstore.example/mcstore/projections"
)

// ErrNoEvent means that a box's history is shorter than the revision asked for.
var ErrNoEvent = &domain.Error{Kind: domain.NotFound, Code: "no-event", Part: "revision", Reason: "no such event"}

const readPageSize = 500

// Prover answers for the tree. It is safe for concurrent use once its fields are set.
// An error that may pass matches domain.ErrUnavailable.
type Prover struct {
	Pool    *pgxpool.Pool
	Runner  *projections.Runner
	Log     eventlog.Log
	Journal *journal.Journal
	Vault   *vault.Vault
	Signer  *merkle.Signer
	// Head is a box as of its last acknowledged write.
	Head func(context.Context, domain.MCDataID) (domain.Head, error)
}

// Key checks all that the Prover signs.
func (p *Prover) Key() merkle.Key { return p.Signer.Key }

// current returns a tree of at least all that the log holds now.
func (p *Prover) current(ctx context.Context) (*tree, error) {
	if err := p.Runner.Current(ctx, Name); err != nil {
		return nil, err
	}
	return openTree(ctx, p.Pool)
}

// sign makes the checkpoint of a tree's first leaves, or with zero of them all.
func (p *Prover) sign(ctx context.Context, t *tree, size int64) (merkle.Checkpoint, error) {
	if size < 0 || size > t.size {
		return merkle.Checkpoint{}, tooMany("size", size, t.size)
	}
	if size == 0 {
		size = t.size
	}
	return p.Signer.Checkpoint(size, t.tiles(ctx))
}

func tooMany(part string, asked, size int64) error {
	return domain.ErrInvalid.About(part).Because("the tree has %d events, not %d; a checkpoint of more is from another history", size, asked)
}

// Checkpoint covers every write that was acknowledged before the call.
func (p *Prover) Checkpoint(ctx context.Context) (merkle.Checkpoint, error) {
	t, err := p.current(ctx)
	if err != nil {
		return merkle.Checkpoint{}, err
	}
	return p.sign(ctx, t, 0)
}

// Inclusion shows that an event is in the tree of a checkpoint.
type Inclusion struct {
	Event      []byte // as stored
	Index      int64
	Proof      tlog.RecordProof
	Checkpoint merkle.Checkpoint
}

// Inclusion proves an event of a box in the tree of a size, or with zero in the present one.
func (p *Prover) Inclusion(ctx context.Context, box domain.MCDataID, revision uint64, size int64) (Inclusion, error) {
	record, err := p.record(ctx, box, revision)
	if _, missing := errors.AsType[*journal.BadEvent](err); missing {
		return Inclusion{}, ErrNoEvent
	} else if err != nil {
		return Inclusion{}, err
	}
	t, err := p.current(ctx)
	if err != nil {
		return Inclusion{}, err
	}
	checkpoint, err := p.sign(ctx, t, size)
	if err != nil {
		return Inclusion{}, err
	}
	return t.include(ctx, record, checkpoint)
}

func (t *tree) include(ctx context.Context, record eventlog.Record, checkpoint merkle.Checkpoint) (Inclusion, error) {
	index, err := t.leafOf(ctx, record)
	if err != nil {
		return Inclusion{}, err
	}
	if index >= checkpoint.Size {
		return Inclusion{}, domain.ErrInvalid.About("size").Because("the event came after the first %d", checkpoint.Size)
	}
	proof, err := tlog.ProveRecord(checkpoint.Size, index, t.reader(ctx))
	return Inclusion{record.Data, index, proof, checkpoint}, err
}

// Consistency proves that the tree of an earlier size is the start of the one of a later size,
// or with zero of the present one. It returns the checkpoint of the later tree.
func (p *Prover) Consistency(ctx context.Context, earlier, size int64) (tlog.TreeProof, merkle.Checkpoint, error) {
	t, err := p.current(ctx)
	if err != nil {
		return nil, merkle.Checkpoint{}, err
	}
	checkpoint, err := p.sign(ctx, t, size)
	switch {
	case err != nil:
		return nil, checkpoint, err
	case earlier < 0 || earlier > checkpoint.Size:
		return nil, checkpoint, tooMany("from", earlier, checkpoint.Size)
	case earlier == 0: // every tree starts with the empty one
		return tlog.TreeProof{}, checkpoint, nil
	}
	proof, err := tlog.ProveTree(checkpoint.Size, earlier, t.reader(ctx))
	return proof, checkpoint, err
}

// ChainCheck is the store's own verdict on the history of a box.
type ChainCheck struct {
	Events     uint64
	Hash       domain.Hash // of the last of them
	Checkpoint merkle.Checkpoint
	Fault      *journal.BadEvent // the first one; nil if the chain verifies
}

// CheckChain reads a box's whole history, and checks that none of it is missing, that each event
// follows the one before, and that each is in the tree. It opens no content. The error is
// domain.ErrNoBox for a box that never was.
func (p *Prover) CheckChain(ctx context.Context, box domain.MCDataID) (ChainCheck, error) {
	s, err := p.snapshot(ctx, box)
	if err != nil {
		return ChainCheck{}, err
	}
	check := ChainCheck{Events: s.head.Revision, Hash: s.head.Hash, Checkpoint: s.checkpoint}
	err = s.checkChain(ctx)
	if errors.As(err, &check.Fault) {
		err = nil
	}
	return check, err
}

// snapshot is a box at one revision, and a checkpoint that covers it.
type snapshot struct {
	prover     *Prover
	box        domain.MCDataID
	head       domain.Head
	tree       *tree
	checkpoint merkle.Checkpoint
}

func (p *Prover) snapshot(ctx context.Context, box domain.MCDataID) (_ *snapshot, err error) {
	s := &snapshot{prover: p, box: box}
	if s.head, err = p.Head(ctx, box); err != nil {
		return nil, err
	}
	if s.head.Revision == 0 {
		return nil, domain.ErrNoBox.About(box.String())
	}
	if s.tree, err = p.current(ctx); err != nil {
		return nil, err
	}
	s.checkpoint, err = p.sign(ctx, s.tree, 0)
	return s, err
}

func (s *snapshot) checkChain(ctx context.Context) error {
	var chain journal.Chain
	var last eventlog.Record
	err := s.prover.each(ctx, s.box, 1, s.head.Revision, func(record eventlog.Record) error {
		if _, err := s.tree.leafOf(ctx, record); err != nil {
			return err
		}
		if _, bad := chain.Next(record); bad != nil {
			return bad
		}
		last = record
		return nil
	})
	if err != nil {
		return err
	}
	// The chain ties the others to the last one, so one proof covers them all.
	in, err := s.tree.include(ctx, last, s.checkpoint)
	switch {
	case err != nil:
		return err
	case sha256.Sum256(last.Data) != s.head.Hash:
		return &journal.BadEvent{Stream: last.Stream, Revision: last.Revision, Reason: "it is not the event that the box's read model was built from"}
	case tlog.CheckRecord(in.Proof, s.checkpoint.Size, s.checkpoint.Root, in.Index, tlog.RecordHash(last.Data)) != nil:
		return notInTree(last)
	}
	return nil
}

// each visits the revisions from first to last. One that is missing is a *journal.BadEvent.
func (p *Prover) each(ctx context.Context, box domain.MCDataID, first, last uint64, visit func(eventlog.Record) error) error {
	stream := journal.Stream(box)
	for next := first; next <= last; {
		page, err := p.Log.Read(ctx, stream, next-1, int(min(readPageSize, last-next+1)))
		if err != nil {
			return failure(fmt.Sprint("read the history of ", box), err)
		}
		from := next
		for _, record := range page {
			if record.Revision != next {
				break
			}
			if err := visit(record); err != nil {
				return err
			}
			next++
		}
		if next == from {
			return &journal.BadEvent{Stream: stream, Revision: next, Reason: "it is missing from the log", Missing: true}
		}
	}
	return nil
}

func (p *Prover) record(ctx context.Context, box domain.MCDataID, revision uint64) (found eventlog.Record, err error) {
	err = p.each(ctx, box, revision, revision, func(record eventlog.Record) error {
		found = record
		return nil
	})
	return found, err
}
