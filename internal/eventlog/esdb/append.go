package esdb

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"

	"mcstore.example/mcstore/internal/eventlog"
)

// Append implements eventlog.Log. On success a majority of the cluster's nodes has the events.
func (l *Log) Append(ctx context.Context, stream string, expected uint64, events []eventlog.Event) (eventlog.Position, error) {
	if err := eventlog.CheckAppend(stream, events); err != nil {
		return 0, err
	}
	requests := appendRequests(l.identifier(stream), expected, events)
	var response *streams.AppendResp
	// Repeating it is safe: the server knows the same IDs at the same revision for one append.
	err := l.call(ctx, "append", func(ctx context.Context, node streams.StreamsClient) (err error) {
		response, err = send(ctx, node, requests)
		return err
	})
	if err != nil {
		return 0, err
	}
	success, last := response.GetSuccess(), expected+uint64(len(events))
	switch {
	case response.GetWrongExpectedVersion() != nil:
		return 0, fmt.Errorf("append after revision %d: %w", expected, eventlog.ErrConflict)
	case success == nil || success.GetCurrentRevision()+1 != last:
		return 0, l.explain("append", fmt.Errorf("%w: the stream is not at revision %d; was it deleted on the server?", errUnusable, last))
	case success.GetPosition() == nil: // the protocol lets a server leave it out
		return l.positionAt(ctx, stream, last)
	default:
		return eventlog.Position(success.GetPosition().GetCommitPosition() + 1), nil
	}
}

func send(ctx context.Context, node streams.StreamsClient, requests []*streams.AppendReq) (*streams.AppendResp, error) {
	call, err := node.Append(ctx)
	if err != nil {
		return nil, err
	}
	for _, request := range requests {
		if err := call.Send(request); errors.Is(err, io.EOF) {
			break // the server ended the call early, and the reason is in its answer
		} else if err != nil {
			return nil, err
		}
	}
	response, err := call.CloseAndRecv()
	if err != nil {
		return nil, failure(call, err)
	}
	return response, nil
}

func (l *Log) positionAt(ctx context.Context, stream string, revision uint64) (eventlog.Position, error) {
	records, err := l.Read(ctx, stream, revision-1, 1)
	if err != nil {
		return 0, err
	}
	if len(records) == 0 {
		return 0, fmt.Errorf("%w: revision %d is not readable yet", eventlog.ErrUnavailable, revision)
	}
	return records[0].Position, nil
}
