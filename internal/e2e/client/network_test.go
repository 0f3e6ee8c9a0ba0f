package client_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/coder/websocket"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/oma"
)

type fault string

const (
	dropped    fault = "dropped notifications"
	repeated   fault = "repeated notifications"
	unanswered fault = "lost answers"
)

// A network stands between one device and the store, and spoils what passes at seeded random.
type network struct {
	direct *http.Transport
	relay  string // the loopback proxy that sockets go through

	mu       sync.Mutex
	random   *rand.Rand
	chances  map[fault]float64
	faults   map[fault]int
	requests map[string]int // those that succeeded, by a part of the path
	resets   int
	past     [][]byte // the notifications so far
}

func newNetwork(t testing.TB, seed uint64, chances map[fault]float64) *network {
	n := &network{
		direct: &http.Transport{}, random: rand.New(rand.NewPCG(seed, 1)),
		chances: chances, faults: map[fault]int{}, requests: map[string]int{},
	}
	relay := httptest.NewServer(http.HandlerFunc(n.relaySocket))
	t.Cleanup(relay.Close)
	t.Cleanup(n.direct.CloseIdleConnections)
	n.relay = relay.Listener.Addr().String()
	return n
}

func (n *network) locked(f func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	f()
}

func (n *network) count(f fault) (count int) {
	n.locked(func() { count = n.faults[f] })
	return count
}

// strikes is called with the lock held.
func (n *network) strikes(f fault) bool {
	if n.random.Float64() >= n.chances[f] {
		return false
	}
	n.faults[f]++
	return true
}

func (n *network) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Header.Get("Upgrade") != "" {
		r = r.Clone(r.Context())
		r.Host, r.URL.Host = r.URL.Host, n.relay
		return n.direct.RoundTrip(r)
	}
	response, err := n.direct.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	body, err := io.ReadAll(response.Body)
	_ = response.Body.Close()
	n.locked(func() {
		for _, kind := range []string{"/search", "/channelLifetime", "/subscriptions/"} {
			if strings.Contains(r.URL.Path, kind) && response.StatusCode == http.StatusOK {
				n.requests[kind]++
			}
		}
		if n.strikes(unanswered) {
			err = errors.New("the answer was lost in a tunnel")
		}
	})
	if err != nil {
		return nil, err
	}
	body = n.spoil(body)
	response.Body, response.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	return response, nil
}

// spoil drops some notifications without a trace, and adds copies of earlier ones.
func (n *network) spoil(body []byte) []byte {
	format := oma.Sniff(body)
	message, err := channel.DecodeMessage(format, body, "")
	if err != nil || len(message.EventLists) == 0 {
		return body
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	var passed [][]byte
	for _, list := range message.EventLists {
		if len(list.Events) > 0 && list.Events[0].ResetBox != nil {
			n.resets++
		}
		encoded := oma.Encode(format, list)
		if n.past = append(n.past, encoded); !n.strikes(dropped) {
			passed = append(passed, encoded)
		}
		if n.strikes(repeated) {
			passed = append(passed, n.past[n.random.IntN(len(n.past))])
		}
	}
	return channel.EncodeList(format, passed, nil)
}

func (n *network) relaySocket(w http.ResponseWriter, r *http.Request) {
	protocols := []string{channel.Subprotocol}
	store, refusal, err := websocket.Dial(r.Context(), "ws://"+r.Host+r.RequestURI, &websocket.DialOptions{ //nolint:bodyclose // Dial closes it
		Subprotocols: protocols, HTTPHeader: http.Header{"Authorization": r.Header["Authorization"]},
	})
	if err != nil {
		status := http.StatusBadGateway
		if refusal != nil {
			status = refusal.StatusCode
		}
		w.WriteHeader(status)
		return
	}
	defer store.CloseNow() //nolint:errcheck // the other end may be gone
	store.SetReadLimit(-1)
	device, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: protocols})
	if err != nil {
		return
	}
	defer device.CloseNow() //nolint:errcheck // the other end may be gone
	ctx, cancel := context.WithCancel(context.Background())
	pump := func(from, to *websocket.Conn) {
		defer cancel()
		for {
			kind, data, err := from.Read(ctx)
			if err != nil || to.Write(ctx, kind, n.spoil(data)) != nil {
				return
			}
		}
	}
	var pumps sync.WaitGroup
	pumps.Go(func() { pump(device, store) })
	pump(store, device)
	pumps.Wait()
}
