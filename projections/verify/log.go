package verify

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/projections/proof"
)

// remembered bounds the streams and the blobs in memory. What is forgotten is read again.
const remembered = 100_000

type blob struct {
	name   string
	size   int64
	sha256 domain.Hash
}

// logCheck reads the log once, with the content and the blobs that it refers to.
type logCheck struct {
	Store
	report   *Report
	earlier  []merkle.Checkpoint
	tree     *proof.Comparison
	removals *journal.Removals
	chains   *simplelru.LRU[string, journal.Chain]
	sound    *simplelru.LRU[blob, struct{}]
	dates    dates
}

func checkLog(ctx context.Context, s Store, earlier []merkle.Checkpoint, report *Report) (err error) {
	c := &logCheck{Store: s, report: report, earlier: earlier, removals: journal.NewRemovals(s.Log)}
	// They fail only for a size that is not positive.
	c.chains, _ = simplelru.NewLRU[string, journal.Chain](remembered, nil)
	c.sound, _ = simplelru.NewLRU[blob, struct{}](remembered, nil)
	if c.tree, err = proof.NewComparison(ctx, s.Pool); err != nil {
		return err
	}
	head, err := s.Log.Head(ctx)
	if err != nil {
		return fmt.Errorf("read the event log: %w", err)
	}
	err = eventlog.Scan(ctx, s.Log, 0, head, func(records []eventlog.Record) error {
		for _, record := range records {
			if err := c.next(ctx, record); err != nil {
				return err
			}
		}
		s.Progress("log", records[len(records)-1].Position, head)
		return nil
	})
	if err != nil {
		return err
	}
	report.Events, report.InTree = c.tree.Edge.Size(), c.tree.Stored()
	if c.tree.Fault == nil {
		if c.tree.Finish(); c.tree.Fault != nil {
			report.add(c.tree.Fault)
		}
	}
	report.treeFault, report.Warnings = c.tree.Fault, c.dates.warnings()
	for _, checkpoint := range earlier {
		if checkpoint.Size > report.Events {
			report.add(fmt.Errorf("history was lost: the store signed a checkpoint of %d events, and its log now has %d", checkpoint.Size, report.Events))
		}
	}
	return nil
}

// next blames a gap on the missing event, and a change on the changed one, before their neighbours.
func (c *logCheck) next(ctx context.Context, record eventlog.Record) error {
	envelope, broken, err := c.link(ctx, record)
	if err != nil {
		return err
	}
	if broken != nil && broken.Missing {
		c.report.add(broken)
	}
	treeWasSound := c.tree.Fault == nil
	if err := c.tree.Next(ctx, record); err != nil {
		return err
	}
	if treeWasSound && c.tree.Fault != nil {
		c.report.add(c.tree.Fault)
	}
	if broken != nil && !broken.Missing {
		c.report.add(broken)
	}
	for _, checkpoint := range c.earlier {
		if checkpoint.Size == c.tree.Edge.Size() && !c.tree.Edge.Matches(checkpoint) {
			c.report.add(fmt.Errorf("history was rewritten: the first %d events are not those of the checkpoint that the store signed", checkpoint.Size))
		}
	}
	c.dates.see(envelope)
	if _, isBox := journal.BoxOf(envelope.Stream); !isBox {
		return nil
	}
	return c.judgeContent(ctx, record, envelope)
}

func (c *logCheck) link(ctx context.Context, record eventlog.Record) (journal.Envelope, *journal.BadEvent, error) {
	chain, known := c.chains.Get(record.Stream)
	if record.Revision == 1 {
		c.report.Streams++
	}
	if !known && record.Revision > 1 && c.chains.Len() == remembered {
		page, err := c.Log.Read(ctx, record.Stream, record.Revision-2, 1)
		if err != nil {
			return journal.Envelope{}, nil, err
		}
		if len(page) == 1 && page[0].Position < record.Position {
			_, _ = chain.Next(page[0]) // it was judged in its turn
		}
	}
	envelope, broken := chain.Next(record)
	c.chains.Add(record.Stream, chain)
	return envelope, broken, nil
}

func (c *logCheck) judgeContent(ctx context.Context, record eventlog.Record, envelope journal.Envelope) error {
	opened, fault := c.checkContent(ctx, envelope)
	if fault != nil {
		if outage(ctx, fault) {
			return fault
		}
		removed, err := c.removals.Covers(ctx, record)
		if err != nil {
			return err
		}
		if !removed || envelope.Sealed == nil {
			c.report.add(&journal.BadEvent{Stream: record.Stream, Revision: record.Revision, Reason: fault.Error()})
			return nil
		}
	}
	switch {
	case opened:
		c.report.Sealed++
	case envelope.Sealed != nil:
		c.report.Removed++
	}
	return nil
}

// checkContent reports whether the event has content, and all of it is there.
func (c *logCheck) checkContent(ctx context.Context, envelope journal.Envelope) (bool, error) {
	plain, err := c.Journal.Unseal(ctx, envelope)
	if err != nil {
		return false, err
	}
	if plain != nil && sha256.Sum256(plain) != envelope.Sealed.SHA256 {
		return false, errors.New("its content does not have the hash that it records")
	}
	record, err := envelope.Record(domain.Hash{}, plain)
	if err != nil {
		return false, errors.Unwrap(err)
	}
	for _, body := range journal.Bodies(record) {
		if err := c.checkBody(ctx, body); err != nil {
			return false, err
		}
	}
	return plain != nil, nil
}

func (c *logCheck) checkBody(ctx context.Context, body domain.Body) error {
	if body.Blob == "" {
		return match(bytes.NewReader(body.Inline), body)
	}
	key := blob{body.Blob, body.Size, body.SHA256}
	if _, checked := c.sound.Get(key); checked {
		return nil
	}
	content, err := c.Vault.Open(ctx, body.Blob, body.Size)
	if err != nil {
		return err
	}
	defer content.Close()
	if err := match(content, body); err != nil {
		return err
	}
	c.sound.Add(key, struct{}{})
	c.report.Blobs++
	return nil
}

func match(content io.Reader, body domain.Body) error {
	hash := sha256.New()
	size, err := io.Copy(hash, content)
	if err == nil && (size != body.Size || domain.Hash(hash.Sum(nil)) != body.SHA256) {
		return errors.New("a payload does not have the size and hash that it records")
	}
	return err
}
