package sync_test

import (
	"context"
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
