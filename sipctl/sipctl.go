// Package sipctl is the storage part of the participating MCData function. It learns who is
// who from service authorisation (TS 24.282 §7.3), lets users control what is stored (§21.3),
// and stores short data and file distribution requests on their way to the next hop
// (TS 23.282 §7.13.4, §7.13.5).
package sipctl

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/internal/auth/bindings"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/network/contentserver"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/network/tlsconfig"
	"mcstore.example/mcstore/internal/telemetry"
	"mcstore.example/mcstore/projections/mailbox"
	"mcstore.example/mcstore/sipctl/internal/agent"
)

// The defaults of [Config].
const (
	DefaultMaxBodyBytes = 64 << 10
	DefaultMaxRequests  = 1024
)

// Config is the settings of the SIP side. Errors name them by their flags.
type Config struct {
	Listen    string // for UDP and TCP
	ListenTLS string
	TLS       tlsconfig.Files
	// Host is the server's name in Via, Route and Warning. It defaults to that of the listener or the machine.
	Host string
	// Peers are the SIP core, whose word on who sent a request is believed. Nobody else is served.
	Peers []netip.Prefix

	NextHop    string        // HOST:PORT, after udp://, tcp:// or tls:// if only that is to be used
	NextHopTLS egress.Config // only its certificate files count
	// ForwardPublish leaves the answer to a service authorisation to the next hop, which needs to see it too.
	ForwardPublish bool
	// ForwardUnstored forwards a message that should be stored and cannot be. Otherwise only emergency traffic is.
	ForwardUnstored bool

	MaxFileBytes int64 // of a file that a user distributes; zero for no limit
	MaxBodyBytes int
	MaxRequests  int // under way at once; as many again are kept for emergency traffic
}

// Enabled reports whether there is anything to listen on.
func (c Config) Enabled() bool { return c.Listen != "" || c.ListenTLS != "" }

// Store is the parts of the node that the server works with.
type Store struct {
	Commands       *commands.Service
	Mailbox        *mailbox.Reader
	Searcher       *mailbox.Searcher
	Bindings       *bindings.Store
	Tokens         *tokens.Verifier
	ContentServers *contentserver.Client
	Telemetry      *telemetry.Telemetry // nil to measure nothing
}

// Server is the SIP side of a node.
type Server struct {
	// Addr and TLSAddr are where the server listens, as HOST:PORT, or empty.
	Addr, TLSAddr string

	config   Config
	store    Store
	agent    *agent.Agent
	instance string // tells this server's Via from any other's

	udp      net.PacketConn
	tcp, tls net.Listener
	serving  sync.WaitGroup

	slots, emergencySlots chan struct{}
	ctx                   context.Context // ends the requests that outlast the drain
	cancel                context.CancelFunc
	mu                    sync.Mutex
	closing               bool
	handling              sync.WaitGroup

	stored, unstored, forwarded, refused atomic.Uint64
}

// Stats count what a server has done since it started.
type Stats struct {
	Stored    uint64 // messages deposited, without repeats
	Unstored  uint64 // messages sent on although storing them failed
	Forwarded uint64 // requests that the next hop answered
	Refused   uint64 // requests that this server answered with a failure
}

// Stats returns the counters. A nil Server has done nothing.
func (s *Server) Stats() Stats {
	if s == nil {
		return Stats{}
	}
	return Stats{Stored: s.stored.Load(), Unstored: s.unstored.Load(), Forwarded: s.forwarded.Load(), Refused: s.refused.Load()}
}

// Listen checks the settings and takes the ports. The server answers from Serve on, and the caller must close it.
func Listen(ctx context.Context, config Config) (*Server, error) {
	if len(config.Peers) == 0 {
		return nil, errors.New("SIP needs --sip-peer: the addresses of the SIP core, whose asserted identities are believed")
	}
	config.MaxBodyBytes = cmp.Or(config.MaxBodyBytes, DefaultMaxBodyBytes)
	config.MaxRequests = cmp.Or(config.MaxRequests, DefaultMaxRequests)
	if config.MaxBodyBytes > agent.MaxMessageBytes/2 {
		return nil, fmt.Errorf("--sip-max-body-size: the most is %d bytes", agent.MaxMessageBytes/2)
	}
	var hop agent.Hop
	secure, err := config.NextHopTLS.TLS()
	if err == nil && config.NextHop != "" {
		hop, err = agent.ParseHop(config.NextHop)
	}
	if err != nil {
		return nil, fmt.Errorf("--sip-next-hop: %w", err)
	}
	s := &Server{
		config: config, instance: rand.Text(),
		slots: make(chan struct{}, config.MaxRequests), emergencySlots: make(chan struct{}, config.MaxRequests),
	}
	if s.agent, err = agent.New(hop, secure); err != nil {
		return nil, fmt.Errorf("start SIP: %w", err)
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	if err := s.listen(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}
