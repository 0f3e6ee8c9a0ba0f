package commands

import (
	"context"
	"iter"
	"time"

	"mcstore.example/mcstore/domain"
)

// Custody is what a Service needs in order to remove content and to restore objects.
type Custody struct {
	History  History
	Holdings Holdings
	Shredder Shredder
}

// History reads the journal.
type History interface {
	// Records yields a box's history after a revision, in order. An error is the last thing yielded.
	Records(ctx context.Context, box domain.MCDataID, after uint64) iter.Seq2[domain.Record, error]
}

// Holdings is the part of the read model that knows what is kept, deleted objects included.
type Holdings interface {
	// RetentionDue lists the boxes under no hold that have a Secret older than their retention.
	RetentionDue(ctx context.Context, now time.Time, byDefault domain.Retention) ([]domain.MCDataID, error)
	// UnfinishedRemovals lists the boxes whose latest removal has had no FinishRemoval.
	UnfinishedRemovals(ctx context.Context) ([]domain.MCDataID, error)
	FinishRemoval(ctx context.Context, box domain.MCDataID, through uint64) error
	// ObjectsByContent lists objects whose content is at a revision from first to last, in that order.
	ObjectsByContent(ctx context.Context, box domain.MCDataID, first, last uint64, limit int) ([]domain.Object, error)
	MeasureContent(ctx context.Context, box domain.MCDataID, first, last uint64) (present, deleted domain.Usage, err error)
	// VanishedObjects returns those of the objects that are gone, as they last were.
	VanishedObjects(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID) ([]domain.Object, error)
}

// Shredder destroys what lies outside the journal.
type Shredder interface {
	// Shred deletes the unshared blobs of a box's purged content and destroys its spent keys. On return
	// that is durable, and no read model has the content. It may be repeated.
	Shred(ctx context.Context, box domain.MCDataID, spent func(keyLabel string) bool) error
}
