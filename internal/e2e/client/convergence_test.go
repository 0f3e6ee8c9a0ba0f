package client_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

var (
	seed   = flag.Uint64("seed", 1, "seed of the convergence test")
	rounds = flag.Int("rounds", 3, "rounds of the convergence test, each with a restart of the store")
)

const changesPerRound = 40

type device struct {
	options client.SyncOptions
	network *network
	client  *client.Client
	replica *replica
	stop    func()
}

// The seed fixes the changes and the odds of each fault. Which notification a fault meets depends on timing too.
func TestDevicesConverge(t *testing.T) {
	storetest.OnEachLog(t, func(t *testing.T, store *storetest.Store) {
		user := fmt.Sprintf("sip:converge-%d@mc.example", time.Now().UnixNano())
		writer := connect(t, store, user, client.Config{Transport: &http.Transport{DisableKeepAlives: true}})
		c := &changer{t: t, client: writer, random: rand.New(rand.NewPCG(*seed, 0))}
		deposit(t, writer, "first")

		var devices []*device
		for i, method := range []client.Method{client.ByLongPoll, client.ByWebSocket, client.BySearch} {
			d := &device{options: client.SyncOptions{Method: method, Interval: 50 * time.Millisecond}, replica: newReplica()}
			d.network = newNetwork(t, *seed+uint64(i), map[fault]float64{dropped: 0.2, repeated: 0.3, unanswered: 0.03})
			d.client = connect(t, store, user, client.Config{Transport: d.network, Format: []oma.Format{oma.JSON, oma.XML}[(*seed+uint64(i))%2]})
			d.stop = startSync(t, d.client, d.replica, d.options)
			devices = append(devices, d)
		}
		allConverge := func() {
			c.box = onServer(t, writer, nil)
			for _, d := range devices {
				converges(t, fmt.Sprintf("with -seed %d the device that syncs by %s", *seed, d.options.Method), d.replica, c.box)
			}
		}
		allConverge()

		for round := range *rounds {
			offline, restartAt := devices[round%len(devices)], c.random.IntN(changesPerRound)
			for step := range changesPerRound {
				switch step {
				case changesPerRound / 2:
					offline.stop()
				case changesPerRound - 5:
					offline.stop = startSync(t, offline.client, offline.replica, offline.options)
				}
				if step == restartAt {
					store.Restart()
				}
				c.change()
			}
			allConverge()
		}
		// However the dice fell so far, the test has not passed until each fault has been survived.
		for _, d := range devices[:2] {
			for d.network.count(dropped) == 0 || d.network.count(repeated) == 0 {
				c.change()
				allConverge()
			}
			t.Logf("by %s: %d %s, %d %s, %d %s", d.options.Method,
				d.network.count(dropped), dropped, d.network.count(repeated), repeated, d.network.count(unanswered), unanswered)
		}
		for _, d := range devices {
			d.stop()
		}
	})
}

// A changer makes random changes to a box. Its idea of the box may be out of date, as another device's would be.
type changer struct {
	t      *testing.T
	client *client.Client
	random *rand.Rand
	box    *replica
}

func pick[T any](random *rand.Rand, from map[string]T) string {
	if len(from) == 0 {
		return "none"
	}
	return slices.Sorted(maps.Keys(from))[random.IntN(len(from))]
}

func (c *changer) change() {
	ctx, store := c.t.Context(), c.client
	object, other := pick(c.random, c.box.objects), pick(c.random, c.box.objects)
	folder, target := pick(c.random, c.box.folders), pick(c.random, c.box.folders)
	flag, name := []string{`\Seen`, `\Flagged`, "$Forwarded"}[c.random.IntN(3)], fmt.Sprint("név ", c.random.IntN(6))
	var ref nms.Reference
	var err error
	switch c.random.IntN(15) {
	case 0, 1, 2, 3:
		upload := message(fmt.Sprint("message ", c.random.Uint32()))
		upload.Object.ParentFolder = folder
		if ref, err = store.Deposit(ctx, upload, nil); err == nil {
			c.box.objects[client.ID(ref.ResourceURL)] = nms.Object{}
		}
	case 4:
		err = store.AddFlag(ctx, object, flag)
	case 5:
		err = store.RemoveFlag(ctx, object, flag)
	case 6:
		_, err = store.UpdateObjects(ctx, nms.BulkUpdate{
			SelectionCriteria: &nms.SelectionCriteria{SearchScope: &nms.Reference{ResourceURL: folder}},
			Operation:         []nms.BulkOperation{nms.AddFlag, nms.RemoveFlag}[c.random.IntN(2)], Flags: &nms.FlagList{Flags: []string{flag}},
		})
	case 7:
		_, err = store.Move(ctx, objects(object, other), target)
	case 8:
		err = store.DeleteObject(ctx, object)
		delete(c.box.objects, object)
	case 9, 10:
		if ref, err = store.CreateFolder(ctx, nms.Folder{ParentFolder: folder, Name: &name}); err == nil {
			c.box.folders[client.ID(ref.ResourceURL)] = nms.Folder{}
		}
	case 11:
		err = store.RenameFolder(ctx, folder, name)
	case 12:
		_, err = store.Move(ctx, folders(folder), target)
	case 13:
		_, err = store.Copy(ctx, nms.ReferenceList{Folders: folders(folder).Folders, Objects: objects(object).Objects}, target)
	case 14:
		if err = store.DeleteFolder(ctx, folder); err == nil {
			delete(c.box.folders, folder)
		}
	}
	if refusal, ok := errors.AsType[*client.Error](err); err != nil && (!ok || refusal.Status >= http.StatusInternalServerError) {
		c.t.Fatalf("a random change: %v", err)
	}
}
