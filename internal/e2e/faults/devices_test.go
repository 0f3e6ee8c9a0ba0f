package faults_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// A device keeps a copy of a box by following its notifications, through either node.
type device struct {
	box    *box
	method client.Method
	stop   func()

	mu      sync.Mutex
	objects map[string]nms.Object
}

func (s *site) startDevice(t *testing.T, b *box, method client.Method) *device {
	var turn atomic.Uint32
	c := s.client(b.id, s.route(func() *node { return s.nodes[turn.Add(1)/3%2] }))
	d := &device{box: b, method: method, objects: map[string]nms.Object{}}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := c.Sync(ctx, d, &client.SyncOptions{Method: method, Interval: 2 * time.Second}); !errors.Is(err, context.Canceled) {
			t.Errorf("Sync by %s ended: %v", method, err)
		}
	})
	d.stop = func() { cancel(); running.Wait() }
	t.Cleanup(d.stop)
	return d
}

func (d *device) Inventory(context.Context) (client.Inventory, error) { return client.Inventory{}, nil }

func (d *device) Object(_ context.Context, id string) (nms.Object, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.objects[id], nil
}

func (d *device) Apply(_ context.Context, changes client.Changes) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, o := range changes.Objects {
		d.objects[client.ID(o.ResourceURL)] = o
	}
	for _, id := range changes.DeletedObjects {
		delete(d.objects, id)
	}
	return nil
}

// differences lists what only one of the device and the store holds.
func (d *device) differences(ctx context.Context) (lines []string) {
	describe := func(o nms.Object) string {
		return fmt.Sprint(client.ID(o.ResourceURL), "@", o.LastModSeq, " in ", client.ID(o.ParentFolder), o.Flags.Flags, o.Attributes.Get("Key"))
	}
	d.mu.Lock()
	held := maps.Clone(d.objects)
	d.mu.Unlock()
	for stored, err := range d.box.at[0].Search(ctx, nms.SelectionCriteria{}) {
		if err != nil {
			return []string{err.Error()}
		}
		id := client.ID(stored.ResourceURL)
		if got, want := describe(held[id]), describe(stored); got != want {
			lines = append(lines, fmt.Sprintf("got %s, want %s", got, want))
		}
		delete(held, id)
	}
	for _, id := range slices.Sorted(maps.Keys(held)) {
		lines = append(lines, fmt.Sprintf("got %s, want it gone", describe(held[id])))
	}
	return lines
}

func (d *device) converge(t *testing.T) {
	var differences []string
	defer func() {
		if len(differences) > 0 {
			t.Errorf("the device of %s, by %s: %q", d.box.id, d.method, differences)
		}
	}()
	storetest.Eventually(t, "the device equals the store", func() bool {
		time.Sleep(100 * time.Millisecond)
		differences = d.differences(t.Context())
		return len(differences) == 0
	})
	d.stop()
}
