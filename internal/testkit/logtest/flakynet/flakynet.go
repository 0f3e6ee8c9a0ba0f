// Package flakynet puts a link that a test can break between a client and the test's own server.
package flakynet

import (
	"net"
	"sync"
	"testing"
)

// Link relays TCP connections from a loopback port. It keeps the port through an outage.
type Link struct {
	listener net.Listener

	mu      sync.Mutex
	changed *sync.Cond
	state   state
	conns   map[net.Conn]bool // false once silenced
}

type state int

const (
	up state = iota
	down
	stalled
	deaf
)

// Start starts a link to a server, until the test ends.
func Start(t testing.TB, network, address string) *Link {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	l := &Link{listener: listener, conns: map[net.Conn]bool{}}
	l.changed = sync.NewCond(&l.mu)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial(network, address)
			if err != nil {
				_ = client.Close()
			} else if l.admit(client, server) {
				running.Go(func() { l.relay(client, server, false) })
				running.Go(func() { l.relay(server, client, true) })
			}
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		l.Down()
		running.Wait()
	})
	return l
}

// Addr is where clients connect.
func (l *Link) Addr() *net.TCPAddr { return l.listener.Addr().(*net.TCPAddr) }

// Down closes every connection, and each new one at once, until Up.
func (l *Link) Down() { l.set(down); l.Cut() }

// Stall holds back all traffic, with the connections open, until Up.
func (l *Link) Stall() { l.set(stalled) }

// StallReplies holds back only what the server sends, until Up.
func (l *Link) StallReplies() { l.set(deaf) }

// Up ends an outage or a stall. What was held back is then delivered.
func (l *Link) Up() { l.set(up) }

// Cut closes the connections that are open now.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for conn := range l.conns {
		_ = conn.Close()
	}
}

// Silence drops all further traffic on the connections that are open now, and leaves them open,
// as a firewall does that has forgotten them. New connections work.
func (l *Link) Silence() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for conn := range l.conns {
		l.conns[conn] = false
	}
}

func (l *Link) silenced(conn net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return !l.conns[conn]
}

func (l *Link) set(s state) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.state = s
	l.changed.Broadcast()
}

func (l *Link) admit(client, server net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.state == down {
		_, _ = client.Close(), server.Close()
		return false
	}
	l.conns[client], l.conns[server] = true, true
	return true
}

func (l *Link) relay(from, to net.Conn, replies bool) {
	for buffer := make([]byte, 32<<10); ; {
		n, err := from.Read(buffer)
		if !l.passes(replies) || err != nil {
			break
		}
		if l.silenced(from) {
			continue
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			break
		}
	}
	_, _ = from.Close(), to.Close()
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.conns, from)
}

// passes waits out a stall, and reports whether the link is still there.
func (l *Link) passes(reply bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.state == stalled || l.state == deaf && reply {
		l.changed.Wait()
	}
	return l.state != down
}
