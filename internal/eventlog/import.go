package eventlog

import "context"

// Importer is a Log with a faster way to Import.
type Importer interface {
	Import(ctx context.Context, records []Record) error
}

// Import appends records that come from another log, keeping their order, ids and revisions.
// Nothing else may be writing. On success they are durable; after an error, the log has the first few or none.
func Import(ctx context.Context, log Log, records []Record) error {
	if importer, ok := log.(Importer); ok {
		return importer.Import(ctx, records)
	}
	// One append at a time, since only that fixes the order across streams.
	for len(records) > 0 {
		first := records[0]
		events, size := []Event{first.Event}, first.Size()
		for _, next := range records[1:] {
			if size += next.Size(); next.Stream != first.Stream || next.Revision != first.Revision+uint64(len(events)) || size > MaxAppendSize {
				break
			}
			events = append(events, next.Event)
		}
		if _, err := log.Append(ctx, first.Stream, first.Revision-1, events); err != nil {
			return err
		}
		records = records[len(events):]
	}
	return nil
}
