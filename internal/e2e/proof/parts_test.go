package proof_test

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/storage/identity"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func wantRefused(t *testing.T, want string, args ...string) {
	t.Helper()
	if result := bintest.Try(t, args...); result.Code == 0 || !strings.Contains(result.Stdout+result.Stderr, want) {
		t.Errorf("mcstore %s: got %+v, want a refusal with %q", args[0], result, want)
	}
}

func TestEveryCommandRefusesAStoreWithAPartMovedAway(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, os.Chmod(filepath.Dir(dir), 0o755))
	dev := []string{"dev", "--data", dir, "--listen", "127.0.0.1:0"}
	node := bintest.Start(t, dev...)
	token := bintest.Run(t, "token", "--data", dir, ann)
	id := node.With(token).Deposit(ann, large("evidence"))
	node.Stop()

	for part, want := range map[string]string{"postgres": "event log of this store is missing", "blobs": "keys of this store are not there"} {
		place := filepath.Join(dir, part)
		check(t, os.Rename(place, place+".away"))
		for _, args := range [][]string{dev, {"gc"}, {"verify"}, {"rebuild"}, {"backup", filepath.Join(t.TempDir(), "store.tar")}} {
			if args[0] != "dev" {
				args = append(args, "--data", dir)
			}
			wantRefused(t, want, args...)
		}
		if _, err := os.Stat(place); !errors.Is(err, fs.ErrNotExist) {
			t.Fatalf("something was made in the place of %s: %v", part, err)
		}
		check(t, os.Rename(place+".away", place))
	}
	bintest.Start(t, dev...).With(token).Do(http.MethodGet, storetest.Box(ann)+"/objects/"+id+"/payload", "").Want(http.StatusOK)
}

func TestPartsOfDifferentStoresAreRefused(t *testing.T) {
	t.Parallel()
	stopped := func(s *storetest.Store) app.StorageConfig {
		deposit(s, ann, large("evidence"))
		s.Stop()
		return s.Config.Storage
	}
	ours, theirs := stopped(storetest.Start(t)), stopped(storetest.Start(t))
	oursApart, theirsApart := stopped(storetest.StartOnDouble(t)), stopped(storetest.StartOnDouble(t))
	for name, c := range map[string]struct {
		blobs, database, log string
		want                 error
	}{
		"an empty database":           {ours.DataDir, pgtest.URL(t), "", identity.ErrNoLog},
		"another database":            {ours.DataDir, theirs.Postgres, "", identity.ErrForeign},
		"an empty event store":        {oursApart.DataDir, oursApart.Postgres, esdbdouble.Start(t).URL(), identity.ErrNoLog},
		"no event store":              {oursApart.DataDir, oursApart.Postgres, "", identity.ErrNoLog},
		"another event store":         {oursApart.DataDir, oursApart.Postgres, theirsApart.EventStore, identity.ErrForeign},
		"another store's read models": {oursApart.DataDir, theirsApart.Postgres, oursApart.EventStore, identity.ErrForeign},
		"empty blobs":                 {t.TempDir(), ours.Postgres, "", identity.ErrNoBlobs},
		"new read models":             {oursApart.DataDir, pgtest.URL(t), oursApart.EventStore, nil},
	} {
		storage, err := app.OpenStorage(t.Context(), app.StorageConfig{DataDir: c.blobs, Postgres: c.database, EventStore: c.log}, app.OpenOrCreate)
		if !errors.Is(err, c.want) {
			t.Errorf("with %s: got %v, want %v", name, err, c.want)
		}
		if err == nil {
			check(t, storage.Close())
		}
	}
}

func TestAnOlderCopyOfAPartIsRefusedUntilItIsAccepted(t *testing.T) {
	t.Parallel()
	for _, part := range []string{"event log", "blob store"} {
		t.Run(part, func(t *testing.T) {
			t.Parallel()
			s := storetest.Start(t)
			config, older := s.Config.Storage, t.TempDir()
			deposit(s, ann, "first")
			s.Stop()
			check(t, os.CopyFS(older, os.DirFS(config.DataDir+"/blobs")))
			s.Resume()
			deposit(s, ann, "second")
			s.Stop()
			if part == "event log" {
				execute(t, config, unlock, `DELETE FROM log.events WHERE revision = 3`)
			} else {
				check(t, os.RemoveAll(config.DataDir+"/blobs"))
				check(t, os.CopyFS(config.DataDir+"/blobs", os.DirFS(older)))
			}
			flags := []string{"--data", config.DataDir, "--postgres", config.Postgres}
			for _, command := range [][]string{{"dev", "--listen", "127.0.0.1:0"}, {"gc"}, {"rebuild"}, {"verify"}} {
				wantRefused(t, "older copy: the "+part, append(command, flags...)...)
			}
			bintest.Run(t, append([]string{"rebuild", "--accept-older-copy"}, flags...)...)
			wantRefused(t, "removals are paused", append([]string{"gc"}, flags...)...)
			s.Resume()
			deposit(s, ann, "third")
		})
	}
}

func TestALostKeyIsNeverReplaced(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	stale := s.AnotherNode() // its writer knows the box as it was before any message
	stale.As(tokens.Admin, "records").Do(http.MethodPut, "/admin/v1"+inBox(ann, ""), "").Want(http.StatusCreated)
	first := deposit(s, ann, "first")
	for range 4 { // so that the newest events seal nothing
		for _, method := range []string{http.MethodPut, http.MethodDelete} {
			s.As(tokens.User, ann).Do(method, storetest.Box(ann)+"/objects/"+first+"/flags/%5CSeen", "")
		}
	}
	keys := s.Config.Storage.DataDir + "/blobs/keys/boxes"
	check(t, os.Rename(keys, keys+".away"))
	s.Storage.Keys.ForgetAll()
	stale.Storage.Keys.ForgetAll()
	stale.As(tokens.User, ann).Do(http.MethodPost, storetest.Box(ann)+"/objects", `{"object":{}}`).Want(http.StatusServiceUnavailable)
	stale.Stop()
	refused := s.As(tokens.User, ann).Do(http.MethodPost, storetest.Box(ann)+"/objects", `{"object":{}}`).Want(http.StatusServiceUnavailable)
	if !strings.Contains(string(refused.Body), "key of this box is missing") {
		t.Errorf("got %s, want the missing key named", refused.Body)
	}
	s.Stop()
	if _, err := app.OpenStorage(t.Context(), s.Config.Storage, app.OpenOrCreate); !errors.Is(err, identity.ErrNoContentKeys) {
		t.Fatalf("start: got %v, want %v", err, identity.ErrNoContentKeys)
	}
	check(t, os.Rename(keys+".away", keys))
	s.Resume()
	deposit(s, ann, "second")
	wantSound(t, s.Config.Storage)
}

func TestAMislaidKeyStopsARebuildAndAnErasure(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	deposit(s, ann, "first")
	keys, err := filepath.Glob(s.Config.Storage.DataDir + "/blobs/keys/boxes/*/*")
	check(t, err)
	deposit(s, bob, "whose key stays")
	s.Restart() // which waits for every read model
	s.Stop()
	aside := filepath.Join(t.TempDir(), "key")
	check(t, os.Rename(keys[0], aside))
	wantRefused(t, "left as they are", "rebuild", "--data", s.Config.Storage.DataDir, "--postgres", s.Config.Storage.Postgres)
	s.Resume()
	erase := func() storetest.Answer {
		return s.As(tokens.Admin, "records").Do(http.MethodPost, "/admin/v1"+inBox(ann, "/erasure"), `{"reason":"made-up order"}`)
	}
	erase().Want(http.StatusServiceUnavailable)
	check(t, os.Rename(aside, keys[0]))
	erase().Want(http.StatusOK)
}

func TestNothingIsWrittenWhereTheBlobsVolumeWas(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	deposit(s, ann, "first")
	blobs := s.Config.Storage.DataDir + "/blobs"
	check(t, os.Rename(blobs, blobs+".away"))
	check(t, os.MkdirAll(blobs+"/.drafts", 0o700))
	s.As(tokens.User, bob).Do(http.MethodPost, storetest.Box(bob)+"/objects", `{"object":{}}`).Want(http.StatusServiceUnavailable)
	staged, err := s.Storage.Vault.Stage(t.Context(), strings.NewReader(large("file")))
	check(t, err)
	if staged.Commit(t.Context()) == nil {
		t.Error("a payload was stored")
	}
	staged.Discard()
	check(t, os.RemoveAll(blobs))
	check(t, os.Rename(blobs+".away", blobs))
}

// A release that bound no parts could be started on an empty log, and take deposits there.
func TestGCRefusesBlobsWithKeysOfUnknownBoxes(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	deposit(s, ann, "known")
	_, err := s.Storage.Keys.Seal(t.Context(), bob, "2026-01", nil, nil, func() (bool, error) { return false, nil })
	check(t, err)
	gc := []string{"gc", "--data", s.Config.Storage.DataDir, "--postgres", s.Config.Storage.Postgres}
	wantRefused(t, "1 key of boxes that the event log does not know", gc...)
	check(t, s.Guard.Resume(t.Context()))
	bintest.Run(t, gc...)
}

func TestWhatWasNotCheckedIsNoPass(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ sql, want string }{
		"a checkpoint deleted": {`UPDATE audit.events SET actor = 'x'; DELETE FROM projections.checkpoints WHERE name = 'audit'`, "checkpoint was deleted"},
		"a checkpoint reset":   {`UPDATE projections.checkpoints SET position = 0 WHERE name = 'mailbox'`, "checkpoint was deleted or reset"},
		"no tree":              {`DROP SCHEMA proof CASCADE; DELETE FROM projections.checkpoints WHERE name = 'proof'`, "read model proof was not checked"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := storetest.Start(t)
			deposit(s, ann, "evidence")
			s.Restart() // which waits for every read model
			s.StopUnchecked()
			execute(t, s.Config.Storage, c.sql)
			wantRefused(t, c.want, "verify", "--data", s.Config.Storage.DataDir, "--postgres", s.Config.Storage.Postgres)
		})
	}
}
