package audit_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/audit"
)

func visit(a audit.Access) string {
	line := fmt.Sprint(a.Actor, " ", a.Outcome, " ", a.Operation)
	if a.Summary != nil {
		line += fmt.Sprint(" x", a.Summary.Count)
	}
	return line
}

func TestAccessLog(t *testing.T) {
	s := storetest.Start(t)
	other := s.AnotherNode()
	id := s.As(tokens.Server, mcdataServer).Deposit(engine, "Gate 4 is closed")
	object, owner := storetest.Box(engine)+"/objects/"+id, s.As(tokens.User, engine)
	visits := func(on *storetest.Store, query string) []string {
		return each(all[audit.Access](t, on.As(tokens.Auditor, inspector), boxPath(engine)+"/access?order=oldest&limit=50&"+query, "entries"), visit)
	}

	t.Run("others' access is there for any node as soon as they have their answer", func(t *testing.T) {
		grantee := s.As(tokens.User, dispatch)
		grantee.Do(http.MethodGet, object, "").Want(http.StatusForbidden)
		must(s.Commands.Grant(t.Context(), ownerOf(engine), domain.AccessGranted{User: ownerOf(dispatch).Box, Access: domain.ReadAccess}))
		grantee.Do(http.MethodGet, object+"/payload?access_token="+grantee.Token, "").Want(http.StatusOK)
		s.As(tokens.Admin, "admin").Do(http.MethodPut, "/admin/v1/boxes/"+url.PathEscape(engine), "").Want(http.StatusOK)
		storetest.NewCaller(t, s.URL, "").Do(http.MethodGet, object, "").Want(http.StatusForbidden)
		equal(t, "entries", visits(other, ""), []string{
			dispatch + " refused getObject", dispatch + " allowed getPayload", "admin allowed createBox", "anonymous refused getObject", inspector + " allowed getAccessLog",
		})
	})

	t.Run("the owner's reads are summarised, and writes left to the timeline", func(t *testing.T) {
		for range 5 {
			owner.Do(http.MethodGet, object, "").Want(http.StatusOK)
		}
		owner.Do(http.MethodPut, object+"/flags/kept", "").Want(http.StatusCreated)
		equal(t, "when the log is read", visits(s, "actor="+engine), []string{engine + " allowed getObject x5"})
		owner.Do(http.MethodPost, storetest.Box(engine)+"/objects/operations/search", "{}").Want(http.StatusOK)
		s.Restart()
		equal(t, "after a shutdown", visits(other, "actor="+engine), []string{engine + " allowed getObject x5", engine + " allowed searchObjects x1"})
	})

	t.Run("a flood of refusals is counted, and hides no other", func(t *testing.T) {
		const flood = 150
		for i := range flood {
			storetest.NewCaller(t, s.URL, "stale").Do(http.MethodGet, storetest.Box(fmt.Sprintf("sip:%d@fire.example", i))+"/objects/%00", "").Want(http.StatusUnauthorized)
		}
		for range 4 {
			s.As(tokens.User, ladder).Do(http.MethodGet, object, "").Want(http.StatusForbidden)
		}
		equal(t, "a known caller", visits(s, "actor="+ladder), []string{ladder + " refused getObject", ladder + " refused getObject x3"})
		entries, counted := all[audit.Access](t, s.As(tokens.Auditor, inspector), "/audit/v1/access?actor=anonymous", "entries"), int64(0)
		for _, a := range entries {
			if counted++; a.Summary != nil {
				counted += a.Summary.Count - 1
			}
		}
		if counted != flood+1 || len(entries) > flood*3/4 {
			t.Errorf("got %d refusals in %d entries, want %d in fewer", counted, len(entries), flood+1)
		}
	})

	t.Run("each run of a node has one chain, without tokens or content", func(t *testing.T) {
		entries := all[audit.Access](t, s.As(tokens.Auditor, inspector), "/audit/v1/access?", "entries")
		streams := slices.Compact(slices.Sorted(slices.Values(each(entries, func(a audit.Access) string { return a.Stream }))))
		equal(t, "streams", len(streams), 3)
		for _, stream := range streams {
			var previous domain.Hash
			for _, stored := range must(s.Storage.Log.Read(t.Context(), stream, 0, eventlog.MaxBatchRecords)) {
				equal(t, "previous", must(journal.Parse(stored)).Previous, previous)
				previous = sha256.Sum256(stored.Data)
				if text := string(stored.Data); !accesslog.IsStream(stream) || strings.Contains(text, "eyJhbGci") || strings.Contains(text, "Gate 4") {
					t.Errorf("got %s, want an access event with no token and no content", text)
				}
			}
		}
	})
}

func TestAccessThatCannotBeRecorded(t *testing.T) {
	s := storetest.StartOnDouble(t)
	object := "/objects/" + s.As(tokens.Server, mcdataServer).Deposit(engine, "Gate 4 is closed") + "/payload"
	auditor := s.As(tokens.Auditor, inspector)

	_, release := s.Double.HoldNextAppend()
	refused := auditor.Do(http.MethodGet, boxPath(engine)+object, "")
	s.As(tokens.User, engine).Do(http.MethodGet, storetest.Box(engine)+object, "").Want(http.StatusOK)
	release()
	refused.Want(http.StatusServiceUnavailable)

	storetest.Eventually(t, "the auditor is served again", func() bool { return auditor.Do(http.MethodGet, boxPath(engine), "").Status == http.StatusOK })
	s.Double.FailAppends(esdbdouble.AbortedAfterCommit)
	auditor.Do(http.MethodGet, boxPath(engine)+"/activity", "") // 200 or 503, as the client finds out or not that it committed
	visits := each(all[audit.Access](t, auditor, boxPath(engine)+"/access?", "entries"), visit)
	for _, once := range []string{inspector + " allowed getActivity", engine + " allowed getPayload x1"} {
		if got := strings.Count(strings.Join(visits, "\n"), once); got != 1 {
			t.Errorf("got %q, want %q once", visits, once)
		}
	}
}
