package eventlog

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"
)

const (
	// MaxStreamName bounds the bytes in a stream's name, which may be any UTF-8 text.
	MaxStreamName = 1024
	// MaxBatchRecords bounds the records in one result of Read and one batch of Follow.
	MaxBatchRecords = 2000
	// MaxBatchBytes bounds their Data: the record that reaches it is the last of its batch.
	MaxBatchBytes = 8 << 20
)

// CheckStream returns ErrInvalid for a name that no stream can have.
func CheckStream(stream string) error {
	if stream == "" || len(stream) > MaxStreamName || !utf8.ValidString(stream) {
		return fmt.Errorf("%w: a stream's name is 1 to %d bytes of UTF-8", ErrInvalid, MaxStreamName)
	}
	return nil
}

// CheckRead returns ErrInvalid for arguments that Log.Read refuses.
func CheckRead(stream string, limit int) error {
	if limit < 1 {
		return fmt.Errorf("%w: the limit of a read is %d, not positive", ErrInvalid, limit)
	}
	return CheckStream(stream)
}

// CheckAppend returns ErrInvalid or ErrTooLarge for arguments that Log.Append refuses.
func CheckAppend(stream string, events []Event) error {
	if len(events) == 0 {
		return fmt.Errorf("%w: an append needs an event", ErrInvalid)
	}
	size := 0
	for i, e := range events {
		if e.ID == uuid.Nil {
			return fmt.Errorf("%w: event %d has no ID", ErrInvalid, i)
		}
		// EventStoreDB keeps the types that start with $ for itself.
		if e.Type == "" || e.Type[0] == '$' || !utf8.ValidString(e.Type) || strings.ContainsRune(e.Type, 0) {
			return fmt.Errorf("%w: event %d needs a type in UTF-8, without NUL or a leading $", ErrInvalid, i)
		}
		size += e.Size()
	}
	if size > MaxAppendSize {
		return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrTooLarge, size, MaxAppendSize)
	}
	return CheckStream(stream)
}
