// Package esdbdouble is a test double of EventStoreDB: a gRPC server on loopback that follows the
// real one's documented behaviour, keeps its events in memory, and fails on request.
//
// It serves appends with an expected revision, reads, subscriptions to $all and gossip. It shows
// how a client copes with that behaviour, and proves nothing about the real server or its speed.
package esdbdouble

import (
	"crypto/tls"
	"encoding/base64"
	"encoding/pem"
	"net"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/EventStore/EventStore-Client-Go/v4/protos/gossip"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"mcstore.example/mcstore/internal/testkit/logtest/flakynet"
)

// Server is one node or a cluster. It stops when the test ends.
type Server struct {
	nodes         []*Node
	url           url.URL
	authorization string // the header that calls must carry, or empty
	store         *store

	mu        sync.Mutex
	leader    *Node // nil during an election
	faults    []Fault
	hold      *hold
	dropAfter int // events that subscriptions may send before one is dropped; 0 for no limit
}

// Start starts a single node without TLS.
func Start(t testing.TB) *Server { return start(t, 1, &Server{url: plainURL}) }

// StartCluster starts three nodes without TLS. Node 0 leads.
func StartCluster(t testing.TB) *Server { return start(t, 3, &Server{url: plainURL}) }

var plainURL = url.URL{Scheme: "esdb", RawQuery: "tls=false"}

// StartSecure starts a single node that needs TLS and the given credentials.
func StartSecure(t testing.TB, user, password string) *Server {
	t.Helper()
	lender := httptest.NewTLSServer(nil) // it has a certificate for 127.0.0.1
	lender.Close()
	authority := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	return start(t, 1, &Server{
		url:           url.URL{Scheme: "esdb", User: url.UserPassword(user, password), RawQuery: "tlsCaFile=" + url.QueryEscape(authority)},
		authorization: "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password)),
	}, grpc.Creds(credentials.NewTLS(&tls.Config{Certificates: lender.TLS.Certificates})))
}

func start(t testing.TB, size int, s *Server, options ...grpc.ServerOption) *Server {
	t.Helper()
	s.store = newStore()
	options = append(options, grpc.MaxRecvMsgSize(16<<20), grpc.WaitForHandlers(true),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}))
	var addresses []string
	for range size {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		node, rpc := &Node{server: s}, grpc.NewServer(options...)
		streams.RegisterStreamsServer(rpc, streamsService{node: node})
		gossip.RegisterGossipServer(rpc, gossipService{server: s})
		var serving sync.WaitGroup
		serving.Go(func() { _ = rpc.Serve(listener) })
		t.Cleanup(func() { rpc.Stop(); serving.Wait() })
		node.Link = flakynet.Start(t, "tcp", listener.Addr().String())
		s.nodes, addresses = append(s.nodes, node), append(addresses, node.Addr().String())
	}
	s.leader, s.url.Host = s.nodes[0], strings.Join(addresses, ",")
	return s
}

// URL returns the connection string. It has a query already, so add options with "&".
func (s *Server) URL() string { return s.url.String() }

// Node returns a node, counting from 0.
func (s *Server) Node(i int) *Node { return s.nodes[i] }
