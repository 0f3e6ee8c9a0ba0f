package esdbdouble

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func (s streamsService) Read(request *streams.ReadReq, call streams.Streams_ReadServer) error {
	if err := s.node.admit(call); err != nil {
		return err
	}
	options := request.GetOptions()
	all, _ := s.node.visible()
	switch subscribes, filter := options.GetSubscription() != nil, options.GetFilter(); {
	case subscribes && options.GetAll() != nil && filter.GetStreamIdentifier().GetPrefix() != nil:
		return s.subscribe(options, call)
	case subscribes || filter != nil:
		return status.Error(codes.Unimplemented, "the double subscribes only to $all by stream prefix, and filters nothing else")
	case options.GetAll() != nil:
		start, err := locate(all, options.GetAll())
		if err != nil {
			return err
		}
		return sendRange(all[:start], all[start:], options, call)
	default:
		return s.readStream(all, options, call)
	}
}

func (s streamsService) readStream(visible []*event, options *streams.ReadReq_Options, call streams.Streams_ReadServer) error {
	from := options.GetStream()
	stream := s.node.server.store.stream(string(from.GetStreamIdentifier().GetStreamName()))
	for len(stream) > 0 {
		if _, copied := search(visible, stream[len(stream)-1].GetCommitPosition()); copied {
			break
		}
		stream = stream[:len(stream)-1]
	}
	if from.GetRevision() > math.MaxInt64 {
		return status.Error(codes.InvalidArgument, "Invalid revision")
	}
	if len(stream) == 0 {
		missing := &streams.ReadResp_StreamNotFound{StreamIdentifier: from.GetStreamIdentifier()}
		return call.Send(&streams.ReadResp{Content: &streams.ReadResp_StreamNotFound_{StreamNotFound: missing}})
	}
	start := int(min(from.GetRevision(), uint64(len(stream))))
	if from.GetEnd() != nil {
		start = len(stream)
	}
	// Unlike $all, a stream includes the starting point in both directions.
	return sendRange(stream[:min(start+1, len(stream))], stream[start:], options, call)
}

// sendRange sends the end of one range backwards, or the start of the other forwards.
func sendRange(behind, ahead []*event, options *streams.ReadReq_Options, call streams.Streams_ReadServer) error {
	events := slices.All(ahead)
	if options.GetReadDirection() == streams.ReadReq_Options_Backwards {
		events = slices.Backward(behind)
	}
	left := options.GetCount()
	for _, e := range events {
		if left == 0 {
			break
		}
		left--
		if err := sendEvent(e, call); err != nil {
			return err
		}
	}
	return nil
}

func sendEvent(e *event, call streams.Streams_ReadServer) error {
	return call.Send(&streams.ReadResp{Content: &streams.ReadResp_Event{Event: &streams.ReadResp_ReadEvent{
		Event: e, Position: &streams.ReadResp_ReadEvent_CommitPosition{CommitPosition: e.GetCommitPosition()},
	}}})
}

func search(all []*event, position uint64) (index int, found bool) {
	return slices.BinarySearchFunc(all, position, func(e *event, p uint64) int { return cmp.Compare(e.GetCommitPosition(), p) })
}

// locate returns the index of a starting point. A position must be an event's, or past the end.
func locate(all []*event, from *streams.ReadReq_Options_AllOptions) (int, error) {
	if from.GetEnd() != nil {
		return len(all), nil
	}
	position := from.GetPosition() // nil for the start, which reads as 0
	index, found := search(all, position.GetCommitPosition())
	if !found && index < len(all) || position.GetCommitPosition() != position.GetPreparePosition() {
		return 0, status.Error(codes.InvalidArgument, "Invalid position")
	}
	return index, nil
}

func (s streamsService) subscribe(options *streams.ReadReq_Options, call streams.Streams_ReadServer) error {
	all, grown := s.node.visible()
	next, err := locate(all, options.GetAll())
	if err != nil {
		return err
	}
	confirmation := &streams.ReadResp_Confirmation{Confirmation: &streams.ReadResp_SubscriptionConfirmation{SubscriptionId: "double"}}
	if err := call.Send(&streams.ReadResp{Content: confirmation}); err != nil {
		return err
	}
	for {
		if err := s.catchUp(all[next:], options, call); err != nil {
			return err
		}
		next = len(all)
		select {
		case <-grown:
			all, grown = s.node.visible()
		case <-call.Context().Done():
			return call.Context().Err()
		}
	}
}

// catchUp sends the events that pass the filter, with checkpoints, and then says that it has caught up.
func (s streamsService) catchUp(events []*event, options *streams.ReadReq_Options, call streams.Streams_ReadServer) error {
	filter, after := options.GetFilter(), options.GetAll().GetPosition()
	interval := int(max(filter.GetMax()*filter.GetCheckpointIntervalMultiplier(), 1))
	for i, e := range events {
		if after != nil && e.GetCommitPosition() <= after.GetCommitPosition() {
			continue
		}
		name := string(e.GetStreamIdentifier().GetStreamName())
		if slices.ContainsFunc(filter.GetStreamIdentifier().GetPrefix(), func(p string) bool { return strings.HasPrefix(name, p) }) {
			if err := sendEvent(e, call); err != nil {
				return err
			}
			if s.node.server.dropsNow() {
				return status.Error(codes.Unavailable, "Subscription dropped")
			}
		}
		if (i+1)%interval == 0 || i == len(events)-1 {
			checkpoint := &streams.ReadResp_Checkpoint{CommitPosition: e.GetCommitPosition(), PreparePosition: e.GetPreparePosition()}
			if err := call.Send(&streams.ReadResp{Content: &streams.ReadResp_Checkpoint_{Checkpoint: checkpoint}}); err != nil {
				return err
			}
		}
	}
	return call.Send(&streams.ReadResp{Content: &streams.ReadResp_CaughtUp_{CaughtUp: &streams.ReadResp_CaughtUp{}}})
}
