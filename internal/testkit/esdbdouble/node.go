package esdbdouble

import (
	"context"
	"slices"
	"strconv"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/gossip"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/shared"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"mcstore.example/mcstore/internal/testkit/logtest/flakynet"
)

// Node is one member of a Server. Its Link gives the outage and the stall.
//
// A node that does not lead lags as far as it can: it sees nothing written since it last led.
type Node struct {
	*flakynet.Link
	server *Server
	copied int // how many events it has while it does not lead; guarded by server.mu
}

// visible returns the part of the log that the node has, and a channel that closes when the log grows.
func (n *Node) visible() ([]*event, <-chan struct{}) {
	n.server.mu.Lock()
	defer n.server.mu.Unlock()
	all, grown := n.server.store.snapshot()
	if n.server.leader != n {
		all = all[:n.copied]
	}
	return all, grown
}

// admit refuses a call that lacks the credentials, or that requires a leader which this node is not.
func (n *Node) admit(call grpc.ServerStream) error {
	headers, _ := metadata.FromIncomingContext(call.Context())
	given := headers.Get("authorization")
	if want := n.server.authorization; want != "" && !slices.Contains(given, want) {
		return status.Error(codes.Unauthenticated, "Bad credentials")
	} else if want == "" && len(given) > 0 {
		return status.Error(codes.InvalidArgument, "the double was sent credentials without TLS")
	}
	leader := n.server.currentLeader()
	if leader == nil {
		return status.Error(codes.Unavailable, "Server is not ready")
	}
	if leader == n || !slices.Contains(headers.Get("requires-leader"), "true") {
		return nil
	}
	call.SetTrailer(metadata.Pairs("exception", "not-leader",
		"leader-endpoint-host", leader.Addr().IP.String(), "leader-endpoint-port", strconv.Itoa(leader.Addr().Port)))
	return status.Error(codes.NotFound, "Leader info available")
}

type streamsService struct {
	streams.UnimplementedStreamsServer
	node *Node
}

type gossipService struct {
	gossip.UnimplementedGossipServer
	server *Server
}

func (g gossipService) Read(context.Context, *shared.Empty) (*gossip.ClusterInfo, error) {
	cluster, leader := &gossip.ClusterInfo{}, g.server.currentLeader()
	for _, n := range g.server.nodes {
		member := &gossip.MemberInfo{
			State: gossip.MemberInfo_Follower, IsAlive: true,
			HttpEndPoint: &gossip.EndPoint{Address: n.Addr().IP.String(), Port: uint32(n.Addr().Port)},
		}
		if n == leader {
			member.State = gossip.MemberInfo_Leader
		}
		cluster.Members = append(cluster.Members, member)
	}
	return cluster, nil
}
