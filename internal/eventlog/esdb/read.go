package esdb

import (
	"context"
	"errors"
	"io"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"
	"google.golang.org/protobuf/proto"

	"mcstore.example/mcstore/internal/eventlog"
)

// Read implements eventlog.Log.
func (l *Log) Read(ctx context.Context, stream string, after uint64, limit int) ([]eventlog.Record, error) {
	if err := eventlog.CheckRead(stream, limit); err != nil {
		return nil, err
	}
	return l.readStream(ctx, stream, streamForwards(l.identifier(stream), after, min(limit, eventlog.MaxBatchRecords)))
}

// Last implements eventlog.Log.
func (l *Log) Last(ctx context.Context, stream string) (eventlog.Record, error) {
	if err := eventlog.CheckStream(stream); err != nil {
		return eventlog.Record{}, err
	}
	records, err := l.readStream(ctx, stream, streamEnd(l.identifier(stream)))
	if len(records) == 0 {
		return eventlog.Record{}, err
	}
	return records[0], nil
}

// scan is the result of a search for the head, which the next search need not repeat.
type scan struct {
	newest *recordedEvent // anyone's, when the search began; only its ID and position
	head   eventlog.Position
}

// Head implements eventlog.Log. It passes over the server's own events and other applications',
// which no follower of this log would ever reach.
func (l *Log) Head(ctx context.Context) (eventlog.Position, error) {
	var (
		earlier = l.scanned.Load()
		this    scan
		before  eventlog.Position
	)
	for count := 1; ; count = min(8*count, eventlog.MaxBatchRecords) {
		events, err := l.read(ctx, "read the head", allBackwards(before, count))
		if err != nil {
			return 0, err
		}
		done := len(events) == 0
		for _, e := range events {
			before = positionOf(e)
			mark := &recordedEvent{Id: e.GetId(), CommitPosition: e.GetCommitPosition()}
			if this.newest == nil {
				this.newest = mark
			}
			if _, ours := l.streamOf(e); ours {
				this.head, done = before, true
				break
			}
			// The ID is compared too, as a restored server gives old positions to new events.
			if earlier != nil && proto.Equal(mark, earlier.newest) {
				this.head, done = earlier.head, true
				break
			}
		}
		if done {
			l.scanned.Store(&this)
			return this.head, nil
		}
	}
}

func (l *Log) readStream(ctx context.Context, stream string, options *streams.ReadReq_Options) ([]eventlog.Record, error) {
	const action = "read a stream"
	events, err := l.read(ctx, action, options)
	if err != nil {
		return nil, err
	}
	records := make([]eventlog.Record, len(events))
	for i, e := range events {
		if records[i], err = toRecord(stream, e); err != nil {
			return nil, l.explain(action, err)
		}
	}
	return records, nil
}

// read returns the events of one read, up to eventlog.MaxBatchBytes. A missing stream has none.
func (l *Log) read(ctx context.Context, action string, options *streams.ReadReq_Options) (events []*recordedEvent, err error) {
	err = l.call(ctx, action, func(ctx context.Context, node streams.StreamsClient) error {
		events = nil
		size := 0
		return receive(ctx, node, options, func(e *recordedEvent) bool {
			events = append(events, e)
			size += len(e.GetData())
			return size < eventlog.MaxBatchBytes
		})
	})
	return events, err
}

// receive passes on the events of a read or subscription until it ends or take returns false.
func receive(ctx context.Context, node streams.StreamsClient, options *streams.ReadReq_Options, take func(*recordedEvent) bool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	call, err := node.Read(ctx, &streams.ReadReq{Options: options})
	if err != nil {
		return err
	}
	for {
		response, err := call.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return failure(call, err)
		}
		if e := response.GetEvent().GetEvent(); e != nil && !take(e) {
			return nil
		}
	}
}
