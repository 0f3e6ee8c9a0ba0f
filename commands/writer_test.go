package commands_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

var target = commands.Target{Box: must(domain.ParseMCDataID("sip:engine-4@fire.example")), Actor: domain.Actor{ID: "test", Role: "server"}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func saying(text string) commands.Deposit {
	return commands.Deposit{Content: domain.Content{Attributes: domain.Attributes{}.With("Subject", text)}}
}

func deposit(t *testing.T, s *storetest.Store, deposits ...commands.Deposit) []commands.ObjectResult {
	upload := s.Commands.NewUpload()
	defer upload.Close()
	return must(s.Commands.DepositAll(t.Context(), target, upload, deposits))
}

func wantRevision(t *testing.T, s *storetest.Store, want uint64) {
	t.Helper()
	if got, err := s.Mailbox.Box(t.Context(), target.Box); err != nil || got.Revision != want {
		t.Errorf("the box is at revision %d (%v), want %d", got.Revision, err, want)
	}
}

func TestWaitingCommandsSeeEachOther(t *testing.T) {
	s := storetest.Start(t)
	first, other, lost := saying("a"), saying("b"), saying("c")
	first.IdempotencyKey, other.IdempotencyKey, lost.Folder = "k", "k", domain.FolderByID(1)

	got := deposit(t, s, lost, first, first, other, saying("d"))
	for i, want := range []error{domain.ErrNoParent, nil, nil, domain.ErrKeyReused, nil} {
		if !errors.Is(got[i].Err, want) {
			t.Errorf("deposit %d: got %v, want %v", i, got[i].Err, want)
		}
	}
	if got[2].ID != got[1].ID || got[2].Changed || got[4].ID <= got[1].ID {
		t.Errorf("got %+v; want the third to repeat the second, and the fifth to be new", got)
	}
	wantRevision(t, s, 3)
}

func TestCommandsAreCutToFitAnAppend(t *testing.T) {
	roomy := func(c *app.Config) { c.Limits.AttributeBytes = 2 << 20 }
	storetest.OnEachLog(t, func(t *testing.T, s *storetest.Store) {
		large, tooLarge := saying(strings.Repeat(" ", 300<<10)), saying(strings.Repeat(" ", 1<<20))
		for i, got := range deposit(t, s, large, large, large, tooLarge, large) {
			if refused := errors.Is(got.Err, domain.ErrTooLarge); refused != (i == 3) || !refused && got.Err != nil {
				t.Errorf("deposit %d: got %v; want only deposit 3 refused, as too large", i, got.Err)
			}
		}
		wantRevision(t, s, 5)
	}, roomy)
}

// A decision that appends nothing is not checked by the expected revision.
func TestACachedHeadNeverAnswersForAnotherNode(t *testing.T) {
	a := storetest.Start(t)
	b := a.AnotherNode()
	root, ops := domain.FolderByPath(nil), domain.Naming{Name: must(domain.ParseFolderName("ops"))}
	made := must(a.Commands.CreateFolder(t.Context(), target, root, ops, nil))

	if err := b.Commands.DeleteFolder(t.Context(), target, domain.FolderByID(made.ID)); err != nil {
		t.Fatal(err)
	}
	if _, err := a.Commands.CreateFolder(t.Context(), target, root, ops, nil); err != nil {
		t.Errorf("creating a folder that the other node deleted: %v", err)
	}
	must(b.Commands.RenameFolder(t.Context(), target, domain.FolderByPath(domain.Path{ops.Name}), must(domain.ParseFolderName("done"))))
	if _, err := a.Commands.RenameFolder(t.Context(), target, domain.FolderByPath(domain.Path{ops.Name}), ops.Name); !errors.Is(err, domain.ErrNoFolder) {
		t.Errorf("renaming a folder that the other node renamed: got %v, want %v", err, domain.ErrNoFolder)
	}
}

func TestRacingNodesLoseNothing(t *testing.T) {
	storetest.OnEachLog(t, func(t *testing.T, a *storetest.Store) {
		nodes := []*storetest.Store{a, a.AnotherNode()}
		id := deposit(t, a, saying("flag me"))[0].ID
		const racers = 16
		var racing sync.WaitGroup
		for i := range racers {
			racing.Go(func() {
				flags := must(domain.ParseFlags([]string{fmt.Sprint("flag", i)}))
				if _, err := nodes[i%2].Commands.Flag(t.Context(), target, []domain.ObjectID{id}, domain.AddFlags(flags)); err != nil {
					t.Errorf("racer %d: %v", i, err)
				}
				if seen, err := nodes[1-i%2].Mailbox.Object(t.Context(), target.Box, id); err != nil || !seen.Flags.Has(flags[0]) {
					t.Errorf("the other node shows %v (%v), want %v among them", seen.Flags, err, flags)
				}
			})
		}
		racing.Wait()
		wantRevision(t, a, 2+racers)
	})
}

func TestAnUnknownOutcomeIsResentNotRedecided(t *testing.T) {
	s := storetest.StartOnDouble(t)
	// More faults than the log's own retries, so that the journal has to resend too.
	s.Double.FailAppends(esdbdouble.AbortedAfterCommit, esdbdouble.AbortedBeforeCommit, esdbdouble.AbortedBeforeCommit, esdbdouble.AbortedBeforeCommit)
	if got := deposit(t, s, saying("once"))[0]; got.Err != nil || s.Double.PendingFaults() != 0 {
		t.Fatalf("got %v with %d faults to come, want success and none", got.Err, s.Double.PendingFaults())
	}
	wantRevision(t, s, 2)
}

func TestAClosedServiceRefuses(t *testing.T) {
	s := storetest.Start(t)
	s.Commands.Close()
	if _, err := s.Commands.CreateBox(t.Context(), target); !errors.Is(err, domain.ErrUnavailable) {
		t.Errorf("got %v, want %v", err, domain.ErrUnavailable)
	}
}
