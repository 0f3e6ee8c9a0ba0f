package sync_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/notify/subscriptions"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// stuckLog never answers a read of one stream, which stands for any work that takes long.
type stuckLog struct {
	eventlog.Log
	stream string
	stuck  chan struct{}
}

func (l stuckLog) Read(ctx context.Context, stream string, after uint64, limit int) ([]eventlog.Record, error) {
	if stream != l.stream {
		return l.Log.Read(ctx, stream, after, limit)
	}
	select {
	case l.stuck <- struct{}{}:
	case <-ctx.Done():
	}
	<-ctx.Done()
	return nil, ctx.Err()
}

func TestSlowSubscriberHoldsUpNobody(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	slow, other := newBox(t, s), newBox(t, s)
	id := func(u user) domain.MCDataID {
		parsed, _ := domain.ParseMCDataID(u.id)
		return parsed
	}
	log, r := stuckLog{s.Storage.Log, journal.Stream(id(slow)), make(chan struct{})}, newReceiver(t, "/slow", "/other")
	service := secondService(t, s, log, r)
	subscribe := func(u user, path string, from *subscriptions.Token) *device {
		_, _, err := service.Subscribe(t.Context(), subscriptions.Request{
			Box: id(u), Subscriber: id(u), From: from, Settings: subscriptions.Settings{NotifyURL: r.URL + path, MediaType: "application/json"},
		})
		equal(t, "error", err, nil)
		return newDevice(t, nms.Subscription{Index: 1}, r.taking(t, path))
	}
	subscribe(slow, "/slow", new(subscriptions.Token))
	receive(t, log.stuck)

	subscribe(other, "/other", nil).expect(other.deposit())
}

// Long settings, contents and lists are each read apart from other users' work, and must arrive all the same.
func TestLargeWorkIsDelivered(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	u := newBox(t, s)
	wish := nms.Subscription{RestartToken: u.presentToken(), ObjectAttributeNames: []string{"Report"}, Filter: &nms.SearchCriteria{Operator: "Or"}}
	for n := range 256 {
		wish.Filter.Criteria = append(wish.Filter.Criteria, nms.SearchCriterion{Type: "WholeWord", Value: fmt.Sprint("CAFÉ", n)})
	}
	live, long, report := u.follow(wish), strings.Repeat("cafés are shut ", 70_000), strings.Repeat("x", 100_000)
	first := u.Deposit(u.id, "café0")
	u.Deposit(u.id, long+"café256")
	second, third := u.Deposit(u.id, long+"café255", "Report", report), u.Deposit(u.id, "café7")
	for _, d := range []*device{live, u.follow(wish)} {
		if got := d.expect(first, second, third)[1].ChangedObject.Attributes.Attributes[0].Values[0]; got != report {
			t.Errorf("got a report of %d bytes, want %d", len(got), len(report))
		}
	}
}
