package proof_test

import (
	"crypto/sha256"
	"encoding/csv"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/mailbox"
)

type proofAnswer struct {
	Event, Checkpoint string
	Index             int64
	Proof             []tlog.Hash
}

func wantConsistent(t *testing.T, s *storetest.Store, earlier merkle.Checkpoint) {
	t.Helper()
	answer := auditJSON[proofAnswer](t, s, fmt.Sprint("/consistency?from=", earlier.Size))
	later, err := keyOf(t, s).OpenCheckpoint([]byte(answer.Checkpoint))
	check(t, err)
	if err := tlog.CheckTree(answer.Proof, later.Size, later.Root, earlier.Size, earlier.Root); err != nil {
		t.Errorf("from %d events to %d: %v", earlier.Size, later.Size, err)
	}
}

func TestProofsHoldAcrossNodesTilesAndRebuilds(t *testing.T) {
	storetest.OnEachLog(t, func(t *testing.T, s *storetest.Store) {
		other := s.AnotherNode()
		deposit(s, ann, large("first"))
		earlier := checkpointOf(t, other)
		var writers sync.WaitGroup
		for i, node := range []*storetest.Store{s, other} {
			writers.Go(func() { storeMany(t, node.Commands, []string{ann, bob}[i], 150) })
		}
		wantSound(t, s.Config.Storage, earlier) // beside the writers
		writers.Wait()
		wantConsistent(t, other, earlier)

		key, now := keyOf(t, s), checkpointOf(t, s)
		for _, revision := range []int{1, 77, 151} {
			in := auditJSON[proofAnswer](t, s, inBox(bob, fmt.Sprintf("/inclusion?revision=%d&size=%d", revision, now.Size)))
			err := tlog.CheckRecord(in.Proof, now.Size, now.Root, in.Index, tlog.RecordHash([]byte(in.Event)))
			if err != nil || in.Checkpoint != string(now.Signed) || !strings.Contains(in.Event, fmt.Sprintf(`"revision":%d,`, revision)) {
				t.Errorf("event %d: got %+v, %v; want it proved in %q", revision, in, err, now.Signed)
			}
		}
		other.Stop()
		s.Rebuild()
		if got := keyOf(t, s); got.String() != key.String() {
			t.Errorf("got the key %s after a rebuild, want %s", got, key)
		}
		wantConsistent(t, s, now)
		if report := wantSound(t, s.Config.Storage, earlier, now); report.Sealed != 301 || report.Blobs != 1 {
			t.Errorf("got %+v, want 301 contents and 1 blob checked", report)
		}
	})
}

func storeMany(t testing.TB, service *commands.Service, box string, count int) {
	id, err := domain.ParseMCDataID(box)
	check(t, err)
	var writers sync.WaitGroup
	for range count {
		writers.Go(func() {
			if _, err := service.Deposit(t.Context(), commands.Target{Box: id, Actor: domain.StoreActor("test")}, service.NewUpload(), commands.Deposit{}); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
}

func TestEventsWithOneTimestampRaiseNoAlarm(t *testing.T) {
	s := storetest.Start(t)
	moment := time.Now().Add(domain.ClockTolerance).Truncate(time.Second)
	frozen := commands.New(commands.Config{
		Journal: s.Storage.Journal, ReadModel: readModel{s.Mailbox, mailbox.NewJobs(s.Storage.Pool)}, Limits: domain.DefaultLimits(), Now: func() time.Time { return moment },
	})
	storeMany(t, frozen, ann, 100)
	frozen.Close()
	s.Restart()
	deposit(s, ann, "from a clock that is behind")

	if got := auditJSON[chainCheck](t, s, inBox(ann, "/chain")); !got.Verified || got.Events != 102 {
		t.Errorf("got %+v, want 102 events that verify", got)
	}
	at := url.QueryEscape(moment.Format(time.RFC3339))
	for query, want := range map[string]uint64{"": 102, "?from=" + at: 102, "?until=" + at: 0} {
		if got, _ := exported(t, s, ann, query); got.Events != want {
			t.Errorf("export%s: got %d events, want %d", query, got.Events, want)
		}
	}
	wantSound(t, s.Config.Storage)

	execute(t, s.Config.Storage, unlock, alter(ann, 57))
	if got := auditJSON[chainCheck](t, s, inBox(ann, "/chain")); got.Verified || got.Fault.Revision != 57 {
		t.Errorf("got %+v, want a fault in event 57", got)
	}
	wantFirstFault(t, verdict(t, s.Config.Storage), "event 57 of box-"+ann)
	request, err := http.NewRequest(http.MethodGet, s.URL+"/audit/v1"+inBox(ann, "/export"), nil)
	check(t, err)
	request.Header.Set("Authorization", "Bearer "+s.Token(tokens.Auditor, "inspector"))
	if response, err := http.DefaultClient.Do(request); err == nil {
		defer response.Body.Close()
		if _, err := io.Copy(io.Discard, response.Body); err == nil && response.StatusCode == http.StatusOK {
			t.Error("got a whole bundle of altered history, want a refusal or a cut connection")
		}
	}
	s.StopUnchecked()
}

func TestBundles(t *testing.T) {
	s := storetest.Start(t)
	mark := func() string {
		defer time.Sleep(time.Millisecond) // events are timed to the microsecond
		time.Sleep(time.Millisecond)
		return url.QueryEscape(time.Now().Format(time.RFC3339Nano))
	}
	old := deposit(s, ann, large("referred to"))
	deposit(s, ann, "just before the period")
	from := mark()
	deposit(s, ann, `=1+1<script>alert(1)</script>`, "From", `@"><img src=x>`, "Emergency", "true")
	deposit(s, bob, "another box")
	s.As(tokens.User, ann).Do(http.MethodDelete, storetest.Box(ann)+"/objects/"+old, "").Want(http.StatusNoContent)
	until := mark()
	deposit(s, ann, "just after the period")

	t.Run("a period has its events, what they refer to, and no other content", func(t *testing.T) {
		got, members := exported(t, s, ann, "?from="+from+"&until="+until)
		if got.First != 4 || got.Last != 5 || got.Head != 6 || got.Earlier != 1 || got.Payloads != 2 || got.By != "inspector" {
			t.Errorf("got %+v, want events 4 and 5 of 6, one earlier one and two payloads, by inspector", got)
		}
		if name := fmt.Sprintf("payloads/%x.txt", sha256.Sum256([]byte(large("referred to")))); members[name] != large("referred to") {
			t.Errorf("%s: got %.40q, want the deleted message", name, members[name])
		}
		if all := fmt.Sprint(members); strings.Contains(all, "just ") || strings.Contains(all, bob) || strings.Count(members["events.jsonl"], `"plaintext"`) != 2 {
			t.Error("the bundle has content from outside the period")
		}
	})
	t.Run("users' text stays text", func(t *testing.T) {
		_, members := exported(t, s, ann, "")
		if report := members["report.html"]; strings.Contains(report, "<script") || strings.Contains(report, "<img") || !strings.Contains(report, "&lt;script&gt;alert(1)") {
			t.Errorf("got the report %s, want the markup escaped", report)
		}
		rows, err := csv.NewReader(strings.NewReader(members["events.csv"])).ReadAll()
		check(t, err)
		if len(rows) != 7 || !slices.Contains(rows[4], `'=1+1<script>alert(1)</script>`) || !slices.Contains(rows[4], `'@"><img src=x>`) {
			t.Errorf("got %.60q, want 7 rows, and formulas disarmed in event 4", rows)
		}
	})
	t.Run("a period after the last event is empty", func(t *testing.T) {
		if got, _ := exported(t, s, ann, "?from="+mark()); got.Events != 0 || got.Payloads != 0 {
			t.Errorf("got %+v, want nothing", got)
		}
	})
	t.Run("bad requests", func(t *testing.T) {
		for path, status := range map[string]int{
			inBox(ann, "/export?from=soon"):                        http.StatusBadRequest,
			inBox(ann, "/export?from="+until+"&until="+from):       http.StatusBadRequest,
			inBox("sip:nobody@mc.example", "/export"):              http.StatusNotFound,
			inBox("sip:nobody@mc.example", "/chain"):               http.StatusNotFound,
			inBox(ann, "/inclusion?revision=7"):                    http.StatusNotFound,
			inBox(ann, "/inclusion?revision=18446744073709551615"): http.StatusNotFound,
			inBox(ann, "/inclusion?revision=0"):                    http.StatusBadRequest,
			inBox(ann, "/inclusion?revision=6&size=1"):             http.StatusBadRequest,
			"/consistency":                     http.StatusBadRequest,
			"/consistency?from=1000000":        http.StatusBadRequest,
			"/consistency?from=1&size=1000000": http.StatusBadRequest,
		} {
			if got := audit(s, path); got.Status != status {
				t.Errorf("%s: got %d %s, want %d", path, got.Status, got.Body, status)
			}
		}
	})
	t.Run("only auditors get content", func(t *testing.T) {
		for _, role := range []tokens.Role{tokens.User, tokens.Server, tokens.Admin} {
			for _, path := range []string{"/export", "/inclusion?revision=1", "/chain"} {
				if got := s.As(role, ann).Do(http.MethodGet, "/audit/v1"+inBox(ann, path), ""); got.Status != http.StatusForbidden {
					t.Errorf("%s as %s: got %d, want 403", path, role, got.Status)
				}
			}
		}
	})
}

type readModel struct {
	*mailbox.Reader
	*mailbox.Jobs
}
