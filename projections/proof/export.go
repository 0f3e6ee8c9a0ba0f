package proof

import (
	"context"
	"io"
	"sort"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/bundle"
)

// Export is an evidence bundle that is ready to be written.
type Export struct {
	// FileName suits a Content-Disposition header and any disk as it is.
	FileName string

	statement bundle.Statement
	snapshot  *snapshot
}

// Export settles what a bundle of a box will hold: the events from one time and before another,
// of which either may be zero. Its refusals, domain.ErrNoBox among them, come before any output.
func (p *Prover) Export(ctx context.Context, box domain.MCDataID, from, until time.Time, by string) (*Export, error) {
	if !from.IsZero() && !until.IsZero() && !from.Before(until) {
		return nil, domain.ErrInvalid.About("until").Because("the period must end after it begins")
	}
	for part, bound := range map[string]time.Time{"from": from, "until": until} {
		if year := bound.UTC().Year(); year < 1 || year > 9999 {
			return nil, domain.ErrInvalid.About(part).Because("the year %d is out of range", year)
		}
	}
	s, err := p.snapshot(ctx, box)
	if err != nil {
		return nil, err
	}
	statement := bundle.Statement{
		Box: box.String(), From: from.UTC(), Until: until.UTC(), First: 1, Last: s.head.Revision, Head: s.head.Revision,
		Created: time.Now().UTC().Truncate(time.Second), By: by,
	}
	if !from.IsZero() {
		before, err := s.countBefore(ctx, from)
		if err != nil {
			return nil, err
		}
		statement.First = before + 1
	}
	if !until.IsZero() {
		if statement.Last, err = s.countBefore(ctx, until); err != nil {
			return nil, err
		}
	}
	return &Export{FileName: statement.FileName(), statement: statement, snapshot: s}, nil
}

// countBefore relies on corrected times never going backwards.
func (s *snapshot) countBefore(ctx context.Context, moment time.Time) (uint64, error) {
	var err error
	count := sort.Search(int(s.head.Revision), func(i int) bool {
		var record eventlog.Record
		var e journal.Envelope
		if err == nil {
			record, err = s.prover.record(ctx, s.box, uint64(i)+1)
		}
		if err == nil {
			e, err = journal.Parse(record)
		}
		return !s.head.Policy.CorrectedTime(e.Revision, e.Time).Before(moment)
	})
	return uint64(count), err
}

// Write streams the ZIP. After an error, what was written is no bundle and must be cut off or
// thrown away. History that does not verify is such an error: the store does not sign it.
func (e *Export) Write(ctx context.Context, w io.Writer) error {
	s := e.snapshot
	return bundle.Write(ctx, w, e.statement, s.checkpoint, s.prover.Signer, source{s})
}

// source is a snapshot as a bundle sees it.
type source struct{ *snapshot }

func (s source) Events(ctx context.Context, first, last uint64, want bundle.Detail, visit func(bundle.Entry) error) error {
	removed := s.head.Policy.RemovedThrough()
	return s.prover.each(ctx, s.box, first, last, func(record eventlog.Record) error {
		entry := bundle.Entry{Event: string(record.Data)}
		if want.Proof {
			in, err := s.tree.include(ctx, record, s.checkpoint)
			if err != nil {
				return err
			}
			entry.Index, entry.Proof = in.Index, in.Proof
		}
		if want.Plaintext && record.Revision > removed {
			envelope, err := journal.Parse(record)
			if err != nil {
				return err
			}
			plain, err := s.prover.Journal.Unseal(ctx, envelope)
			if err != nil {
				return err
			}
			entry.Plaintext = string(plain)
		}
		return visit(entry)
	})
}

func (s source) Blob(ctx context.Context, name string, size int64) (io.ReadCloser, error) {
	return s.prover.Vault.Open(ctx, name, size)
}
