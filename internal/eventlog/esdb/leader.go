package esdb

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/gossip"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/shared"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"mcstore.example/mcstore/internal/eventlog"
)

const (
	// maxMessageSize is above the server's cap on a record, which another application's may reach.
	maxMessageSize = 17 << 20
	// discoveryRest is how long the callers share a failed discovery before one tries again.
	discoveryRest = 100 * time.Millisecond
)

// leader holds the connection to the node that is believed to lead.
type leader struct {
	settings settings

	turn     chan struct{} // holds a token while a caller connects, and guards the next two fields
	failure  error
	failedAt time.Time

	mu     sync.Mutex
	conn   *grpc.ClientConn // nil until a caller needs it
	hint   string           // where the last node said that the leader is, or empty
	closed bool
}

func newLeader(s settings) *leader { return &leader{settings: s, turn: make(chan struct{}, 1)} }

// connection returns the shared connection. If there is none, one caller at a time makes it.
func (l *leader) connection(ctx context.Context) (*grpc.ClientConn, error) {
	if conn, _ := l.current(); conn != nil {
		return conn, nil
	}
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	conn, address := l.current()
	if conn != nil {
		return conn, nil
	}
	if address == "" {
		if time.Since(l.failedAt) < discoveryRest {
			return nil, l.failure
		}
		var err error
		if address, err = l.discover(ctx); err != nil {
			if ctx.Err() == nil {
				l.failure, l.failedAt = err, time.Now()
			}
			return nil, err
		}
	}
	return l.connect(address)
}

func (l *leader) current() (conn *grpc.ClientConn, hint string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.conn, l.hint
}

func (l *leader) connect(address string) (_ *grpc.ClientConn, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil, eventlog.ErrClosed
	}
	l.hint = ""
	l.conn, err = l.dial(address)
	return l.conn, err
}

// abandon closes a connection that failed, which ends the other calls on it.
// The next one goes to the hinted address, if there is one.
func (l *leader) abandon(conn *grpc.ClientConn, hint string) {
	l.mu.Lock()
	current := l.conn == conn
	if current {
		l.conn, l.hint = nil, hint
	}
	l.mu.Unlock()
	if current && conn != nil {
		_ = conn.Close() // fails only if closed already
	}
}

func (l *leader) close() {
	l.mu.Lock()
	l.closed = true
	conn := l.conn
	l.mu.Unlock()
	l.abandon(conn, "")
}

// dial does no I/O: gRPC connects at the first call.
func (l *leader) dial(address string) (*grpc.ClientConn, error) {
	transport := insecure.NewCredentials()
	if l.settings.tls != nil {
		transport = credentials.NewTLS(l.settings.tls)
	}
	return grpc.NewClient("dns:///"+address,
		grpc.WithTransportCredentials(transport),
		grpc.WithKeepaliveParams(l.settings.keepAlive),
		grpc.WithDisableServiceConfig(),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageSize)))
}

// discover asks all the seeds at once, so that a dead one costs no time, and takes the first leader named.
func (l *leader) discover(ctx context.Context) (string, error) {
	seeds := l.settings.seeds
	if !l.settings.gossip {
		return seeds[0], nil
	}
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, cancel := context.WithTimeout(ctx, l.settings.timeout/2)
	defer cancel()
	type answer struct {
		address string
		err     error
	}
	answers := make(chan answer, len(seeds))
	for _, seed := range seeds {
		asking.Go(func() {
			address, err := l.ask(ctx, seed)
			if err != nil {
				err = fmt.Errorf("ask %s for the leader: %w", seed, err)
			}
			answers <- answer{address, err}
		})
	}
	var failures []error
	for range seeds {
		a := <-answers
		if a.err == nil {
			return a.address, nil
		}
		failures = append(failures, a.err)
	}
	return "", errors.Join(failures...)
}

func (l *leader) ask(ctx context.Context, seed string) (string, error) {
	conn, err := l.dial(seed)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	cluster, err := gossip.NewGossipClient(conn).Read(ctx, &shared.Empty{})
	if err != nil {
		return "", err
	}
	for _, member := range cluster.GetMembers() {
		if member.GetIsAlive() && member.GetState() == gossip.MemberInfo_Leader {
			endpoint := member.GetHttpEndPoint()
			return net.JoinHostPort(endpoint.GetAddress(), strconv.Itoa(int(endpoint.GetPort()))), nil
		}
	}
	return "", errors.New("it knows of none")
}
