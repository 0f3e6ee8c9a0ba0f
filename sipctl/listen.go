package sipctl

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"mcstore.example/mcstore/internal/network/tlsconfig"
)

const (
	// drainTimeout is how long requests under way get at shutdown.
	drainTimeout = 5 * time.Second
	acceptPause  = 100 * time.Millisecond
)

func (s *Server) listen(ctx context.Context) error {
	if s.config.Listen != "" {
		if err := s.listenPlain(ctx); err != nil {
			return fmt.Errorf("--sip: %w", err)
		}
	}
	if s.config.ListenTLS != "" {
		if err := s.listenTLS(ctx); err != nil {
			return fmt.Errorf("--sip-tls: %w", err)
		}
	}
	if s.config.Host == "" {
		s.config.Host, _, _ = net.SplitHostPort(cmp.Or(s.Addr, s.TLSAddr))
		if net.ParseIP(s.config.Host).IsUnspecified() {
			name, err := os.Hostname()
			if err != nil {
				return fmt.Errorf("give --sip-host, as the machine has no name: %w", err)
			}
			s.config.Host = name
		}
	}
	return nil
}

// listenPlain takes one port for both TCP and UDP. If any port will do, it looks for one that is free for both.
func (s *Server) listenPlain(ctx context.Context) error {
	const attempts = 10
	for attempt := 1; ; attempt++ {
		tcp, err := new(net.ListenConfig).Listen(ctx, "tcp", s.config.Listen)
		if err != nil {
			return err
		}
		udp, err := new(net.ListenConfig).ListenPacket(ctx, "udp", tcp.Addr().String())
		if err == nil {
			s.tcp, s.udp, s.Addr = peerListener{tcp, s}, udp, tcp.Addr().String()
			return nil
		}
		_ = tcp.Close() // nothing was accepted
		if attempt == attempts || !strings.HasSuffix(s.config.Listen, ":0") {
			return err
		}
	}
}

func (s *Server) listenTLS(ctx context.Context) error {
	current, err := tlsconfig.Server(s.config.TLS)
	if err != nil {
		return fmt.Errorf("%w; see --sip-tls-cert and --sip-tls-key", err)
	}
	secure := current.Clone()
	if s.config.TLS.ClientCA != "" { // a SIP peer has no token to show instead
		secure.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			config, err := current.GetConfigForClient(hello)
			if err == nil {
				config = config.Clone()
				config.ClientAuth = tls.RequireAndVerifyClientCert
			}
			return config, err
		}
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.config.ListenTLS)
	if err != nil {
		return err
	}
	s.tls, s.TLSAddr = tls.NewListener(peerListener{listener, s}, secure), listener.Addr().String()
	return nil
}

// peerListener gives no connection to a stranger, and outlasts a shortage of file descriptors.
type peerListener struct {
	net.Listener
	server *Server
}

func (l peerListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return nil, err
		case err != nil:
			slog.Warn("cannot accept a SIP connection", "error", err)
			time.Sleep(acceptPause)
		case l.server.trusts(conn.RemoteAddr().String()):
			return conn, nil
		default:
			slog.Warn("closed a SIP connection from an address that is no --sip-peer", "source", conn.RemoteAddr())
			_ = conn.Close() // nothing was written
		}
	}
}

func (s *Server) trusts(source string) bool {
	address, err := netip.ParseAddrPort(source)
	return err == nil && slices.ContainsFunc(s.config.Peers, func(p netip.Prefix) bool { return p.Contains(address.Addr().Unmap().WithZone("")) })
}

// Serve starts to answer requests. It calls failed if a listener stops before Close.
func (s *Server) Serve(store Store, failed func(error)) {
	s.store = store
	s.agent.TransactionLayer().OnRequest(s.handle)
	serve := func(name string, run func() error) {
		s.serving.Go(func() {
			if err := run(); s.ctx.Err() == nil {
				failed(fmt.Errorf("serve SIP over %s: %w", name, cmp.Or(err, net.ErrClosed)))
			}
		})
	}
	transport := s.agent.TransportLayer()
	if s.tcp != nil {
		serve("UDP", func() error { return transport.ServeUDP(s.udp) })
		serve("TCP", func() error { return transport.ServeTCP(s.tcp) })
	}
	if s.tls != nil {
		serve("TLS", func() error { return transport.ServeTLS(s.tls) })
	}
}

// Close refuses new requests, gives those under way time to finish, and frees the ports.
// Calling it again does nothing.
func (s *Server) Close() {
	s.mu.Lock()
	s.closing = true
	s.mu.Unlock()
	cutOff := time.AfterFunc(drainTimeout, s.cancel)
	s.handling.Wait()
	cutOff.Stop()
	s.cancel()
	// Every answer has been written, so no error in closing can lose one.
	if s.tcp != nil {
		_, _ = s.tcp.Close(), s.udp.Close()
	}
	if s.tls != nil {
		_ = s.tls.Close()
	}
	s.serving.Wait()
	_ = s.agent.Close()
}

// enter counts a request as under way, unless the server is closing.
func (s *Server) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closing {
		s.handling.Add(1)
	}
	return !s.closing
}
