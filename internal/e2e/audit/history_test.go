package audit_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/audit"
)

const page = "<script>alert(1)</script>"

// story is the history of engine's box, with the revision of each step.
type story struct{ closed, mayday, lunch, copied string }

func tell(t *testing.T, s *storetest.Store) story {
	ctx, owner, server := t.Context(), ownerOf(engine), s.As(tokens.Server, mcdataServer)
	var st story
	st.closed = server.Deposit(engine, "Gate 4 is closed", "From", ladder, "To", engine, "Conversation-ID", "c-1")            // 1, 2
	st.mayday = server.Deposit(engine, "Mayday", "From", ladder, "To", engine, "Conversation-ID", "c-1", "Emergency", "true") // 3
	st.lunch = server.Deposit(engine, page, "From", dispatch, "To", engine)                                                   // 4
	must(s.Commands.Flag(ctx, owner, ids(st.closed), domain.AddFlags(domain.Flags{domain.Seen})))                             // 5
	must(s.Commands.CreateFolder(ctx, owner, domain.FolderByPath(nil), domain.Naming{Name: must(domain.ParseFolderName("Kept"))}, nil))
	kept := domain.FolderByPath(must(domain.ParsePath("/Kept")))                       // 6
	st.copied = must(s.Commands.Copy(ctx, owner, ids(st.closed), kept))[0].ID.String() // 7
	must(s.Commands.Delete(ctx, owner, ids(st.mayday)))                                // 8
	if err := s.Commands.RecordReceipts(ctx, owner, ids(st.closed)[0], []domain.Receipt{{By: dispatch, Type: "delivered"}}); err != nil {
		t.Fatal(err) // 9
	}
	return st
}

func TestHistory(t *testing.T) {
	s := storetest.Start(t, limitReviewer)
	st, box := tell(t, s), boxPath(engine)
	auditor := s.As(tokens.Auditor, inspector)
	events := all[audit.Event](t, auditor, box+"/timeline?limit=4", "events")
	timeOf := func(revision int) string { return events[revision-1].Time.Format(time.RFC3339Nano) }

	t.Run("the timeline is the chain", func(t *testing.T) {
		equal(t, "types", strings.Join(each(events, func(e audit.Event) string { return e.Type }), " "),
			"BoxCreated ObjectStored ObjectStored ObjectStored ObjectsFlagged FolderCreated ObjectsCopied ObjectsDeleted ReceiptsRecorded")
		for i, e := range events[1:] {
			equal(t, "previous", e.Previous, events[i].Hash)
		}
		equal(t, "receipts", each(events[8].Receipts, func(r domain.Receipt) string { return r.By }), []string{dispatch})
	})

	t.Run("timeline filters", func(t *testing.T) {
		elsewhere := events[4].Time.In(time.FixedZone("", 3600)).Format(time.RFC3339Nano) // its + is not escaped
		for filter, want := range map[string][]uint64{
			"order=NEWEST":                                    {9, 8, 7, 6, 5, 4, 3, 2, 1},
			"type=objectsdeleted,FolderCreated":               {6, 8},
			"actor=SIP:engine-4@FIRE.example":                 {5, 6, 7, 8, 9},
			"object=" + st.closed:                             {2, 5, 9},
			"conversation=C-1":                                {2, 3, 5, 7, 8, 9},
			"conversation=c-1&type=ObjectStored&order=newest": {3, 2},
			"conversation=c-1&object=" + st.lunch:             nil,
			"from=" + elsewhere + "&until=" + timeOf(8):       {5, 6, 7},
			"object=" + st.closed + "&actor=" + engine:        {5, 9},
			"until=2001-01-01T00:00:00Z":                      nil,
		} {
			got := all[audit.Event](t, auditor, box+"/timeline?limit=2&"+filter, "events")
			equal(t, filter, each(got, func(e audit.Event) uint64 { return e.Revision }), want)
		}
	})

	t.Run("the box as it was", func(t *testing.T) {
		for query, want := range map[string][]string{
			"at=0":                                nil,
			"at=2001-01-01T00:00:00Z":             nil,
			"at=3":                                {"Mayday", "Gate 4 is closed"},
			"at=" + timeOf(3):                     {"Mayday", "Gate 4 is closed"},
			"at=&order=oldest":                    {"Gate 4 is closed", "Mayday (deleted)", page, "Gate 4 is closed"},
			"at=9999-01-01T00:00:00Z&asSeen=true": {"Gate 4 is closed", page, "Gate 4 is closed"},
		} {
			equal(t, query, each(all[audit.Object](t, auditor, box+"/state?limit=1&"+query, "objects"), said), want)
		}
		folders := get[audit.State](t, auditor, box+"/state?counts=true").Folders
		equal(t, "folders", each(folders, func(f audit.Folder) string { return fmt.Sprint(f.Path, *f.Counts) }), []string{"/{0 0 0}", "/Inbox{2 1 1}", "/Kept{1 0 0}"})
		kept := get[audit.State](t, auditor, box+"/state?folder="+folders[2].ID.String()).Objects
		equal(t, "in /Kept", each(kept, func(o audit.Object) string { return o.ID.String() }), []string{st.copied})
		equal(t, "flags at 4", get[audit.Object](t, auditor, box+"/objects/"+st.closed+"?at=4").Flags, []string{})
		equal(t, "flags at 5", get[audit.Object](t, auditor, box+"/objects/"+st.closed+"?at=5").Flags, []string{`\Seen`})
	})

	t.Run("payloads", func(t *testing.T) {
		equal(t, "a deleted payload", string(auditor.Do(http.MethodGet, box+"/objects/"+st.mayday+"/payload", "").Want(http.StatusOK).Body), "Mayday")
		auditor.Do(http.MethodGet, box+"/objects/"+st.mayday+"/payload?at=2", "").Want(http.StatusNotFound)
		part := auditor.Do(http.MethodGet, box+"/objects/"+st.lunch+"/payloadParts/1?at=4", "", "Range", "bytes=0-7").Want(http.StatusPartialContent)
		equal(t, "a range of markup", []string{string(part.Body), part.Header.Get("Content-Disposition"), part.Header.Get("Content-Security-Policy")},
			[]string{"<script>", "attachment", "sandbox; default-src 'none'"})
	})

	t.Run("conversations", func(t *testing.T) {
		summary := func(c audit.Conversation) string {
			return fmt.Sprint(c.Name, "|", c.Messages, c.Emergency, "|", said(c.Latest))
		}
		parties := dispatch + " " + engine
		equal(t, "now", each(all[audit.Conversation](t, auditor, box+"/conversations?limit=1", "conversations"), summary),
			[]string{parties + "|1 false|" + page, "c-1|2 true|Mayday (deleted)"})
		equal(t, "at 2", each(all[audit.Conversation](t, auditor, box+"/conversations?at=2", "conversations"), summary), []string{"c-1|1 false|Gate 4 is closed"})
		server := s.As(tokens.Server, mcdataServer)
		for _, name := range []string{"a", "b", "a", "c", "b", "a"} {
			server.Deposit(ladder, "interleaved", "Conversation-ID", name)
		}
		equal(t, "interleaved", each(all[audit.Conversation](t, auditor, boxPath(ladder)+"/conversations?limit=1", "conversations"), summary),
			[]string{"a|3 false|interleaved", "b|2 false|interleaved", "c|1 false|interleaved"})
		thread := all[audit.Object](t, auditor, box+"/thread?limit=1&conversation=c-1", "objects")
		equal(t, "thread", each(thread, said), []string{"Gate 4 is closed", "Mayday (deleted)"})
		equal(t, "emergency marks", each(thread, func(o audit.Object) bool { return o.Message.Emergency }), []bool{false, true})
		equal(t, "thread of two parties", each(all[audit.Object](t, auditor, box+"/thread?conversation="+url.QueryEscape(parties), "objects"), said), []string{page})
	})

	t.Run("activity", func(t *testing.T) {
		for _, query := range []string{"", "buckets=1", "from=1901-01-01T00:00:00Z&until=9999-01-01T00:00:00Z&buckets=7"} {
			var sum audit.Bucket
			for _, b := range get[audit.Activity](t, auditor, box+"/activity?"+query).Buckets {
				sum = audit.Bucket{Events: sum.Events + b.Events, Messages: sum.Messages + b.Messages, Emergencies: sum.Emergencies + b.Emergencies, Revision: b.Revision}
			}
			equal(t, query, sum, audit.Bucket{Events: 9, Messages: 3, Emergencies: 1, Revision: 9})
		}
	})

	t.Run("bad input names its cause", func(t *testing.T) {
		timelineCursor := get[audit.Timeline](t, auditor, box+"/timeline?limit=1").Cursor
		for target, cause := range map[string]string{
			"/state?at=yesterday":             "neither a revision nor a time",
			"/state?at=10":                    "only at revision 9",
			"/state?folder=Inbox":             "folder",
			"/state?cursor=" + timelineCursor: "cursor",
			"/timeline?type=Nonsense":         "ObjectStored",
			"/timeline?actor=%00":             "actor",
			"/timeline?limit=-1":              "limit",
			"/timeline?from=2026-01-01":       "from",
			"/difference?from=5&to=4":         "is after",
			"/difference":                     "from",
			"/thread?conversation=%ff":        "conversation",
			"/access?outcome=maybe":           "outcome",
		} {
			if body := auditor.Do(http.MethodGet, box+target, "").Want(http.StatusBadRequest).Body; !strings.Contains(string(body), cause) {
				t.Errorf("%s: got %s, want %q in it", target, body, cause)
			}
		}
		auditor.Do(http.MethodGet, boxPath("sip:nobody@fire.example")+"/timeline", "").Want(http.StatusNotFound)
	})

	t.Run("scope", func(t *testing.T) {
		s.As(tokens.Server, mcdataServer).Deposit(ladder, "elsewhere")
		name := func(b audit.Box) string { return b.ID.String() }
		limited := s.As(tokens.Auditor, reviewer)
		equal(t, "all boxes", each(all[audit.Box](t, auditor, "/audit/v1/boxes?limit=1", "boxes"), name), []string{engine, ladder})
		equal(t, "by a piece", each(all[audit.Box](t, auditor, "/audit/v1/boxes?contains=LADDER", "boxes"), name), []string{ladder})
		equal(t, "by a pattern character", each(all[audit.Box](t, auditor, "/audit/v1/boxes?contains=%25", "boxes"), name), nil)
		equal(t, "in scope", each(all[audit.Box](t, limited, "/audit/v1/boxes?", "boxes"), name), []string{engine})
		limited.Do(http.MethodGet, boxPath(ladder)+"/state", "").Want(http.StatusForbidden)
		limited.Do(http.MethodGet, "/audit/v1/access", "").Want(http.StatusForbidden)
		s.As(tokens.User, engine).Do(http.MethodGet, box+"/state", "").Want(http.StatusForbidden)
		s.As(tokens.Admin, "admin").Do(http.MethodGet, "/audit/v1/search", "").Want(http.StatusForbidden)
	})

	t.Run("a rebuild gives the same answers", func(t *testing.T) {
		answers := func() []string {
			return each([]string{"/timeline", "/state?counts=true", "/difference?from=3", "/conversations", "/activity", "/access?actor=admin", "/access?outcome=refused"},
				func(target string) string {
					return string(auditor.Do(http.MethodGet, box+target, "").Want(http.StatusOK).Body)
				})
		}
		before := answers()
		s.Rebuild()
		equal(t, "answers", answers(), before)
	})
}
