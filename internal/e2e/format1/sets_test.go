// Package format1_test keeps the promise that every later release reads what an earlier one wrote.
// Each folder of testdata/sets is a small store, as the release that added it wrote it. Never change one.
package format1_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/bundle"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/logtest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// The files of a set.
const (
	setsDir        = "testdata/sets"
	backupFile     = "store.backup"
	masterKeyFile  = "test-only-master.key"
	publicKeyFile  = "test-only-public.key"
	checkpointFile = "checkpoint.txt"
	bundleFile     = "bundle.zip"
	expectedFile   = "expected.json"
)

// origin stands in recorded answers for the address of the node.
const origin = "https://store.example"

// expected is what the store said when the set was written.
type expected struct {
	Events       int               `json:"events"`
	RestartToken string            `json:"restartToken"`
	SinceToken   map[string]string `json:"sinceToken"` // the last change to each object
	Exchanges    []exchange        `json:"exchanges"`
}

// An exchange is a request with its answer: JSON, or else the hash of its bytes.
type exchange struct {
	Role   tokens.Role     `json:"role"`
	Caller string          `json:"caller"`
	Method string          `json:"method"`
	Path   string          `json:"path"`
	Body   string          `json:"body,omitempty"`
	Key    string          `json:"idempotencyKey,omitempty"`
	Status int             `json:"status"`
	Answer json.RawMessage `json:"answer,omitempty"`
	SHA256 string          `json:"sha256,omitempty"`
}

// with returns the exchange with the answer that a store gives now.
func (e exchange) with(s *storetest.Store) exchange {
	var headers []string
	if e.Key != "" {
		headers = []string{"Idempotency-Key", e.Key}
	}
	answer := s.As(e.Role, e.Caller).Do(e.Method, e.Path, e.Body, headers...)
	e.Status, e.Answer, e.SHA256 = answer.Status, nil, ""
	if json.Valid(answer.Body) {
		e.Answer = bytes.ReplaceAll(answer.Body, []byte(s.URL), []byte(origin))
	} else {
		e.SHA256 = fmt.Sprintf("%x", sha256.Sum256(answer.Body))
	}
	return e
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func quietly(string, eventlog.Position, eventlog.Position) {}

// A set is the folder of one.
type set string

func (s set) read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(string(s), name))
	check(t, err)
	return data
}

func allSets(t *testing.T) (sets []set) {
	entries, err := os.ReadDir(setsDir)
	check(t, err)
	for _, entry := range entries {
		sets = append(sets, set(filepath.Join(setsDir, entry.Name())))
	}
	return sets
}

// restore returns the settings of a new store that holds the set.
func (s set) restore(t *testing.T, eventStore string) app.StorageConfig {
	config := app.StorageConfig{DataDir: t.TempDir(), Postgres: pgtest.URL(t), EventStore: eventStore}
	check(t, os.WriteFile(config.MasterKeyFile(), s.read(t, masterKeyFile), 0o600))
	_, err := app.Restore(t.Context(), config, bytes.NewReader(s.read(t, backupFile)), app.RestoreOptions{Progress: quietly})
	check(t, err)
	return config
}

func recordsOf(t *testing.T, log eventlog.Log) (all []eventlog.Record) {
	head, err := log.Head(t.Context())
	check(t, err)
	check(t, eventlog.Scan(t.Context(), log, 0, head, func(records []eventlog.Record) error {
		all = append(all, records...)
		return nil
	}))
	return all
}

func TestEverySetOpensWholeOnEachLog(t *testing.T) {
	t.Parallel()
	var types []string
	for _, s := range allSets(t) {
		t.Run(filepath.Base(string(s)), func(t *testing.T) {
			t.Run("Postgres", func(t *testing.T) { types = append(types, s.testWhole(t, s.restore(t, ""))...) })
			t.Run("EventStoreDB double", func(t *testing.T) { s.testWhole(t, s.restore(t, esdbdouble.Start(t).URL())) })
			t.Run("EventStoreDB", func(t *testing.T) { s.testWhole(t, s.restore(t, logtest.EventStoreURL(t))) })
		})
	}
	for _, eventType := range journal.Types() {
		if !slices.Contains(types, eventType) {
			t.Errorf("no set has an event of type %s: make one in generate_test.go, and add a set with -write-set", eventType)
		}
	}
}

// testWhole returns the types of the set's events.
func (s set) testWhole(t *testing.T, config app.StorageConfig) (types []string) {
	var want expected
	check(t, json.Unmarshal(s.read(t, expectedFile), &want))
	key, err := merkle.ParseKey(string(s.read(t, publicKeyFile)))
	check(t, err)
	checkpoint, err := key.OpenCheckpoint(s.read(t, checkpointFile))
	check(t, err)
	evidence := s.read(t, bundleFile)
	_, err = bundle.Verify(bytes.NewReader(evidence), int64(len(evidence)), key)
	check(t, err)

	// The clock is far ahead, so that anything in the set that would expire with the calendar does so here.
	store := storetest.Start(t, func(c *app.Config) {
		c.Storage, c.Now = config, func() time.Time { return time.Now().AddDate(100, 0, 0) }
	})
	check(t, store.Guard.Resume(t.Context()))
	check(t, store.Commands.Sweep(t.Context()))
	for _, record := range recordsOf(t, store.Storage.Log) {
		types = append(types, record.Type)
	}
	if len(types) != want.Events {
		t.Errorf("got %d events, want %d", len(types), want.Events)
	}
	report, err := store.Storage.Verify(t.Context(), []merkle.Checkpoint{checkpoint}, quietly)
	if err != nil || len(report.Faults)+len(report.Unchecked()) > 0 || report.Blobs == 0 {
		t.Errorf("verify: got %+v, %v; want blobs and no fault", report, err)
	}

	for _, then := range want.Exchanges {
		if now := then.with(store); now.Status != then.Status || now.SHA256 != then.SHA256 || !holds(decoded(now.Answer), decoded(then.Answer)) {
			t.Errorf("%s %s %s:\ngot  %d %s%v\nwant %d %s%v", then.Method, then.Path, then.Body,
				now.Status, now.SHA256, decoded(now.Answer), then.Status, then.SHA256, decoded(then.Answer))
		}
	}
	if got := changesSince(t, store, want.RestartToken, len(want.SinceToken)); fmt.Sprint(got) != fmt.Sprint(want.SinceToken) {
		t.Errorf("changes since the restart token: got %v, want %v", got, want.SinceToken)
	}
	id := store.As(tokens.User, ann).Deposit(ann, "written by a later release")
	store.As(tokens.User, ann).Do(http.MethodGet, storetest.Box(ann)+"/objects/"+id+"/payload", "").Want(http.StatusOK)
	return types
}

func decoded(text json.RawMessage) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	_ = decoder.Decode(&value) // no text is nil
	return value
}

// holds reports whether got says all that want does. A later release may add members to an object.
func holds(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		got, ok := got.(map[string]any)
		for name, member := range want {
			ok = ok && holds(got[name], member)
		}
		return ok
	case []any:
		got, ok := got.([]any)
		return ok && slices.EqualFunc(got, want, holds)
	}
	return got == want
}

func connect(t *testing.T, s *storetest.Store, user string) *client.Client {
	c, err := client.New(client.Config{URL: s.URL, Token: client.StaticToken(s.Token(tokens.User, user))})
	check(t, err)
	return c
}

// changesSince follows Ann's box from a restart token until it has heard of a number of objects.
func changesSince(t *testing.T, s *storetest.Store, token string, objects int) map[string]string {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	changes := map[string]string{}
	for list, err := range connect(t, s, ann).Watch(ctx, token, nil) {
		check(t, err)
		for _, event := range list.Events {
			switch changed, deleted := event.ChangedObject, event.DeletedObject; {
			case event.ResetBox != nil:
				t.Fatal("the restart token got resetBox")
			case changed != nil:
				changes[client.ID(changed.ResourceURL)] = fmt.Sprint("flags ", strings.Join(changed.Flags.Flags, " "), " at ", changed.LastModSeq)
			case deleted != nil:
				changes[client.ID(deleted.ResourceURL)] = fmt.Sprint("deleted at ", deleted.LastModSeq)
			}
		}
		if len(changes) >= objects {
			break
		}
	}
	return changes
}
