package audit_test

import (
	"net/http"
	"strings"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/audit"
)

// happen appends an event to engine's box, without any work that a command would do around it.
func happen(t *testing.T, s *storetest.Store, event func(next uint64) domain.Event) {
	ctx, box := t.Context(), ownerOf(engine).Box
	head := must(s.Mailbox.Head(ctx, box))
	record := domain.Record{
		Box: box, Revision: head.Revision + 1, Time: head.Time, Actor: domain.StoreActor("test"), Previous: head.Hash,
		Event: event(head.Revision + 1), Key: head.Time.Format("2006-01"),
	}
	position := must(s.Storage.Journal.Append(ctx, box, head.Revision, []domain.Entry{must(s.Storage.Journal.Encode(ctx, record))}))
	if err := s.Mailbox.Await(ctx, position); err != nil {
		t.Fatal(err)
	}
}

func TestRemovedContentIsShownToNobodyWhileItsKeyExists(t *testing.T) {
	s := storetest.Start(t)
	st, box, auditor := tell(t, s), boxPath(engine), s.As(tokens.Auditor, inspector)
	s.As(tokens.Server, mcdataServer).Deposit(engine, "Gate 4 is open", "Conversation-ID", "c-1")
	happen(t, s, func(uint64) domain.Event { return domain.RetentionApplied{Last: 9, Days: 1} })

	check := func() {
		for _, target := range []string{"/state?at=9", "/difference?from=0", "/timeline", "/conversations?at=9", "/thread?conversation=c-1", "/objects/" + st.copied} {
			body := string(auditor.Do(http.MethodGet, box+target, "").Want(http.StatusOK).Body)
			for _, secret := range []string{"closed", "Mayday", ladder, dispatch} {
				if strings.Contains(body, secret) {
					t.Errorf("%s: got %s, want no %q", target, body, secret)
				}
			}
		}
		auditor.Do(http.MethodGet, box+"/objects/"+st.mayday+"/payload?at=3", "").Want(http.StatusNotFound)
		equal(t, "state", each(all[audit.Object](t, auditor, box+"/state?at=3", "objects"), said), []string{"(removed)", "(removed)"})
		equal(t, "search", each(all[audit.Object](t, auditor, "/audit/v1/search?", "objects"), said), []string{"Gate 4 is open"})
		equal(t, "events of the conversation", len(all[audit.Event](t, auditor, box+"/timeline?conversation=c-1", "events")), 1)
		equal(t, "emergencies", get[audit.Activity](t, auditor, box+"/activity?buckets=1").Buckets[0].Emergencies, 0)
	}
	check()
	s.Rebuild()
	check()
}

func TestAnObjectWhoseFileArrivesLater(t *testing.T) {
	s := storetest.Start(t)
	id, auditor := s.As(tokens.Server, mcdataServer).Deposit(engine, "plan to follow", "Conversation-ID", "c-1"), s.As(tokens.Auditor, inspector)
	was := must(s.Mailbox.Object(t.Context(), ownerOf(engine).Box, ids(id)[0]))
	happen(t, s, func(uint64) domain.Event { return domain.FetchAbandoned{Object: was.ID, Reason: "file-refused"} })
	happen(t, s, func(next uint64) domain.Event {
		content, object := was.Content.WithPart(0, domain.Part{ContentType: "text/plain", Body: domain.InlineBody([]byte("plan of level 2"))}), was.Object
		object.ContentAt, object.Size = next, content.Payload.Size()
		return domain.FilesStored{Object: object, WasContentAt: was.ContentAt, WasSize: was.Size, Content: &content}
	})
	box := boxPath(engine)
	equal(t, "its events", each(all[audit.Event](t, auditor, box+"/timeline?object="+id, "events"), func(e audit.Event) string { return e.Type }),
		[]string{"ObjectStored", "FetchAbandoned", "FilesStored"})
	for at, want := range map[string]string{"3": "plan to follow", "4": "plan of level 2"} {
		equal(t, "its payload at "+at, string(auditor.Do(http.MethodGet, box+"/objects/"+id+"/payload?at="+at, "").Want(http.StatusOK).Body), want)
	}
	for _, target := range []string{"/audit/v1/search?text=plan", box + "/thread?conversation=c-1"} {
		equal(t, target, each(all[audit.Object](t, auditor, target, "objects"), said), []string{"plan of level 2"})
	}
}
