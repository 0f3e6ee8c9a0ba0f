package esdb

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"mcstore.example/mcstore/internal/eventlog"
)

// maxAttempts lets one call outlast a dead connection and then a redirection.
const maxAttempts = 3

// errUnusable marks an answer that breaks what this package relies on. Asking again will not help.
var errUnusable = errors.New("the server's answer cannot be used")

var errTimeout = errors.New("no answer in time")

// rpc is one exchange with a node. It must be safe to repeat.
type rpc func(context.Context, streams.StreamsClient) error

// notLeader is a node's refusal to act as the leader.
type notLeader struct {
	hint string // the leader's address, or empty if the node knows none
}

func (notLeader) Error() string { return "the node is not the leader" }

// call runs an exchange on the leader, within the timeout, and returns an error of the contract.
func (l *Log) call(ctx context.Context, action string, do rpc) error {
	// A timer and not a deadline, which gRPC would pass on: when the server then gave up first,
	// a caller's impatience would look like a stalled node.
	limited, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	defer cancel(nil)
	defer context.AfterFunc(ctx, func() { cancel(nil) })()
	defer context.AfterFunc(l.life, func() { cancel(nil) })()
	defer time.AfterFunc(l.settings.timeout, func() { cancel(errTimeout) }).Stop()

	var err error
	for attempt := 0; attempt < maxAttempts && l.ended(ctx) == nil; attempt++ {
		if err = l.attempt(limited, do); err == nil {
			return nil
		}
		if refused(err) || limited.Err() != nil {
			break
		}
	}
	if ended := l.ended(ctx); ended != nil {
		return ended
	}
	return l.explain(action, err)
}

// ended returns the reason, if there is one, for a call not to go on.
func (l *Log) ended(ctx context.Context) error {
	if l.life.Err() != nil {
		return eventlog.ErrClosed
	}
	return ctx.Err()
}

// attempt runs an exchange once, and gives up the connection if the node is to blame for a failure.
func (l *Log) attempt(ctx context.Context, do rpc) error {
	conn, err := l.leader.connection(ctx)
	if err == nil {
		err = do(l.withHeaders(ctx), streams.NewStreamsClient(conn))
	}
	if err == nil {
		return nil
	}
	if errors.Is(context.Cause(ctx), errTimeout) {
		err = fmt.Errorf("%w (%s)", errTimeout, l.settings.timeout)
	} else if ctx.Err() != nil {
		return err
	}
	// Aborted is the leader's own timeout. It is busy, and the other calls on it may yet succeed.
	if conn != nil && !refused(err) && status.Code(err) != codes.Aborted {
		redirect, _ := errors.AsType[notLeader](err)
		l.leader.abandon(conn, redirect.hint)
	}
	return err
}

func (l *Log) withHeaders(ctx context.Context) context.Context {
	headers := metadata.Pairs("requires-leader", "true")
	if l.settings.authorization != "" && l.settings.tls != nil {
		headers.Set("authorization", l.settings.authorization)
	}
	return metadata.NewOutgoingContext(ctx, headers)
}

// failure adds what the trailers say to the error that ended a stream.
func failure(stream grpc.ClientStream, err error) error {
	trailers := stream.Trailer()
	switch exception := trailers.Get("exception"); {
	case slices.Contains(exception, "not-leader"):
		host, port := trailers.Get("leader-endpoint-host"), trailers.Get("leader-endpoint-port")
		if len(host) == 0 || len(port) == 0 {
			return notLeader{}
		}
		return notLeader{hint: net.JoinHostPort(host[0], port[0])}
	case slices.Contains(exception, "maximum-append-size-exceeded"):
		return fmt.Errorf("%w: raise the server's MaxAppendSize to 1 MiB: %w", eventlog.ErrTooLarge, err)
	default:
		return err
	}
}

// refused reports whether an error is a definite answer. After any other, the outcome is unknown.
func refused(err error) bool {
	switch status.Code(err) {
	case codes.Unauthenticated, codes.PermissionDenied, codes.InvalidArgument, codes.FailedPrecondition, codes.Unimplemented:
		return true
	default:
		return errors.Is(err, errUnusable)
	}
}

func (l *Log) explain(action string, err error) error {
	where := "EventStoreDB at " + strings.Join(l.settings.seeds, ",")
	switch code := status.Code(err); {
	case !refused(err):
		return fmt.Errorf("%w: %s: %s: %w", eventlog.ErrUnavailable, where, action, err)
	case code == codes.Unauthenticated || code == codes.PermissionDenied:
		// The server's text is left out, as it may name the user.
		return fmt.Errorf("%s: %s: %s: check the credentials in the URL, and that the user may read $all and write %s*",
			where, action, code, l.settings.prefix)
	default:
		return fmt.Errorf("%s: %s: %w", where, action, err)
	}
}
