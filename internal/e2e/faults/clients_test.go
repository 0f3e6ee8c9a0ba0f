package faults_test

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

const (
	clients = 6
	// hotMessages is how many of a box's newest messages the clients contend for.
	hotMessages = 4
	thinkTime   = 20 * time.Millisecond
)

// payload is the text of a message. Every other one is large enough for the blob store.
func (m *message) payload() string {
	if crc32.ChecksumIEEE([]byte(m.key))%2 == 0 {
		return m.key
	}
	return strings.Repeat(m.key+" ", 5000/len(m.key))
}

// deposit tries under one Idempotency-Key for as long as again says, and records all of that as one request.
func (m *message) deposit(ctx context.Context, folder string, next func() *client.Client, again func() bool) error {
	began := now()
	for {
		stored, err := next().Deposit(ctx, client.Upload{
			Object: nms.Object{ParentFolder: folder, Attributes: nms.AttributeList{Attributes: []nms.Attribute{{Name: "Key", Values: []string{m.key}}}}},
			Parts:  []client.Part{{ContentType: "text/plain", Body: strings.NewReader(m.payload())}},
		}, &client.DepositOptions{IdempotencyKey: m.key})
		if errors.Is(err, client.ErrUnavailable) && again() {
			continue
		}
		m.record(began, request{depositing, folder}, outcome{unknown: err != nil})
		if err != nil {
			return err
		}
		return m.learnID(client.ID(stored.ResourceURL))
	}
}

func (m *message) change(ctx context.Context, c *client.Client, id string, r request) (err error) {
	began := now()
	switch r.verb {
	case flagging:
		err = c.ReplaceFlags(ctx, id, r.argument)
	case moving:
		var results []client.Result
		results, err = c.Move(ctx, nms.ReferenceList{Objects: nms.ObjectReferenceList{References: []nms.Reference{{ResourceURL: id}}}}, r.argument)
		if err == nil {
			err = results[0].Err
		}
		if errors.Is(err, client.ErrInvalid) && strings.Contains(err.Error(), "no such object") { // NMS has 400 for an item of a request
			err = client.ErrNotFound
		}
	case deleting:
		err = c.DeleteObject(ctx, id)
	case depositing, reading:
		return fmt.Errorf("%v changes no stored message", r.verb)
	}
	switch {
	case errors.Is(err, errNodeDown): // it was never sent
	case errors.Is(err, client.ErrNotFound):
		m.record(began, r, outcome{notFound: true})
		return nil
	default:
		m.record(began, r, outcome{unknown: err != nil})
	}
	return err
}

// read searches for the key, which also finds a message that was stored twice or never acknowledged.
func (m *message) read(ctx context.Context, c *client.Client) ([]nms.Object, error) {
	began := now()
	page, err := c.SearchPage(ctx, nms.SelectionCriteria{
		SearchCriteria: &nms.SearchCriteria{Criteria: []nms.SearchCriterion{{Type: nms.SearchAttribute, Name: "Key", Value: m.key}}},
	})
	if err != nil {
		return nil, err
	}
	found := state{copies: len(page.Objects)}
	if found.copies == 1 {
		o := page.Objects[0]
		found.flag, found.folder = strings.Join(o.Flags.Flags, " "), client.ID(o.ParentFolder)
		err = m.learnID(client.ID(o.ResourceURL))
	}
	m.record(began, request{verb: reading}, outcome{found: found})
	return page.Objects, err
}

// readWhole is read that also compares the payload.
func (m *message) readWhole(ctx context.Context, c *client.Client) error {
	found, err := m.read(ctx, c)
	if err != nil || len(found) == 0 {
		return err
	}
	content, err := c.Download(ctx, found[0].PayloadURL)
	if err != nil {
		return err
	}
	defer content.Close()
	got, err := io.ReadAll(content)
	if err == nil && string(got) != m.payload() {
		err = fmt.Errorf("the payload of %s is %.80q, want %.80q", m.key, got, m.payload())
	}
	return err
}

// A box has a client for each node.
type box struct {
	id      string
	at      [2]*client.Client
	folders []string

	mu       sync.Mutex
	messages []*message
}

func (s *site) newBox(t *testing.T, name string) *box {
	b := &box{id: "sip:" + name + "@mc.example"}
	for i, n := range s.nodes {
		b.at[i] = s.client(b.id, s.routeTo(n))
	}
	for _, name := range []string{"one", "two", "three"} {
		persist(t, func() error {
			_, err := b.at[0].CreateFolder(t.Context(), nms.Folder{ParentFolderPath: new(""), Name: &name})
			if err != nil && !errors.Is(err, client.ErrConflict) {
				return err
			}
			folder, err := b.at[0].FolderAt(t.Context(), "/"+name)
			if err == nil {
				b.folders = append(b.folders, client.ID(folder.ResourceURL))
			}
			return err
		})
	}
	return b
}

// persist repeats a request while the store is unavailable, which a very busy machine alone can make it.
func persist(t *testing.T, try func() error) {
	t.Helper()
	var err error
	storetest.Eventually(t, "the store answers", func() bool { err = try(); return !errors.Is(err, client.ErrUnavailable) })
	check(t, err)
}

func (b *box) newMessage() *message {
	b.mu.Lock()
	defer b.mu.Unlock()
	m := &message{box: b.id, key: fmt.Sprint("m", len(b.messages))}
	b.messages = append(b.messages, m)
	return m
}

func (b *box) hotMessage(random *rand.Rand) *message {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.messages) < hotMessages {
		return nil
	}
	return b.messages[len(b.messages)-1-random.IntN(hotMessages)]
}

// judge reads every message a last time on each node, and then checks its history.
func (b *box) judge(t *testing.T) error {
	var verdicts []error
	for i, m := range b.messages {
		persist(t, func() error { _, err := m.read(t.Context(), b.at[i%2]); return err })
		persist(t, func() error { return m.readWhole(t.Context(), b.at[1-i%2]) })
		verdicts = append(verdicts, m.judge())
	}
	return errors.Join(verdicts...)
}

// A workload is clients that each use all the boxes through both nodes.
type workload struct {
	boxes    []*box
	written  [2]atomic.Int64 // acknowledged writes, by node
	stopping atomic.Bool
	running  sync.WaitGroup
}

func startWorkload(t *testing.T, seed uint64, boxes ...*box) *workload {
	w := &workload{boxes: boxes}
	for i := range uint64(clients) {
		random := rand.New(rand.NewPCG(seed, i+1))
		w.running.Go(func() {
			for w.pause() {
				if err := w.act(t.Context(), random); err != nil && !errors.Is(err, client.ErrUnavailable) && t.Context().Err() == nil {
					t.Error(err)
				}
			}
		})
	}
	t.Cleanup(w.stop)
	return w
}

func (w *workload) pause() (goOn bool) {
	time.Sleep(thinkTime)
	return !w.stopping.Load()
}

func (w *workload) stop() {
	w.stopping.Store(true)
	w.running.Wait()
}

func (w *workload) act(ctx context.Context, random *rand.Rand) (err error) {
	b := w.boxes[random.IntN(len(w.boxes))]
	var node int
	next := func() *client.Client { node = random.IntN(len(b.at)); return b.at[node] }
	m, folder, dice := b.hotMessage(random), b.folders[random.IntN(len(b.folders))], random.IntN(100)
	if m == nil || dice < 20 {
		// Some deposits are given up at the first failure, and stay in doubt.
		err = b.newMessage().deposit(ctx, folder, next, func() bool { return dice%4 > 0 && w.pause() })
	} else if id, ok := m.changeable(); !ok || dice < 55 {
		_, err = m.read(ctx, next())
		return err
	} else if dice < 80 {
		err = m.change(ctx, next(), id, request{flagging, fmt.Sprint("f", random.Uint32())})
	} else if dice < 97 {
		err = m.change(ctx, next(), id, request{moving, folder})
	} else {
		err = m.change(ctx, next(), id, request{verb: deleting})
	}
	if err == nil {
		w.written[node].Add(1)
	}
	return err
}

// awaitProgress returns once each node has answered some more writes.
func (w *workload) awaitProgress(t *testing.T) {
	t.Helper()
	const writes = 5
	first, second := w.written[0].Load()+writes, w.written[1].Load()+writes
	// A projection waits a minute for a batch whose connection has gone silent.
	for deadline := time.Now().Add(3 * time.Minute); w.written[0].Load() < first || w.written[1].Load() < second; time.Sleep(thinkTime) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until both nodes take writes")
		}
	}
}

func (w *workload) String() string {
	var messages, requests, doubts int
	for _, b := range w.boxes {
		for _, m := range b.messages {
			messages, requests, doubts = messages+1, requests+len(m.history), doubts+m.doubts
		}
	}
	return fmt.Sprintf("%d requests on %d messages, %d of them writes with an unknown outcome", requests, messages, doubts)
}
