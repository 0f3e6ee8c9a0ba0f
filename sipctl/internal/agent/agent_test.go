package agent

import (
	"context"
	"net"
	"testing"
)

func TestParseHop(t *testing.T) {
	for text, want := range map[string]Hop{
		"core.example:5060":   {"", "core.example", "5060"},
		" TLS://[::1]:5061 ":  {TLS, "::1", "5061"},
		"core.example":        {},
		":5060":               {},
		"core.example:0":      {},
		"ws://core.example:1": {},
	} {
		if got, err := ParseHop(text); got != want || (err != nil) != (want == Hop{}) {
			t.Errorf("ParseHop(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestOnlySendConnects(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	for ctx, want := range map[context.Context]bool{t.Context(): false, context.WithValue(t.Context(), toHop{}, true): true} {
		d := dialer(nil)
		conn, err := d.DialContext(ctx, "tcp", listener.Addr().String())
		if err == nil {
			conn.Close()
		}
		if got := err == nil; got != want {
			t.Errorf("connected: %t (%v); want %t", got, err, want)
		}
	}
}
