package proof_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/backup"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func backUp(t testing.TB, config app.StorageConfig) []byte {
	t.Helper()
	var file bytes.Buffer
	withStorage(t, config, func(storage *app.Storage) {
		_, damage, err := storage.Backup(t.Context(), &file, quietly)
		if err != nil || damage.Events > 0 {
			t.Fatalf("got %+v, %v; want a backup with no damage", damage, err)
		}
	})
	return file.Bytes()
}

// emptyPlace is where the store of a configuration can be restored.
func emptyPlace(t testing.TB, from app.StorageConfig) app.StorageConfig {
	return app.StorageConfig{DataDir: t.TempDir(), Postgres: pgtest.URL(t), MasterKey: from.MasterKeyFile()}
}

func restore(ctx context.Context, to app.StorageConfig, file []byte) error {
	_, err := app.Restore(ctx, to, bytes.NewReader(file), app.RestoreOptions{CopyMasterKey: true, Progress: quietly})
	return err
}

// startOn gives the node no --master-key: the restore has left one in its directory.
func startOn(t testing.TB, restored app.StorageConfig) *storetest.Store {
	restored.MasterKey = ""
	return storetest.Start(t, func(c *app.Config) { c.Storage = restored })
}

func s3Double(t *testing.T) string {
	t.Setenv("AWS_ACCESS_KEY_ID", "made-up")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "made-up")
	backend := s3mem.New()
	check(t, backend.CreateBucket("evidence"))
	server := httptest.NewServer(gofakes3.New(backend).Server())
	t.Cleanup(server.Close)
	return "s3://evidence?endpoint=" + server.URL
}

func recordsOf(t testing.TB, config app.StorageConfig) (all []eventlog.Record) {
	withStorage(t, config, func(storage *app.Storage) {
		head, err := storage.Log.Head(t.Context())
		check(t, err)
		check(t, eventlog.Scan(t.Context(), storage.Log, 0, head, func(records []eventlog.Record) error {
			for _, record := range records {
				record.Position = 0
				all = append(all, record)
			}
			return nil
		}))
	})
	return all
}

func erase(s *storetest.Store, box string) {
	s.As(tokens.Admin, "records").Do(http.MethodPost, "/admin/v1"+inBox(box, "/erasure"), `{"reason":"made-up order"}`).Want(http.StatusOK)
}

// missedSince is the first changes to ann's box after a restart token, or with none just a token.
func missedSince(t testing.TB, s *storetest.Store, token string) nms.EventList {
	c, err := client.New(client.Config{URL: s.URL, Token: client.StaticToken(s.Token(tokens.User, ann))})
	check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for list, err := range c.Watch(ctx, token, nil) {
		check(t, err)
		if token == "" || len(list.Events) > 0 {
			return list
		}
	}
	return nms.EventList{}
}

func TestAStoreMovesBetweenLogsAndBlobStores(t *testing.T) {
	s := storetest.Start(t)
	huge := "a huge secret" + strings.Repeat(" ", 1<<20)
	ids := map[string]string{}
	deposit(s, ann, "before the token")
	token := missedSince(t, s, "").RestartToken
	for _, text := range []string{"a short secret", large("a long secret"), huge} {
		ids[deposit(s, ann, text)] = text
		deposit(s, bob, text) // so that the streams interleave
	}
	kept := checkpointOf(t, s)
	master, err := os.ReadFile(s.Config.Storage.MasterKeyFile())
	check(t, err)

	for _, move := range []func(*app.StorageConfig){
		func(to *app.StorageConfig) { to.EventStore, to.Blobs = esdbdouble.Start(t).URL(), s3Double(t) },
		func(*app.StorageConfig) {},
	} {
		s.Stop()
		from := s.Config.Storage
		file := backUp(t, from)
		if from.EventStore != "" {
			forgetful := from
			forgetful.EventStore = ""
			withStorage(t, forgetful, func(storage *app.Storage) {
				if _, _, err := storage.Backup(t.Context(), io.Discard, quietly); err == nil {
					t.Error("got a backup of the empty log in Postgres, want a refusal")
				}
			})
		}
		for _, secret := range []string{"secret", ann, string(master[len(master)-33 : len(master)-1])} {
			if bytes.Contains(file, []byte(secret)) {
				t.Errorf("the backup has %q in clear", secret)
			}
		}
		to := emptyPlace(t, from)
		move(&to)
		check(t, restore(t.Context(), to, file))
		if got, want := recordsOf(t, to), recordsOf(t, from); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %d records, want the same %d in the same order", len(got), len(want))
		}
		wantSound(t, to, kept)

		s = startOn(t, to)
		ids[deposit(s, ann, "after a move")] = "after a move"
		wantConsistent(t, s, kept)
		if got := missedSince(t, s, token).Events; len(got) == 0 || got[0].ChangedObject == nil || ids[client.ID(got[0].ChangedObject.ResourceURL)] != "a short secret" {
			t.Errorf("got %+v, want the changes since the token, from the first", got)
		}
		for id, want := range ids {
			got := s.As(tokens.User, ann).Do(http.MethodGet, storetest.Box(ann)+"/objects/"+id+"/payload", "").Want(http.StatusOK).Body
			if string(got) != want {
				t.Errorf("%s: got %.40q, want %.40q", id, got, want)
			}
		}
	}
}

// smallBatches gives a backup of a few events several segments.
type smallBatches struct{ eventlog.Log }

func (l smallBatches) Follow(ctx context.Context, after eventlog.Position, deliver func([]eventlog.Record) error) error {
	return l.Log.Follow(ctx, after, func(records []eventlog.Record) error {
		for batch := range slices.Chunk(records, 3) {
			if err := deliver(batch); err != nil {
				return err
			}
		}
		return nil
	})
}

func TestRestoreRefusesAndResumes(t *testing.T) {
	s := storetest.Start(t)
	deposit(s, ann, large("one"))
	storeMany(t, s.Commands, bob, 5)
	s.Stop()
	from := s.Config.Storage
	var inSegments bytes.Buffer
	withStorage(t, from, func(storage *app.Storage) {
		storage.Log = smallBatches{storage.Log}
		_, _, err := storage.Backup(t.Context(), &inSegments, quietly)
		check(t, err)
	})
	file := inSegments.Bytes()
	master, err := keys.LoadMaster(from.MasterKeyFile())
	check(t, err)

	t.Run("a damaged backup, before anything is written", func(t *testing.T) {
		to := app.StorageConfig{DataDir: filepath.Join(t.TempDir(), "new"), MasterKey: from.MasterKeyFile()}
		flip := func(after string) []byte { // a member's bytes follow a header of 512
			damaged := bytes.Clone(file)
			damaged[bytes.Index(file, []byte(after))+512+10] ^= 1
			return damaged
		}
		for name, damaged := range map[string][]byte{
			"empty": nil, "half": file[:len(file)/2], "no manifest": file[:bytes.Index(file, []byte("manifest.txt"))],
			"root": flip("blobs/keys/root"), "key": flip("blobs/keys/boxes"), "payload": flip("blobs/payloads"),
			"events": flip("log/0000"), "checkpoint": flip("checkpoint.txt"), "manifest": flip("manifest.txt"),
		} {
			if err := restore(t.Context(), to, damaged); err == nil {
				t.Fatalf("%s: it was restored", name)
			}
		}
		to.MasterKey = filepath.Join(t.TempDir(), "other.key")
		_, err := keys.CreateMaster(to.MasterKey)
		check(t, err)
		if err := restore(t.Context(), to, file); !errors.Is(err, keys.ErrWrongMaster) {
			t.Errorf("got %v, want ErrWrongMaster", err)
		}
		if _, err := os.Stat(to.DataDir); !errors.Is(err, os.ErrNotExist) {
			t.Errorf("got %v, want no directory made", err)
		}
	})

	t.Run("a target that is in use", func(t *testing.T) {
		usedDatabase, usedBlobs := app.StorageConfig{DataDir: t.TempDir(), Postgres: from.Postgres, MasterKey: from.MasterKeyFile()}, emptyPlace(t, from)
		usedBlobs.Blobs = filepath.Join(from.DataDir, "blobs")
		for _, to := range []app.StorageConfig{from, usedDatabase, usedBlobs} {
			if err := restore(t.Context(), to, file); !errors.Is(err, backup.ErrNotEmpty) {
				t.Errorf("got %v, want ErrNotEmpty", err)
			}
		}
	})

	t.Run("an interruption leaves no store, and the next attempt carries on", func(t *testing.T) {
		to := emptyPlace(t, from)
		ctx, interrupt := context.WithCancel(t.Context())
		_, err := app.Restore(ctx, to, bytes.NewReader(file), app.RestoreOptions{
			Progress: func(string, eventlog.Position, eventlog.Position) { interrupt() },
		})
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v, want it interrupted", err)
		}
		if _, err := app.OpenStorage(t.Context(), to, app.OpenOrCreate); !errors.Is(err, backup.ErrUnfinished) {
			t.Fatalf("got %v, want ErrUnfinished", err)
		}
		if err := restore(t.Context(), to, backUp(t, from)); !errors.Is(err, backup.ErrNotEmpty) {
			t.Errorf("another backup: got %v, want ErrNotEmpty", err)
		}
		check(t, restore(t.Context(), to, file))
		if got, want := recordsOf(t, to), recordsOf(t, from); !reflect.DeepEqual(got, want) {
			t.Errorf("got %d records, want the same %d", len(got), len(want))
		}
	})

	t.Run("a lost payload is reported, and the rest is kept", func(t *testing.T) {
		check(t, os.RemoveAll(filepath.Join(from.DataDir, "blobs", "payloads")))
		withStorage(t, from, func(storage *app.Storage) {
			var file bytes.Buffer
			_, damage, err := storage.Backup(t.Context(), &file, quietly)
			if err != nil || damage.Events != 1 || damage.First.Stream != "box-"+ann {
				t.Errorf("got %+v, %v; want damage to one event of %s", damage, err, ann)
			}
			_, err = backup.Check(t.Context(), &file, master)
			check(t, err)
		})
	})
}

// meddling lets something happen just before a backup's first use of the blobs that match.
type meddling struct {
	blobs.Store
	when   string
	happen func()
}

func (m meddling) before(call string) {
	if strings.HasPrefix(call, m.when) {
		m.happen()
	}
}

func (m meddling) Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	m.before("get " + name)
	return m.Store.Get(ctx, name, offset, length)
}

func (m meddling) List(ctx context.Context, prefix string) iter.Seq2[blobs.Info, error] {
	m.before("list " + prefix)
	return m.Store.List(ctx, prefix)
}

func TestBackupBesideAnErasure(t *testing.T) {
	s := storetest.Start(t)
	for i, when := range []string{"get payloads/", "list keys/"} {
		t.Run("before "+when, func(t *testing.T) {
			erased, late := fmt.Sprintf("sip:erased-%d@mc.example", i), fmt.Sprintf("sip:late-%d@mc.example", i)
			deposit(s, erased, large("for "+erased))
			deposit(s, erased, large("shared"))
			deposit(s, bob, large("shared"))
			var file bytes.Buffer
			withStorage(t, s.Config.Storage, func(storage *app.Storage) {
				_, damage, err := backup.Write(t.Context(), &file, backup.Source{
					Log: storage.Log, Keys: storage.Keys, Progress: func(_, _ eventlog.Position) {},
					Blobs: meddling{storage.Blobs, when, sync.OnceFunc(func() {
						erase(s, erased)
						deposit(s, late, large("for "+late))
					})},
				})
				if err != nil || damage.Events > 0 {
					t.Fatalf("got %+v, %v; want no damage", damage, err)
				}
			})
			to := emptyPlace(t, s.Config.Storage)
			check(t, restore(t.Context(), to, file.Bytes()))
			wantSound(t, to)
			restored := startOn(t, to)
			if got, members := exported(t, restored, erased, ""); got.Withheld != 2 || got.Payloads != 0 || !strings.Contains(members["report.html"], "Box erased") {
				t.Errorf("got %+v, want both messages gone, and the event that says why", got)
			}
			for _, box := range []string{bob, late} {
				if got, _ := exported(t, restored, box, ""); got.Withheld != 0 || got.Payloads != 1 {
					t.Errorf("got %+v, want its payload", got)
				}
			}
		})
	}
}
