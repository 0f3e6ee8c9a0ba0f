// Package notify is the home of notifications, which go one way:
//
//	event log ─► subscriptions ─► channels ─► poll, socket or push
//	                   └────────► callback
//
// Package subscriptions turns a box's events into lists. Package channels queues lists until a device collects them,
// and knows nothing of subscriptions. This package says what both need to know of a box.
package notify

import (
	"context"
	"time"

	"mcstore.example/mcstore/domain"
)

// Standing is how far a box has come, and its policy there. It is zero for a box that does not exist.
type Standing struct {
	Revision uint64
	Hash     domain.Hash // of the event at Revision
	Policy   domain.Policy
}

// Description is what notifications can say of an object's content, and what filters can find in it.
type Description struct {
	ContentAt      uint64
	Attributes     domain.Attributes // as deposited
	CorrelationID  string
	CorrelationTag string
	Searchable     domain.Searchable // zero unless asked for
}

// Boxes is the part of the read model that channels need.
type Boxes interface {
	// Standings returns the standing of each box, with every acknowledged change.
	Standings(ctx context.Context, boxes []domain.MCDataID) ([]Standing, error)
}

// ReadModel is what subscriptions need.
type ReadModel interface {
	Boxes
	// Await returns once the read model holds the events up to a position of the log.
	Await(ctx context.Context, position uint64) error
	// DeletedBy returns those of the objects that went at or before a revision, and have not been restored.
	DeletedBy(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID, revision uint64) ([]domain.ObjectID, error)
	// DescribeFirst answers for the first n revisions: one at least, and as many as are quick to read.
	// It describes the content at those that still have one, also for deleted objects.
	DescribeFirst(ctx context.Context, box domain.MCDataID, revisions []uint64, withSearchable bool) (found []Description, n int, err error)
	// ReceiptsOfFirst has an entry for each of the first objects, whether it exists or not: one at least, and as many as are quick to read.
	ReceiptsOfFirst(ctx context.Context, box domain.MCDataID, ids []domain.ObjectID) (map[domain.ObjectID][]domain.Receipt, error)
	// FolderPath returns where a folder is now, or domain.ErrNoFolder.
	FolderPath(ctx context.Context, box domain.MCDataID, id domain.FolderID) (string, error)
}

// MayFollow reports whether a user may now be told of a box's changes.
func MayFollow(user, box domain.MCDataID, policy domain.Policy) bool {
	return user == box || policy.Allows(user, domain.ReadAccess, time.Now())
}

// MayReceive is MayFollow for a list that exists already, and that a removal through revision drops.
func MayReceive(user, box domain.MCDataID, policy domain.Policy, revision uint64) bool {
	return MayFollow(user, box, policy) && revision > policy.RemovedThrough()
}
