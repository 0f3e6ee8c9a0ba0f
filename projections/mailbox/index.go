package mailbox

import (
	"context"
	"errors"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/postings"
	"mcstore.example/mcstore/projections"
)

// An Index finds contents by their terms. Package search keeps one, and depends on this package to do so.
type Index interface {
	// Lookup returns for each question the revision of every content that has the terms, and perhaps of others.
	// Its work follows the limit, and it fails with ErrCommon rather than pass that.
	Lookup(ctx context.Context, questions []Question, limit int) ([][]uint64, error)
}

// ErrCommon means that a look-up would pass its limit.
var ErrCommon = errors.New("the terms are too common")

// A Question asks for the contents of a box that have all of some terms, of which there is at least one.
type Question struct {
	Box   boxKey
	Terms postings.Terms
}

// Other packages read these two in their own statements, where they need one snapshot or a join.
// They are all that others may know of this package's schema.
const (
	// TermsTable has box, revision and terms for each content.
	TermsTable = `(SELECT box, revision, terms FROM mailbox.contents)`
	// BoxesTable has box, id and removed for each box.
	BoxesTable = `(SELECT key AS box, id, (SELECT removed FROM mailbox.retention WHERE box = key) FROM mailbox.boxes)`
)

// IndexTerms are among the terms of all content of the box that meets every criterion,
// and perhaps of other content. There are none if the index cannot help.
func IndexTerms(box domain.MCDataID, criteria []domain.Criterion) postings.Terms {
	var hashes []uint32
	for _, c := range criteria {
		hashes = append(hashes, criterionTerms(projections.BoxKey(box), c)...)
	}
	return postings.NewTerms(hashes)
}
