package collector

import (
	"context"
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
	"mcstore.example/mcstore/internal/storage/vault"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// usesDouble stands in for the read model.
type usesDouble struct {
	catchUp func() error
	used    bool
}

func (u *usesDouble) CatchUp(context.Context) error                   { return u.catchUp() }
func (u *usesDouble) BlobInUse(context.Context, string) (bool, error) { return u.used, nil }

type fixture struct {
	*Collector
	t     *testing.T
	model *usesDouble
	name  string // of a stored payload
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newFixture(t *testing.T) *fixture {
	store, err := blobs.Open(t.Context(), t.TempDir())
	check(t, err)
	master, err := keys.CreateMaster(filepath.Join(t.TempDir(), "master.key"))
	check(t, err)
	ring, err := keys.Open(t.Context(), store, master)
	check(t, err)
	f := &fixture{t: t, model: &usesDouble{catchUp: func() error { return nil }}}
	f.Collector, err = Open(t.Context(), pgtest.Pool(t), vault.New(store, ring), f.model)
	check(t, err)
	t.Cleanup(f.Close)
	staged := f.stage()
	check(t, staged.Commit(t.Context()))
	f.name = staged.Name
	return f
}

func (f *fixture) stage() *vault.Staged {
	staged, err := f.vault.Stage(f.t.Context(), strings.NewReader("floor plan"))
	check(f.t, err)
	f.t.Cleanup(staged.Discard)
	return staged
}

func (f *fixture) pin() Pin {
	pin, err := f.Pin(f.t.Context(), f.name)
	check(f.t, err)
	return pin
}

func (f *fixture) wantStored(when string, want bool) {
	f.t.Helper()
	_, err := f.vault.Stat(f.t.Context(), f.name)
	if got := !errors.Is(err, blobs.ErrNotFound); got != want {
		f.t.Errorf("%s: stored = %v (%v), want %v", when, got, err, want)
	}
}

func (f *fixture) wantAfterCollecting(when string, stored bool) {
	f.t.Helper()
	check(f.t, f.collectLapsed(f.t.Context(), allowed))
	f.wantStored(when, stored)
}

func allowed(context.Context) error { return nil }

func TestPinsKeepABlobUntilTheLastEnds(t *testing.T) {
	f := newFixture(t)
	f.wantAfterCollecting("never pinned here", true)
	first, second := f.pin(), f.pin()
	f.Release(first)
	f.wantAfterCollecting("one pin left", true)
	f.Release(second)
	f.wantAfterCollecting("no pin left", false)
}

func TestOnlyAnAbandonedPinExpires(t *testing.T) {
	f := newFixture(t)
	age := func() {
		_, err := f.pool.Exec(t.Context(), `UPDATE collector.pins SET expires = expires - $1::interval`, pinLifetime)
		check(t, errors.Join(err, f.renew(t.Context())))
	}
	pin := f.pin()
	age()
	f.wantAfterCollecting("renewed", true)
	f.Abandon(pin)
	f.wantAfterCollecting("abandoned", true)
	age()
	f.wantAfterCollecting("expired", false)
}

func TestDeleterWaitsForTheReadModel(t *testing.T) {
	f := newFixture(t)
	f.Release(f.pin())
	stalled := errors.New("stalled")
	f.model.catchUp = func() error { return stalled }
	if err := f.collectLapsed(t.Context(), allowed); !errors.Is(err, stalled) {
		t.Errorf("got %v, want %v", err, stalled)
	}
	f.model.catchUp = func() error {
		f.model.used = true
		return nil
	}
	f.wantAfterCollecting("named by an event that was not yet projected", true)
}

func TestDepositWaitsForTheDeleter(t *testing.T) {
	f := newFixture(t)
	staged, committed := f.stage(), make(chan error, 1)
	// The deposit comes when the deleter has found no pin and has not yet deleted.
	f.model.catchUp = func() error {
		go func() {
			_, err := f.Pin(t.Context(), f.name)
			committed <- errors.Join(err, staged.Commit(t.Context()))
		}()
		for waiting := false; !waiting && len(committed) == 0; time.Sleep(time.Millisecond) {
			err := f.pool.QueryRow(t.Context(), `SELECT EXISTS (SELECT FROM pg_locks WHERE classid = $1::bigint::oid AND NOT granted)`, lockSpace).Scan(&waiting)
			if err != nil {
				return err
			}
		}
		return nil
	}
	deleted, err := f.Collect(t.Context(), f.name)
	if check(t, errors.Join(err, <-committed)); !deleted {
		t.Error("the unused blob was not deleted")
	}
	f.wantStored("after the deposit", true)
}

// Postgres may drop the deleter's lock at any moment, so the deletion must hold a deposit up without it.
func TestDepositWaitsForADeletionThatHoldsNoLock(t *testing.T) {
	f := newFixture(t)
	_, deletion, err := f.recordDeletion(t.Context(), f.name, false)
	check(t, err)
	impatient, cancel := context.WithTimeout(t.Context(), 10*deletionPoll)
	defer cancel()
	if _, err := f.Pin(impatient, f.name); !errors.Is(err, domain.ErrUnavailable) {
		t.Errorf("pinning a blob that is being deleted: got %v, want %v", err, domain.ErrUnavailable)
	}
	check(t, f.delete(t.Context(), f.name, deletion))
	f.pin()
	check(t, f.stage().Commit(t.Context()))
	f.wantAfterCollecting("deposited again", true)
}
