package console_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/evidence/bundle"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/audit"
)

const emergency = "Gas cylinders in shed 2"

func TestPages(t *testing.T) {
	t.Parallel()
	s := startWithDemo(t)
	for _, test := range []struct {
		name string
		run  func(*testing.T, *storetest.Store)
	}{
		{"replay", testReplay},
		{"search", testSearch},
		{"roles", testRoles},
		{"every view is recorded", testRecording},
		{"files", testFiles},
		{"a broken chain", testBrokenChain},
		{"bad input", testBadInput},
		{"nothing in an address is ignored", testParameters},
		{"long threads", testPaging},
		{"forged forms", testForgedForms},
		{"grants", testGrants},
		{"holds, retention and erasure", testRemoval},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, s) })
	}
}

func revisionOf(t *testing.T, s *storetest.Store, box string) uint64 {
	t.Helper()
	return must(s.Mailbox.Head(t.Context(), byServer(t, box).Box))(t).Revision
}

// firstEvent is the first of its type in the commander's box.
func firstEvent(t *testing.T, s *storetest.Store, eventType string) audit.Event {
	t.Helper()
	return must(s.Audit.Timeline(t.Context(), byServer(t, commander).Box, audit.TimelineQuery{Types: []string{eventType}}))(t).Events[0]
}

func testReplay(t *testing.T, s *storetest.Store) {
	v, replay := signedIn(t, s, tokens.Auditor, "auditor"), of("replay", commander)
	at := func(revision uint64) string { return fmt.Sprint(replay, "&at=", revision) }
	v.get(replay).want(http.StatusOK, "Legal hold: Made-up inquiry 17", "Latest", "Emergency sip:engine-4", emergency, "Rail isolation", "displayed: "+engine)

	const deletedText, mark = "nothing hazardous", "Deleted from the user"
	deletion := firstEvent(t, s, "ObjectsDeleted")
	inbox := "&folder=" + deletion.Effect.Objects[0].Before.Folder.String()
	v.get(at(deletion.Revision-1)+inbox).want(http.StatusOK, "As it was", deletedText).without(mark, "Rail isolation", "Gate 4 is closed")
	v.get(at(deletion.Revision)+inbox).want(http.StatusOK, "Messages deleted: 1 message", deletedText, mark, "1 deleted")
	v.get(replay+"&time="+deletion.Time.Format("2006-01-02T15:04:05")).want(http.StatusOK, fmt.Sprintf("revision %d of", deletion.Revision))
	v.get(at(firstEvent(t, s, "ObjectStored").Revision)).want(http.StatusOK, "Made-up incident").without("Receipt")
	v.get(replay+"&time=2001-01-01T00:00").want(http.StatusOK, "Before the box was created", "No messages here")

	v.get(of("timeline", commander)).want(http.StatusOK, "Hold placed", "may read until", "Store all group messages", "2 messages to /Rail isolation", "for 3,650 days", `1 message, \Flagged set`)
	v.get(of("timeline", commander)+"&type=HoldPlaced").want(http.StatusOK, "Made-up inquiry 17").without("may read")
	v.get(of("evidence", commander)).want(http.StatusOK, "The chain verifies", fmt.Sprint(revisionOf(t, s, commander), " events"))
}

func testSearch(t *testing.T, s *storetest.Store) {
	v := signedIn(t, s, tokens.Auditor, "searcher")
	v.get("search").want(http.StatusOK, "Start with what you know")
	found := v.get("search?emergency=true").want(http.StatusOK, emergency, "In the box of "+commander, "In the box of "+engine).without("Gate 4")
	v.get(found.find(`href="([^"]+)">Read the conversation`)).want(http.StatusOK, emergency, "Gate 4 is closed")
	v.get(found.find(`href="([^"]+)">Replay its arrival`)).want(http.StatusOK, emergency).without("Gate 4 is closed")
	v.get("search?text=HAZARDOUS").want(http.StatusOK, "Deleted from the user")
	v.get("search?text=unicorn").want(http.StatusOK, "No message matches")
	v.get(of("access", engine)+"&outcome=disclosed").want(http.StatusOK, "searcher", "Search (console)", "emergency: true")
	v.get("boxes?contains=POLICE").want(http.StatusOK, patrol).without(engine)
}

// boxViews are an auditor's pages about the commander's box, by their operations in the access log.
func boxViews(t *testing.T, s *storetest.Store) map[string]string {
	replay := signedIn(t, s, tokens.Auditor, "auditor").get(of("replay", commander))
	return map[string]string{
		"consoleReplay": of("replay", commander), "consoleTimeline": of("timeline", commander), "consoleAccessLog": of("access", commander),
		"consoleCheckChain": of("evidence", commander), "consoleExportEvidence": of("bundle", commander),
		"consolePreviewImage": replay.find(`src="(image[^"]+)"`), "consoleDownloadFile": replay.find(`href="(file[^"]+)"`),
	}
}

var changes = []string{"grant", "revoke", "hold", "release", "retention", "erase"}

func testRoles(t *testing.T, s *storetest.Store) {
	admin, auditor, police := signedIn(t, s, tokens.Admin, "admin"), signedIn(t, s, tokens.Auditor, "auditor"), signedIn(t, s, tokens.Auditor, policeAuditor)
	nobody, before := newVisitor(t, s.URL), revisionOf(t, s, engine)
	for _, view := range boxViews(t, s) {
		for _, v := range []*visitor{admin, police, nobody} {
			v.get(view).want(http.StatusForbidden).without(emergency)
		}
	}
	for _, view := range []string{"boxes", "search?text=gas", "store-access", "key", "checkpoint"} {
		admin.get(view).want(http.StatusForbidden)
		auditor.get(view).want(http.StatusOK)
	}
	admin.get(of("manage", commander)).want(http.StatusOK, "Made-up inquiry 17").without(emergency, "Rail isolation")
	auditor.get("admin").want(http.StatusForbidden)
	auditor.get(of("manage", engine)).want(http.StatusForbidden)
	for _, change := range changes {
		auditor.post(of(change, engine), "name", "case", "reason", "why", "user", patrol, "access", "read", "days", "9", "reviewed", "99", "confirmation", engine).
			want(http.StatusForbidden, "Your role")
	}
	if after := revisionOf(t, s, engine); after != before {
		t.Errorf("an auditor took the box from revision %d to %d", before, after)
	}

	police.get("boxes").want(http.StatusOK, patrol).without(engine)
	police.get("search?text=200").want(http.StatusOK, "In the box of "+patrol).without(emergency)
	police.get("store-access").want(http.StatusForbidden)
	police.get(of("replay", "sip:nobody@fire.example")).want(http.StatusForbidden, "Your role or your scope")
	auditor.get(of("access", commander)+"&outcome=refused").want(http.StatusOK, policeAuditor, "Replay (console)")
	nobody.get("link?token="+s.Token(tokens.User, engine)).want(http.StatusForbidden, "is neither")
	auditor.get("store-access?outcome=refused&actor="+engine).want(http.StatusOK, "Link (console)")
}

func testRecording(t *testing.T, s *storetest.Store) {
	v := signedIn(t, s, tokens.Auditor, "watched")
	for operation, view := range boxViews(t, s) {
		header := v.get(view).want(http.StatusOK).header
		latest := must(s.Audit.Access(t.Context(), byServer(t, commander).Box, audit.AccessQuery{Actor: "watched"}))(t).Entries[0]
		if latest.Operation != operation || latest.Outcome != accesslog.Allowed || latest.Role != "auditor" {
			t.Errorf("after %s the latest entry is %+v, want %s allowed to an auditor", view, latest, operation)
		}
		policy := header.Get("Content-Security-Policy")
		if !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") || header.Get("X-Content-Type-Options") != "nosniff" ||
			(header.Get("Cache-Control") != "no-store" && operation != "consoleDownloadFile") {
			t.Errorf("%s has the headers %v, want a strict policy, no sniffing and no caching", view, header)
		}
	}
}

func testFiles(t *testing.T, s *storetest.Store) {
	const box, drawing = "sip:files@fire.example", `<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>`
	v := signedIn(t, s, tokens.Auditor, "auditor")
	for _, claimed := range []string{"image/svg+xml", "image/png", "text/html"} {
		part := "&part=1&object=" + depositFile(t, s, box, "plan.svg", claimed, drawing, nil)
		v.get(of("image", box) + part).want(http.StatusNotFound).without("<script>")
		saved := v.get(of("file", box) + part).want(http.StatusOK)
		if saved.body != drawing || !strings.HasPrefix(saved.header.Get("Content-Disposition"), "attachment") || !strings.Contains(saved.header.Get("Content-Security-Policy"), "sandbox") {
			t.Errorf("as %s: got %q with %v, want the file as a sandboxed attachment", claimed, saved.body, saved.header)
		}
	}
	if got := v.get(boxViews(t, s)["consolePreviewImage"]); got.header.Get("Content-Type") != "image/png" || !strings.HasPrefix(got.body, "\x89PNG") {
		t.Errorf("the photo came as %v, want a PNG", got.header)
	}
	zipped := strings.NewReader(v.get(of("bundle", commander) + "&from=&until=").want(http.StatusOK).body)
	if _, err := bundle.Verify(zipped, zipped.Size(), must(merkle.ParseKey(v.get("key").body))(t)); err != nil {
		t.Errorf("the bundle does not verify with the key: %v", err)
	}
}

func testBrokenChain(t *testing.T, s *storetest.Store) {
	const swap = `ALTER TABLE log.events DISABLE TRIGGER append_only;
		UPDATE log.events SET data = set_byte(data, position('"actor":"' IN data) + 8, get_byte(data, position('"actor":"' IN data) + 8) # 1)
		WHERE stream = 'box-` + patrol + `' AND revision = 3;
		ALTER TABLE log.events ENABLE TRIGGER append_only`
	v := signedIn(t, s, tokens.Auditor, "auditor")
	v.get(of("evidence", patrol)).want(http.StatusOK, "The chain verifies")
	must(s.Storage.Pool.Exec(t.Context(), swap))(t)
	defer func() { must(s.Storage.Pool.Exec(t.Context(), swap))(t) }()
	v.get(of("evidence", patrol)).want(http.StatusOK, "The chain does not verify", "at revision 3").without("The chain verifies")
}

func testBadInput(t *testing.T, s *storetest.Store) {
	v := signedIn(t, s, tokens.Auditor, "auditor")
	for target, cause := range map[string]string{
		of("replay", "engine"):                                "URI",
		of("replay", engine) + "&at=9999":                     "only at revision",
		of("replay", engine) + "&time=noon":                   "not a time",
		of("replay", engine) + "&cursor=x":                    "Cursor",
		of("timeline", engine) + "&from=May":                  "not a time",
		of("bundle", engine) + "&until=May":                   "not a time",
		"search?from=2026-01-02T00:00&until=2026-01-01T00:00": "end after it begins",
	} {
		v.get(target).want(http.StatusBadRequest, cause)
	}
	v.get(of("replay", "sip:nobody@fire.example")).want(http.StatusNotFound, "no box")
	v.get("no/such/page").want(http.StatusNotFound, "no such page")
	for _, odd := range []string{"\x00", "\xff", strings.Repeat("a", 5000)} {
		for _, target := range []string{
			"boxes?contains=", "search?text=", "search?sender=", "store-access?actor=", "store-access?outcome=", "replay?box=",
			of("replay", engine) + "&conversation=", of("replay", engine) + "&folder=", of("timeline", engine) + "&actor=", of("timeline", engine) + "&type=",
		} {
			if got := v.get(target + url.QueryEscape(odd)); got.status >= http.StatusInternalServerError {
				t.Errorf("%s%.10q: got %d, want an answer or a refusal", target, odd, got.status)
			}
		}
	}
}

func testPaging(t *testing.T, s *storetest.Store) {
	const box = "sip:busy@fire.example"
	server := s.As(tokens.Server, "mcdata-server")
	for i := range 52 {
		server.Deposit(box, fmt.Sprintf("report %02d", i), "From", engine, "To", box)
	}
	v := signedIn(t, s, tokens.Auditor, "auditor")
	latest := v.get(of("replay", box)).want(http.StatusOK, "report 02", "report 51").without("report 01")
	v.get("replay"+latest.find(`href="([^"]+)">Earlier messages`)).want(http.StatusOK, "report 00", "report 01", "Latest messages").without("report 02")
	v.get("timeline"+v.get(of("timeline", box)).find(`rel="next" href="([^"]+)"`)).want(http.StatusOK, "First page", "Box created")
}

func TestTheDemoBackdatesOnlyAStoreWithNoBox(t *testing.T) {
	t.Parallel()
	s, began := storetest.Start(t), time.Now().Add(-time.Second)
	s.As(tokens.Server, "mcdata-server").Deposit(engine, "not part of the demo")
	own := revisionOf(t, s, engine)
	var revisions [2]uint64
	for i := range revisions {
		if err := s.SeedDemo(t.Context()); err != nil {
			t.Fatal(err)
		}
		revisions[i] = revisionOf(t, s, commander)
	}
	if revisions[0] != revisions[1] || revisionOf(t, s, engine) != own {
		t.Errorf("revisions %v, and %d in the box that was there; want no change the second time, and %d", revisions, revisionOf(t, s, engine), own)
	}
	if got := firstEvent(t, s, "BoxCreated").Time; got.Before(began) {
		t.Errorf("the demo began at %v, want no earlier than %v", got, began)
	}
}

func testParameters(t *testing.T, s *storetest.Store) {
	auditor, admin := signedIn(t, s, tokens.Auditor, "auditor"), signedIn(t, s, tokens.Admin, "admin")
	for target, want := range map[string]string{
		of("replay", commander) + "&box=" + engine:              "“box” twice",
		of("timeline", commander) + "&type=BoxCreated&type=x":   "“type” twice",
		of("bundle", commander) + "&conversation=x":             "“conversation”, which this page does not take",
		of("access", commander) + "&Actor=x":                    "“Actor”, which",
		"search?text=gas&box=" + engine:                         "“box”, which",
		"search?text=gas;sender=x":                              "cannot be read",
		"search?text=100%":                                      "cannot be read",
		"search?emergency=maybe":                                "true or false",
		of("replay", commander) + "&at=3&time=2026-03-01T12:00": "both “at” and “time”",
		of("replay", commander) + "&conversation=x&folder=f1":   "both “conversation” and “folder”",
		"boxes?%E2%80%AEx=1":                                    "[U+202E]x",
	} {
		auditor.get(target).want(http.StatusBadRequest, want)
	}
	auditor.get(of("replay", commander)+"&box="+url.QueryEscape(commander)).want(http.StatusOK, emergency)
	auditor.get("search?text=nothing+hazardous&emergency=false").want(http.StatusOK, "In the box of")

	before := revisionOf(t, s, engine)
	admin.post(of("hold", engine)+"&box="+patrol, "name", "case", "reason", "why").want(http.StatusBadRequest, "“box” twice")
	admin.post(of("hold", engine), "name", "case", "reason", "why", "box", patrol).want(http.StatusBadRequest, "The form has “box”")
	admin.post(of("hold", engine), "name", patrol, "reason", "why").want(http.StatusBadRequest, "is an MCData ID")
	if after := revisionOf(t, s, engine); after != before {
		t.Errorf("refused forms took the box from revision %d to %d", before, after)
	}
}
