package client_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestMain(m *testing.M) { bintest.Main(m) }

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func all[T any](t testing.TB, items iter.Seq2[T, error]) (list []T) {
	t.Helper()
	for item, err := range items {
		check(t, err)
		list = append(list, item)
	}
	return list
}

// equal compares two values as they print.
func equal(t testing.TB, what string, got, want any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func connect(t testing.TB, store *storetest.Store, user string, config client.Config) *client.Client {
	config.URL, config.Token = store.URL, client.StaticToken(store.Token(tokens.User, user))
	return must(client.New(config))(t)
}

func message(subject string, flags ...string) client.Upload {
	return client.Upload{
		Object: nms.Object{
			Attributes: nms.AttributeList{Attributes: []nms.Attribute{{Name: "Subject", Values: []string{subject}}}},
			Flags:      nms.FlagList{Flags: flags},
		},
		Parts: []client.Part{{ContentType: "text/plain", Body: strings.NewReader(subject)}},
	}
}

func deposit(t testing.TB, c *client.Client, subject string, flags ...string) string {
	t.Helper()
	return client.ID(must(c.Deposit(t.Context(), message(subject, flags...), nil))(t).ResourceURL)
}

func references(ids ...string) (refs []nms.Reference) {
	for _, id := range ids {
		refs = append(refs, nms.Reference{ResourceURL: id})
	}
	return refs
}

func objects(ids ...string) nms.ReferenceList {
	return nms.ReferenceList{Objects: nms.ObjectReferenceList{References: references(ids...)}}
}

func folders(ids ...string) nms.ReferenceList {
	return nms.ReferenceList{Folders: nms.FolderReferenceList{References: references(ids...)}}
}

// A replica keeps a box in memory, and outlives a Sync as a device's database would.
type replica struct {
	mu         sync.Mutex
	checkpoint string
	folders    map[string]nms.Folder
	objects    map[string]nms.Object
}

func newReplica() *replica {
	return &replica{folders: map[string]nms.Folder{}, objects: map[string]nms.Object{}}
}

func (r *replica) Inventory(context.Context) (client.Inventory, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	held := client.Inventory{Checkpoint: r.checkpoint, Folders: maps.Clone(r.folders), Objects: map[string]uint64{}}
	for id, object := range r.objects {
		held.Objects[id] = object.LastModSeq
	}
	return held, nil
}

func (r *replica) Object(_ context.Context, id string) (nms.Object, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	object, ok := r.objects[id]
	if !ok {
		return object, fmt.Errorf("the replica was asked for %s, which it does not hold", id)
	}
	return object, nil
}

func (r *replica) Apply(_ context.Context, changes client.Changes) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, folder := range changes.Folders {
		r.folders[client.ID(folder.ResourceURL)] = folder
	}
	for _, object := range changes.Objects {
		r.objects[client.ID(object.ResourceURL)] = object
	}
	for _, id := range changes.DeletedFolders {
		delete(r.folders, id)
	}
	for _, id := range changes.DeletedObjects {
		delete(r.objects, id)
	}
	r.checkpoint = changes.Checkpoint
	return nil
}

// resumable reports whether a Sync has got as far as a restart token.
func (r *replica) resumable() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Contains(r.checkpoint, "restartToken")
}

func (r *replica) String() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	var lines []string
	for id, f := range r.folders {
		lines = append(lines, fmt.Sprintf("%s@%d in %s: %q", id, f.LastModSeq, client.ID(f.ParentFolder), *f.Name))
	}
	for id, o := range r.objects {
		flags := slices.Sorted(slices.Values(o.Flags.Flags))
		lines = append(lines, fmt.Sprintf("%s@%d in %s: %v %v %s", id, o.LastModSeq, client.ID(o.ParentFolder), flags, o.Attributes, o.PayloadURL))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// onServer walks a box folder by folder, which is not how Sync reads it.
func onServer(t testing.TB, c *client.Client, keep func(nms.Object) bool) *replica {
	t.Helper()
	ctx, box := t.Context(), newReplica()
	for waiting := []nms.Reference{must(c.FolderAt(ctx, ""))(t)}; len(waiting) > 0; waiting = waiting[1:] {
		folder := waiting[0].ResourceURL
		box.folders[client.ID(folder)] = must(c.Folder(ctx, folder))(t)
		waiting = append(waiting, all(t, c.Subfolders(ctx, folder))...)
		for _, ref := range all(t, c.ObjectsIn(ctx, folder)) {
			if object := must(c.Object(ctx, ref.ResourceURL))(t); keep == nil || keep(object) {
				box.objects[client.ID(ref.ResourceURL)] = object
			}
		}
	}
	return box
}

func converges(t testing.TB, name string, device, server *replica) {
	t.Helper()
	want := server.String()
	for deadline := time.Now().Add(time.Minute); device.String() != want; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) || t.Failed() {
			t.Fatalf("%s holds\n%s\nwant\n%s", name, device, want)
		}
	}
}

// startSync runs Sync until stop is called or the test ends.
func startSync(t testing.TB, c *client.Client, r client.Replica, options client.SyncOptions) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := c.Sync(ctx, r, &options); !errors.Is(err, context.Canceled) {
			t.Errorf("Sync by %s ended: %v", options.Method, err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}
