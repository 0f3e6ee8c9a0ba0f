package esdb

import (
	"fmt"
	"math"
	"net/url"
	"strings"

	client "github.com/EventStore/EventStore-Client-Go/v4/esdb"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/shared"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"

	"mcstore.example/mcstore/internal/eventlog"
)

// The server counts revisions and positions from 0. The contract keeps 0 for "none yet",
// so each of its numbers is the server's plus one.

// unreachable is a revision that no stream gets to, and that the server can still take as signed.
const unreachable = math.MaxInt64 / 2

// checkpointWindow is how many events a subscription examines between two checkpoints.
// They are of no use here, so they are made rare.
const checkpointWindow = 4096

type recordedEvent = streams.ReadResp_ReadEvent_RecordedEvent

// identifier gives a stream its name on the server: behind the prefix, so that it is never a
// system stream, and in ASCII, so that no comparison of Unicode text can take two for one.
func (l *Log) identifier(stream string) *shared.StreamIdentifier {
	return &shared.StreamIdentifier{StreamName: []byte(l.settings.prefix + url.PathEscape(stream))}
}

// streamOf returns the stream that an event belongs to, if it is one of this log's.
func (l *Log) streamOf(e *recordedEvent) (stream string, ours bool) {
	escaped, ours := strings.CutPrefix(string(e.GetStreamIdentifier().GetStreamName()), l.settings.prefix)
	stream, err := url.PathUnescape(escaped)
	// The server itself writes types with a $, such as the mark of a deleted stream.
	return stream, ours && err == nil && !strings.HasPrefix(e.GetMetadata()["type"], "$")
}

func positionOf(e *recordedEvent) eventlog.Position {
	return eventlog.Position(e.GetCommitPosition() + 1)
}

func toRecord(stream string, e *recordedEvent) (eventlog.Record, error) {
	id := e.GetId().GetStructured()
	eventID, err := client.ParseUUIDFromInt64(id.GetMostSignificantBits(), id.GetLeastSignificantBits())
	if err != nil || id == nil || e.GetCommitPosition() > math.MaxInt64 {
		return eventlog.Record{}, fmt.Errorf("%w: an event lacks its ID or position; use EventStoreDB 23.10 or later", errUnusable)
	}
	return eventlog.Record{
		Event:  eventlog.Event{ID: eventID, Type: e.GetMetadata()["type"], Data: e.GetData()},
		Stream: stream, Revision: e.GetStreamRevision() + 1, Position: positionOf(e),
	}, nil
}

func appendRequests(stream *shared.StreamIdentifier, expected uint64, events []eventlog.Event) []*streams.AppendReq {
	options := &streams.AppendReq_Options{StreamIdentifier: stream}
	if expected == 0 {
		options.ExpectedStreamRevision = &streams.AppendReq_Options_NoStream{NoStream: &shared.Empty{}}
	} else {
		options.ExpectedStreamRevision = &streams.AppendReq_Options_Revision{Revision: min(expected, unreachable) - 1}
	}
	requests := []*streams.AppendReq{{Content: &streams.AppendReq_Options_{Options: options}}}
	for _, e := range events {
		high, low := client.UUIDAsInt64(e.ID)
		id := &shared.UUID_Structured{MostSignificantBits: high, LeastSignificantBits: low}
		requests = append(requests, &streams.AppendReq{Content: &streams.AppendReq_ProposedMessage_{
			ProposedMessage: &streams.AppendReq_ProposedMessage{
				Id:       &shared.UUID{Value: &shared.UUID_Structured_{Structured: id}},
				Metadata: map[string]string{"type": e.Type, "content-type": "application/octet-stream"},
				Data:     e.Data,
			},
		}})
	}
	return requests
}

func readOptions(direction streams.ReadReq_Options_ReadDirection, count int) *streams.ReadReq_Options {
	return &streams.ReadReq_Options{
		ReadDirection: direction,
		CountOption:   &streams.ReadReq_Options_Count{Count: uint64(count)},
		FilterOption:  &streams.ReadReq_Options_NoFilter{NoFilter: &shared.Empty{}},
		UuidOption: &streams.ReadReq_Options_UUIDOption{
			Content: &streams.ReadReq_Options_UUIDOption_Structured{Structured: &shared.Empty{}},
		},
	}
}

func streamForwards(stream *shared.StreamIdentifier, after uint64, count int) *streams.ReadReq_Options {
	options := readOptions(streams.ReadReq_Options_Forwards, count)
	options.StreamOption = &streams.ReadReq_Options_Stream{Stream: &streams.ReadReq_Options_StreamOptions{
		StreamIdentifier: stream,
		RevisionOption:   &streams.ReadReq_Options_StreamOptions_Revision{Revision: min(after, unreachable)},
	}}
	return options
}

func streamEnd(stream *shared.StreamIdentifier) *streams.ReadReq_Options {
	options := readOptions(streams.ReadReq_Options_Backwards, 1)
	options.StreamOption = &streams.ReadReq_Options_Stream{Stream: &streams.ReadReq_Options_StreamOptions{
		StreamIdentifier: stream,
		RevisionOption:   &streams.ReadReq_Options_StreamOptions_End{End: &shared.Empty{}},
	}}
	return options
}

// allBackwards reads everyone's events before a position, or from the end if that is zero.
func allBackwards(before eventlog.Position, count int) *streams.ReadReq_Options {
	from := &streams.ReadReq_Options_AllOptions{AllOption: &streams.ReadReq_Options_AllOptions_End{End: &shared.Empty{}}}
	if before > 0 {
		from.AllOption = allPosition(before)
	}
	options := readOptions(streams.ReadReq_Options_Backwards, count)
	options.StreamOption = &streams.ReadReq_Options_All{All: from}
	return options
}

func subscription(prefix string, after eventlog.Position) *streams.ReadReq_Options {
	from := &streams.ReadReq_Options_AllOptions{AllOption: &streams.ReadReq_Options_AllOptions_Start{Start: &shared.Empty{}}}
	if after > 0 {
		from.AllOption = allPosition(after)
	}
	options := readOptions(streams.ReadReq_Options_Forwards, 0)
	options.StreamOption = &streams.ReadReq_Options_All{All: from}
	options.CountOption = &streams.ReadReq_Options_Subscription{Subscription: &streams.ReadReq_Options_SubscriptionOptions{}}
	options.FilterOption = &streams.ReadReq_Options_Filter{Filter: &streams.ReadReq_Options_FilterOptions{
		Filter: &streams.ReadReq_Options_FilterOptions_StreamIdentifier{
			StreamIdentifier: &streams.ReadReq_Options_FilterOptions_Expression{Prefix: []string{prefix}},
		},
		Window:                       &streams.ReadReq_Options_FilterOptions_Max{Max: checkpointWindow},
		CheckpointIntervalMultiplier: 1,
	}}
	return options
}

// allPosition relies on an event appended over gRPC having equal commit and prepare positions.
func allPosition(p eventlog.Position) *streams.ReadReq_Options_AllOptions_Position {
	return &streams.ReadReq_Options_AllOptions_Position{
		Position: &streams.ReadReq_Options_Position{CommitPosition: uint64(p - 1), PreparePosition: uint64(p - 1)},
	}
}
