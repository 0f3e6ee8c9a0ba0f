package client_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// never keeps the periodic check from mending what a test expects notifications to do.
const never = time.Hour

func TestSync(t *testing.T) {
	store := storetest.Start(t)
	// begin gives a box with one object, and a device that has caught up with it.
	begin := func(t *testing.T, user string, options client.SyncOptions) (*client.Client, *device) {
		t.Parallel()
		writer := connect(t, store, user, client.Config{})
		deposit(t, writer, "kept")
		d := &device{options: options, network: newNetwork(t, 0, map[fault]float64{}), replica: newReplica()}
		d.client = connect(t, store, user, client.Config{Transport: d.network})
		d.stop = startSync(t, d.client, d.replica, options)
		converges(t, "the device", d.replica, onServer(t, writer, nil))
		if options.Method != client.BySearch {
			storetest.Eventually(t, "the device has a restart token", d.replica.resumable)
		}
		return writer, d
	}
	drop := func(t *testing.T, writer *client.Client, d *device) {
		d.network.locked(func() { d.network.chances[dropped] = 1 })
		deposit(t, writer, "dropped")
		storetest.Eventually(t, "the notification is dropped", func() bool { return d.network.count(dropped) > 0 })
		d.network.locked(func() { d.network.chances[dropped] = 0 })
	}

	t.Run("a gap in the indexes is filled", func(t *testing.T) {
		writer, d := begin(t, "sip:gap@mc.example", client.SyncOptions{Interval: never})
		drop(t, writer, d)
		deposit(t, writer, "after the gap")
		converges(t, "the device", d.replica, onServer(t, writer, nil))
	})

	t.Run("the loss of the last notification is noticed", func(t *testing.T) {
		writer, d := begin(t, "sip:last@mc.example", client.SyncOptions{Method: client.ByWebSocket, Interval: 50 * time.Millisecond})
		drop(t, writer, d)
		converges(t, "the device", d.replica, onServer(t, writer, nil))
	})

	t.Run("an index that went back is noticed", func(t *testing.T) {
		const user = "sip:back@mc.example"
		writer, d := begin(t, user, client.SyncOptions{Interval: 50 * time.Millisecond})
		for _, index := range []int{1000, 1} {
			must(store.Storage.Pool.Exec(t.Context(), `UPDATE subscriptions.subscriptions SET index = $2, version = version + 1 WHERE box = $1`, user, index))(t)
			deposit(t, writer, "after the jump")
			converges(t, "the device", d.replica, onServer(t, writer, nil))
		}
	})

	t.Run("it cleans up, and resumes without a search", func(t *testing.T) {
		writer, d := begin(t, "sip:resume@mc.example", client.SyncOptions{Interval: never})
		d.stop()
		equal(t, "subscriptions and channels left", len(must(writer.Subscriptions(t.Context()))(t))+len(must(writer.Channels(t.Context()))(t)), 0)
		deposit(t, writer, "while offline")
		d.network.locked(func() { clear(d.network.requests) })
		startSync(t, d.client, d.replica, d.options)
		converges(t, "the device", d.replica, onServer(t, writer, nil))
		d.network.locked(func() { equal(t, "searches", d.network.requests["/search"], 0) })
	})

	t.Run("a lost channel and a lost subscription are replaced", func(t *testing.T) {
		writer, d := begin(t, "sip:lost@mc.example", client.SyncOptions{Interval: 50 * time.Millisecond})
		check(t, writer.Unsubscribe(t.Context(), must(writer.Subscriptions(t.Context()))(t)[0].ResourceURL))
		deposit(t, writer, "with no subscription")
		converges(t, "the device", d.replica, onServer(t, writer, nil))
		check(t, writer.DeleteChannel(t.Context(), must(writer.Channels(t.Context()))(t)[0].ResourceURL))
		deposit(t, writer, "with no channel")
		converges(t, "the device", d.replica, onServer(t, writer, nil))
	})

	t.Run("lifetimes are renewed before they end", func(t *testing.T) {
		_, d := begin(t, "sip:renew@mc.example", client.SyncOptions{Method: client.ByWebSocket, Interval: never, Lifetime: 3 * time.Second})
		storetest.Eventually(t, "both are renewed", func() (renewed bool) {
			d.network.locked(func() {
				renewed = d.network.requests["/channelLifetime"] > 0 && d.network.requests["/subscriptions/"] > 0
			})
			return renewed
		})
	})

	t.Run("a token from another history resets the replica", func(t *testing.T) {
		_, d := begin(t, "sip:before@mc.example", client.SyncOptions{Interval: never})
		d.stop()
		other := connect(t, store, "sip:after@mc.example", client.Config{Transport: d.network})
		deposit(t, other, "another history")
		startSync(t, other, d.replica, d.options)
		converges(t, "the device", d.replica, onServer(t, other, nil))
		d.network.locked(func() { equal(t, "resetBox events", d.network.resets, 1) })
	})

	t.Run("a token that the store cannot read leads to a comparison", func(t *testing.T) {
		writer, d := begin(t, "sip:garbled@mc.example", client.SyncOptions{Interval: never})
		d.stop()
		deposit(t, writer, "while offline")
		d.replica.checkpoint = `{"restartToken":"?"}`
		startSync(t, d.client, d.replica, d.options)
		converges(t, "the device", d.replica, onServer(t, writer, nil))
	})

	t.Run("a box that does not exist yet", func(t *testing.T) {
		t.Parallel()
		c, copied := connect(t, store, "sip:new@mc.example", client.Config{}), newReplica()
		startSync(t, c, copied, client.SyncOptions{Interval: never})
		storetest.Eventually(t, "the device has a restart token", copied.resumable)
		deposit(t, c, "first")
		converges(t, "the device", copied, onServer(t, c, nil))
	})

	t.Run("a refusal ends it", func(t *testing.T) {
		stranger := connect(t, store, "sip:stranger@mc.example", client.Config{Box: "sip:gap@mc.example"})
		if err := stranger.Sync(t.Context(), newReplica(), nil); !errors.Is(err, client.ErrForbidden) {
			t.Errorf("got %v, want %v", err, client.ErrForbidden)
		}
	})

	t.Run("a filter on the path follows moves", func(t *testing.T) {
		t.Parallel()
		ctx, c, copied := t.Context(), connect(t, store, "sip:path@mc.example", client.Config{}), newReplica()
		moved := deposit(t, c, "moved")
		deposit(t, c, "kept")
		startSync(t, c, copied, client.SyncOptions{Interval: never, Filter: &nms.SearchCriteria{Criteria: []nms.SearchCriterion{{Type: nms.SearchPreset, Name: "path", Value: "/Inbox"}}}})
		storetest.Eventually(t, "the device has a restart token", copied.resumable)
		must(c.Move(ctx, objects(moved), must(c.CreateFolder(ctx, nms.Folder{ParentFolderPath: new("/"), Name: new("done")}))(t).ResourceURL))(t)
		converges(t, "the device", copied, onServer(t, c, func(o nms.Object) bool { return client.ID(o.ResourceURL) != moved }))
	})

	for name, filter := range map[string]struct {
		criterion nms.SearchCriterion
		keep      func(nms.Object) bool
	}{
		"attribute": {nms.SearchCriterion{Type: nms.SearchAttribute, Name: "Subject", Value: "kept"}, func(o nms.Object) bool { return o.Attributes.Get("Subject") == "kept" }},
		"flag":      {nms.SearchCriterion{Type: nms.SearchFlag, Name: `\Seen`, Value: "false"}, func(o nms.Object) bool { return !slices.Contains(o.Flags.Flags, `\Seen`) }},
	} {
		for _, method := range []client.Method{client.ByLongPoll, client.BySearch} {
			t.Run("filtered by "+name+", by "+string(method), func(t *testing.T) {
				options := client.SyncOptions{Method: method, Interval: 50 * time.Millisecond, Filter: &nms.SearchCriteria{Criteria: []nms.SearchCriterion{filter.criterion}}}
				writer, d := begin(t, "sip:"+name+"-"+string(method)+"@mc.example", options)
				ctx := t.Context()
				read, deleted, unread := deposit(t, writer, "kept"), deposit(t, writer, "kept"), deposit(t, writer, "other", `\Seen`)
				converges(t, "the device", d.replica, onServer(t, writer, filter.keep))
				check(t, writer.AddFlag(ctx, read, `\Seen`))
				check(t, writer.RemoveFlag(ctx, unread, `\Seen`))
				check(t, writer.DeleteObject(ctx, deleted))
				must(writer.Move(ctx, objects(read), must(writer.CreateFolder(ctx, nms.Folder{ParentFolderPath: new("/"), Name: new("done")}))(t).ResourceURL))(t)
				converges(t, "the device", d.replica, onServer(t, writer, filter.keep))

				d.stop()
				startSync(t, d.client, d.replica, client.SyncOptions{Interval: never})
				converges(t, "the device, once it has no filter,", d.replica, onServer(t, writer, nil))
			})
		}
	}
}
