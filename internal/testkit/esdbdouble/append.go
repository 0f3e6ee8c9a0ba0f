package esdbdouble

import (
	"errors"
	"io"
	"math"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/shared"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// maxAppendSize is the default of the servers up to 25.0.
const maxAppendSize = 1 << 20

var errAborted = status.Error(codes.Aborted, "Operation timed out")

func (s streamsService) Append(call streams.Streams_AppendServer) error {
	if err := s.node.admit(call); err != nil {
		return err
	}
	first, err := call.Recv()
	if err != nil {
		return err
	}
	name := string(first.GetOptions().GetStreamIdentifier().GetStreamName())
	var length uint64
	switch expected := first.GetOptions().GetExpectedStreamRevision().(type) {
	case *streams.AppendReq_Options_NoStream:
	case *streams.AppendReq_Options_Revision:
		length = expected.Revision + 1
	default:
		return status.Error(codes.Unimplemented, "the double needs an exact revision or no-stream")
	}
	if name == "" || name == "$$" || first.GetOptions().GetRevision() > math.MaxInt64 {
		return status.Error(codes.InvalidArgument, "Invalid stream name or revision")
	}
	batch, err := receiveBatch(call)
	if err != nil {
		return err
	}

	server := s.node.server
	fault := server.beforeCommit(call.Context())
	if fault == AbortedBeforeCommit {
		return errAborted
	}
	last := server.store.append(name, length, batch)
	switch {
	case fault == AbortedAfterCommit:
		return errAborted
	case fault == ReplyLost:
		s.node.Cut()
		return status.Error(codes.Unavailable, "nobody hears this")
	case last == nil:
		return call.SendAndClose(wrongRevision(len(server.store.stream(name))))
	default:
		return call.SendAndClose(success(last, fault))
	}
}

func receiveBatch(call streams.Streams_AppendServer) (batch []*proposal, err error) {
	for size := 0; ; {
		request, err := call.Recv()
		if errors.Is(err, io.EOF) && len(batch) == 0 {
			return nil, status.Error(codes.Unimplemented, "the double needs an event")
		} else if errors.Is(err, io.EOF) {
			return batch, nil
		} else if err != nil {
			return nil, err
		}
		p := request.GetProposedMessage()
		id, kind := p.GetId().GetStructured(), p.GetMetadata()["type"]
		if id.GetMostSignificantBits()|id.GetLeastSignificantBits() == 0 || kind == "" || p.GetMetadata()["content-type"] == "" {
			return nil, status.Error(codes.InvalidArgument, "An event needs an ID, a type and a content type")
		}
		if size += len(p.GetData()) + len(p.GetCustomMetadata()) + 2*len(kind); size > maxAppendSize {
			call.SetTrailer(metadata.Pairs("exception", "maximum-append-size-exceeded"))
			return nil, status.Error(codes.InvalidArgument, "Maximum Append Size Exceeded")
		}
		batch = append(batch, p)
	}
}

func success(last *event, fault Fault) *streams.AppendResp {
	result := &streams.AppendResp_Success{
		CurrentRevisionOption: &streams.AppendResp_Success_CurrentRevision{CurrentRevision: last.GetStreamRevision()},
		PositionOption: &streams.AppendResp_Success_Position{
			Position: &streams.AppendResp_Position{CommitPosition: last.GetCommitPosition(), PreparePosition: last.GetPreparePosition()},
		},
	}
	if fault == PositionOmitted {
		result.PositionOption = &streams.AppendResp_Success_NoPosition{NoPosition: &shared.Empty{}}
	}
	return &streams.AppendResp{Result: &streams.AppendResp_Success_{Success: result}}
}

func wrongRevision(length int) *streams.AppendResp {
	result := &streams.AppendResp_WrongExpectedVersion{
		CurrentRevisionOption: &streams.AppendResp_WrongExpectedVersion_CurrentNoStream{CurrentNoStream: &shared.Empty{}},
	}
	if length > 0 {
		result.CurrentRevisionOption = &streams.AppendResp_WrongExpectedVersion_CurrentRevision{CurrentRevision: uint64(length - 1)}
	}
	return &streams.AppendResp{Result: &streams.AppendResp_WrongExpectedVersion_{WrongExpectedVersion: result}}
}
