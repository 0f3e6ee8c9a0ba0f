// Package eventlog is the contract of the append-only log that holds every change.
// The packages below it implement the contract on Postgres and on EventStoreDB.
package eventlog

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
)

// MaxAppendSize bounds the sum of Event.Size in one append. It leaves room
// under EventStoreDB's 1 MiB for the framing that the server adds.
const MaxAppendSize = 1000 << 10

var (
	// ErrConflict means that the stream was not at the expected revision. Nothing was written.
	ErrConflict = errors.New("the stream has moved on")
	// ErrUnavailable means that the log did not answer. An append may or may not have
	// committed: send the same events with the same expected revision to find out.
	ErrUnavailable = errors.New("the event log is unavailable")
	// ErrTooLarge means that an append exceeds MaxAppendSize. Nothing was written.
	ErrTooLarge = errors.New("the append is too large")
	// ErrInvalid means that a call broke the contract, and would do so again. Nothing was written.
	ErrInvalid = errors.New("invalid call to the event log")
	// ErrClosed means that the log was closed before or during the call. It is an ErrUnavailable.
	ErrClosed = fmt.Errorf("%w: it is closed", ErrUnavailable)
)

// Position is a place in the order of the whole log, which is commit order.
// Positions rise, may have gaps and mean nothing to another log. Zero is before the first event.
type Position uint64

// Event is what a writer appends. The log returns Data byte for byte.
type Event struct {
	ID   uuid.UUID
	Type string
	Data []byte
}

// Size is what the event counts towards MaxAppendSize.
func (e Event) Size() int { return len(e.Data) + 2*len(e.Type) }

// Record is an event with its place in the log.
type Record struct {
	Event
	Stream   string
	Revision uint64 // 1 for the first event of a stream
	Position Position
}

// Log is safe for concurrent use. Every call returns promptly once its context ends,
// and a log recovers from an outage without being reopened.
type Log interface {
	// Append adds all of the events or none to a stream that is at the expected revision,
	// zero for a new stream. On success they are durable, and the result is the position of
	// the last one. Repeating an append that committed succeeds and writes nothing.
	Append(ctx context.Context, stream string, expected uint64, events []Event) (Position, error)

	// Read returns a stream's records after a revision, in order. It may return fewer than
	// limit to bound memory; only an empty result means that there are no more.
	Read(ctx context.Context, stream string, after uint64, limit int) ([]Record, error)

	// Last returns the newest record of a stream, or the zero Record if it has none.
	Last(ctx context.Context, stream string) (Record, error)

	// Head returns the position of the newest record, or zero for an empty log.
	Head(ctx context.Context) (Position, error)

	// Follow passes every record after a position to deliver, once each and in order, in
	// batches of whatever is ready. A batch may end inside an append, and its records must not
	// be modified. Follow outlasts outages; it returns only the error of ctx or of deliver,
	// or ErrClosed.
	Follow(ctx context.Context, after Position, deliver func([]Record) error) error

	// Close ends the log's goroutines and waits for them.
	Close() error
}
