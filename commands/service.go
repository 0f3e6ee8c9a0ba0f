// Package commands holds the use cases that change a box, one to a file, and the per-box
// writer that runs them.
//
// When a command returns without error, its events are durable and every read on every node
// sees them. After domain.ErrUnavailable the change may or may not have been made. Any other
// *domain.Error is a refusal that appended nothing, except that a command which takes several
// steps keeps the steps that it had finished.
//
// Commands do not check the caller's right to the box. The edges do that.
package commands

import (
	"context"
	"io"
	"time"

	"mcstore.example/mcstore/domain"
)

// Journal is the history of the boxes. A position is a place in the order of the whole log.
type Journal interface {
	// Encode gives a record its stored form, sealed and hashed.
	Encode(ctx context.Context, record domain.Record) (domain.Entry, error)
	// Fits reports whether entries can go in one append.
	Fits(entries, bytes int) bool
	// Append adds entries to a box that is at the expected revision, or fails with domain.ErrStale.
	Append(ctx context.Context, box domain.MCDataID, expected uint64, entries []domain.Entry) (position uint64, err error)
	// Position is that of a box's newest event, or zero.
	Position(ctx context.Context, box domain.MCDataID) (uint64, error)
}

// ReadModel is the present state of the boxes, as derived from the journal.
type ReadModel interface {
	// Await returns once every node's reads see the events up to a position.
	Await(ctx context.Context, position uint64) error
	Head(ctx context.Context, box domain.MCDataID) (domain.Head, error)
	Policy(ctx context.Context, box domain.MCDataID) (domain.Policy, error)
	Recall(ctx context.Context, box domain.MCDataID, needs domain.Needs) (domain.Recollection, error)
	// ObjectsIn lists the objects directly in a folder whose ids follow after, oldest first.
	ObjectsIn(ctx context.Context, box domain.MCDataID, folder domain.FolderID, after domain.ObjectID, limit int) ([]domain.ObjectID, error)
	// Content returns an object's content and the revision that holds it.
	Content(ctx context.Context, box domain.MCDataID, id domain.ObjectID) (domain.Content, uint64, error)
	// ClaimFetches returns objects whose linked files are due for another try, and puts the try after that off.
	ClaimFetches(ctx context.Context, limit int) ([]domain.PendingFetch, error)
}

// Blobs stores bodies that are too large for an event.
type Blobs interface {
	// Stage reads r to its end. An error of r comes back wrapped.
	Stage(ctx context.Context, r io.Reader) (StagedBlob, error)
}

// StagedBlob is a body that has been read but is not yet stored.
type StagedBlob interface {
	Body() domain.Body
	// Commit makes the body durable.
	Commit(ctx context.Context) error
	// Release follows once the events that name the body are visible or never will be,
	// or with inDoubt once an append of them has had no known outcome.
	Release(inDoubt bool)
}

// ContentServers are the MCData content servers that the operator allows.
type ContentServers interface {
	Allows(link string) bool
	// Fetch fails with domain.ErrFileRefused or domain.ErrTooLarge if trying again is useless,
	// and so does the file's body.
	Fetch(ctx context.Context, link string) (File, error)
}

// File is a download from a content server.
type File struct {
	Body        io.ReadCloser
	ContentType string
	Name        string
}

// Config is what a Service needs.
type Config struct {
	Journal        Journal
	ReadModel      ReadModel
	Blobs          Blobs
	ContentServers ContentServers
	// RefuseUserLinks fetches only the files whose links a server deposited.
	RefuseUserLinks bool
	Custody         Custody
	Limits          domain.Limits
	StorageControl  StorageControl
	Now             func() time.Time
	Guard           Guard // nil trusts the clock, and never pauses removals
	Dates           Dates // nil never sets a box's clock back
	// Prepare, if set, is given stored content before its event is appended, to do ahead what would hold up other boxes' writes.
	// user is empty unless the work counts towards a user's share.
	Prepare func(ctx context.Context, box domain.MCDataID, content domain.Content, user string) error
	// Appended, if set, hears of each append as it ends, with the contexts of the commands that waited for it.
	Appended func(commands []context.Context, began time.Time, events int, err error)
}

// Service runs commands. It is safe for concurrent use, and any number of processes may
// each run one on the same journal.
type Service struct {
	config  Config
	writers *writers
}

// New returns a Service, which the caller must close.
func New(config Config) *Service {
	return &Service{config: config, writers: newWriters(config)}
}

// Close refuses new commands and waits for those under way.
func (s *Service) Close() { s.writers.close() }

// Limits are those that the commands enforce.
func (s *Service) Limits() domain.Limits { return s.config.Limits }

// Target says who is changing which box.
type Target struct {
	Box   domain.MCDataID
	Actor domain.Actor
}

// decision looks at a box and returns the events to append. It runs again if another process
// changes the box first, so it must have no effect but to set the variables that hold its result.
type decision func(box *domain.Box, now time.Time) ([]domain.Event, error)

// run makes one decision and waits for its outcome.
func (s *Service) run(ctx context.Context, t Target, needs domain.Needs, decide decision) error {
	j := &job{ctx: ctx, actor: t.Actor, needs: needs, decide: decide}
	s.writers.run(t.Box, j)
	return j.err
}
