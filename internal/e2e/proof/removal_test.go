package proof_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestErasedContentIsNoFaultAndInNoBundle(t *testing.T) {
	s := storetest.Start(t)
	user := s.As(tokens.User, ann)
	described := []string{"Date", "2026-03-01T12:00:00Z", "Conversation-ID", "c1", "Emergency", "true"}
	deleted := deposit(s, ann, "erased text", described...)
	read := deposit(s, ann, large("erased file"), described...)
	user.Do(http.MethodPut, storetest.Box(ann)+"/objects/"+read+"/flags/%5CSeen", "")
	user.Do(http.MethodDelete, storetest.Box(ann)+"/objects/"+deleted, "").Want(http.StatusNoContent)
	kept := checkpointOf(t, s)
	erase(s, ann)
	deposit(s, ann, "a new start")

	if report := wantSound(t, s.Config.Storage, kept); report.Removed != 2 || report.Sealed != 1 {
		t.Errorf("got %+v, want the content of two events removed and of one whole", report)
	}
	got, members := exported(t, s, ann, "")
	if got.Withheld != 2 || got.Payloads != 1 || strings.Contains(fmt.Sprint(members), "erased text") {
		t.Errorf("got %+v, want only the content that came after the erasure", got)
	}
}

func TestRemovedContentIsInNoBundleWhileItsKeyLives(t *testing.T) {
	s := storetest.Start(t)
	deposit(s, ann, large("lapsed"))
	deposit(s, ann, "kept")
	box, err := domain.ParseMCDataID(ann)
	check(t, err)
	head, err := s.Mailbox.Head(t.Context(), box)
	check(t, err)
	// Retention of part of a month, which cannot be waited for here.
	removal := domain.RetentionApplied{Last: 2, Days: 1, Oldest: head.Time}
	entry, err := s.Storage.Journal.Encode(t.Context(), domain.NewBox(box, domain.Limits{}, head).Next(head.Time, domain.StoreActor("retention"), removal))
	check(t, err)
	position, err := s.Storage.Journal.Append(t.Context(), box, head.Revision, []domain.Entry{entry})
	check(t, err)
	check(t, s.Mailbox.Await(t.Context(), position))

	got, members := exported(t, s, ann, "")
	if got.Withheld != 1 || got.Payloads != 1 || strings.Contains(fmt.Sprint(members), "lapsed") {
		t.Errorf("got %+v, want the first message left out", got)
	}

	s.Restart() // which finishes the removal
	storetest.Eventually(t, "the blob is gone", func() bool {
		for _, err := range s.Storage.Vault.List(t.Context()) {
			check(t, err)
			return false
		}
		return true
	})
	checkpointOf(t, s)
	if report := verdict(t, s.Config.Storage); len(report.Faults) > 0 || report.Removed != 1 || report.Sealed != 1 {
		t.Errorf("got %+v, want no fault, with the content of one event removed", report)
	}
	backUp(t, s.Config.Storage)
}
