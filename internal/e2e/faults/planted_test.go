package faults_test

import (
	"crypto/rand"
	"io"
	"net/http"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/client"
)

// acknowledging answers as the store would, and passes nothing on.
func acknowledging(status int, body string) http.RoundTripper {
	return roundTripper(func(r *http.Request) (*http.Response, error) {
		header := http.Header{"Content-Type": {"application/json"}}
		return &http.Response{StatusCode: status, Header: header, Body: io.NopCloser(strings.NewReader(body)), Request: r}, r.Body.Close()
	})
}

// testPlantedFaults puts a dishonest proxy before a node, to show that the verdict of a storm can be a failure.
func (s *site) testPlantedFaults(t *testing.T) {
	b := s.newBox(t, "planted")
	through := func(route http.RoundTripper) func() *client.Client {
		return func() *client.Client { return s.client(b.id, route) }
	}
	honest, never := s.routeTo(s.nodes[0]), func() bool { return false }
	deposit := func(m *message, route http.RoundTripper) *message {
		persist(t, func() error { return m.deposit(t.Context(), b.folders[0], through(route), never) })
		return m
	}

	sound := deposit(b.newMessage(), honest)
	lost := deposit(b.newMessage(), acknowledging(http.StatusCreated, `{"reference":{"resourceURL":"o1"}}`))
	unflagged := deposit(b.newMessage(), honest)
	check(t, unflagged.change(t.Context(), through(acknowledging(http.StatusOK, `{"flagList":{}}`))(), unflagged.id, request{flagging, "lost"}))
	doubled := deposit(b.newMessage(), honest)
	deposit(&message{key: doubled.key}, roundTripper(func(r *http.Request) (*http.Response, error) {
		r.Header.Set("Idempotency-Key", rand.Text())
		return honest.RoundTrip(r)
	}))

	verdict := b.judge(t)
	if verdict == nil {
		t.Fatal("got no fault, want three")
	}
	for m, want := range map[*message]bool{sound: false, lost: true, unflagged: true, doubled: true} {
		if got := strings.Contains(verdict.Error(), "message "+m.key+" "); got != want {
			t.Errorf("%s is found at fault: got %t, want %t, in %v", m.key, got, want, verdict)
		}
	}
}

func TestAnUnknownOutcomeMayHappenLateOrNeverButOnlyOnce(t *testing.T) {
	for reads, want := range map[string]bool{"old old": true, "old new": true, "new new": true, "new old": false, "other": false} {
		m := &message{}
		m.record(now(), request{verb: depositing}, outcome{})
		m.record(now(), request{flagging, "old"}, outcome{})
		m.record(now(), request{flagging, "new"}, outcome{unknown: true})
		for flag := range strings.FieldsSeq(reads) {
			m.record(now(), request{verb: reading}, outcome{found: state{copies: 1, flag: flag}})
		}
		for i := range m.history { // a coarse clock must not make them overlap
			op := &m.history[i]
			if op.Call = int64(2 * i); !op.Output.(outcome).unknown {
				op.Return = op.Call + 1
			}
		}
		if got := m.judge() == nil; got != want {
			t.Errorf("reading %q is linearizable: got %t, want %t", reads, got, want)
		}
	}
}
