package audit_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/audit"
)

func TestNoParameterIsIgnored(t *testing.T) {
	s := storetest.Start(t, limitReviewer)
	server, auditor, limited := s.As(tokens.Server, mcdataServer), s.As(tokens.Auditor, inspector), s.As(tokens.Auditor, reviewer)
	owner, admin := s.As(tokens.User, engine), s.As(tokens.Admin, "records")
	object := server.Deposit(engine, "one;two")
	server.Deposit(ladder, "three")
	server.Deposit(dispatch, "four")
	nms, managed := storetest.Box(engine), "/admin/v1/boxes/"+engine

	t.Run("refused by name", func(t *testing.T) {
		for _, tc := range []struct {
			caller             storetest.Caller
			request, body, why string
		}{
			{auditor, "GET /audit/v1/search?sender=a&sender=b", "", "sender"},
			{auditor, "GET /audit/v1/search?sender=a&Sender=b", "", "sender"},
			{auditor, "GET /audit/v1/search?sendr=a", "", "sendr"},
			{auditor, "GET /audit/v1/search?box=" + engine + "&box=", "", "box"},
			{auditor, "GET /audit/v1/search?text=&text=one", "", "text"},
			{auditor, "GET /audit/v1/search?text=100%", "", "text"},
			{auditor, "GET /audit/v1/search?text=one;box=" + ladder, "", "text"},
			{auditor, "GET /audit/v1/search?=one", "", "query"},
			{auditor, "GET " + boxPath(engine) + "/export?conversation=x", "", "conversation"},
			{auditor, "GET " + boxPath(engine) + "/conversations?order=oldest", "", "order"},
			{auditor, "GET " + boxPath(engine) + "/timeline?type=,", "", "type"},
			{auditor, "GET /audit/v1/checkpoint?size=1", "", "size"},
			{admin, "GET /admin/v1/boxes?prefix=a&prefix=b", "", "prefix"},
			{admin, "POST " + managed + "/erasure?object=" + object, `{"reason":"order"}`, "object"},
			{admin, "POST " + managed + "/erasure?reason=other", `{"reason":"order"}`, "reason"},
			{admin, "POST " + managed + "/erasure?dryRun=", `{"reason":"order"}`, "dryRun"},
			{admin, "DELETE " + managed + "/quota?reason=a", `{"reason":"b"}`, "reason"},
			{owner, "GET " + nms + "/folders/root?listFilter=Objects&listFilter=All", "", "listFilter"},
			{owner, "GET " + nms + "/folders/root?listFiltre=Objects", "", "listFiltre"},
			{owner, "GET " + nms + "/folders/root?list_filter=Objects", "", "list_filter"},
			{owner, "GET " + nms + "/folders/root?resFormat=XML&resFormat=JSON", "", "resFormat"},
			{owner, "GET " + nms + "/folders/operations/pathToId?path=%zz", "", "path"},
			{owner, "POST " + nms + "/objects?retreiveFile=No", `{"object":{}}`, "retreiveFile"},
			{owner, "POST " + nms + "/objects?parentFolderPath=/ops", `{"object":{}}`, "parentFolderPath"},
			{owner, "POST " + nms + "/objects/operations/search?maxEntries=1", `{}`, "maxEntries"},
			{owner, "POST " + nms + "/objects/operations/bulkDelete?searchScope=f1", `{"selectionCriteria":{}}`, "searchScope"},
			{owner, "DELETE " + nms + "/objects/" + object + "?x=1;dryRun=true", "", "x"},
		} {
			method, target, _ := strings.Cut(tc.request, " ")
			answer := tc.caller.Do(method, target, tc.body)
			var refusal oma.RequestError
			_ = oma.Decode("", answer.Body, "", &refusal) // what is no refusal names nothing
			if named := refusal.Exception().Variables; answer.Status != http.StatusBadRequest || len(named) == 0 || named[0] != tc.why {
				t.Errorf("%s: got %d %.200q, want 400 about %s", tc.request, answer.Status, answer.Body, tc.why)
			}
		}
		owner.Do(http.MethodPost, nms+"/objects/operations/search?maxEntries=1", `{}`, "Authorization", "").Want(http.StatusForbidden)
		limited.Do(http.MethodGet, "/audit/v1/search?box="+engine+"&box="+ladder, "").Want(http.StatusForbidden)
	})

	t.Run("used in full", func(t *testing.T) {
		for query, want := range map[string][]string{
			"box=" + engine + "&box=" + ladder:        {"three", "one;two"},
			"TEXT=three&text=three":                   {"three"},
			"text=one;two":                            {"one;two"},
			"text=&&order=OLDEST":                     {"one;two", "three", "four"},
			"box=&sender=&from=&until=&limit=&order=": {"four", "three", "one;two"},
			"emergency":                               nil,
		} {
			equal(t, query, each(all[audit.Object](t, auditor, "/audit/v1/search?"+query, "objects"), said), want)
		}
		admin.Do(http.MethodDelete, managed+"/quota?dryRun=false", "").Want(http.StatusNoContent)
		auditor.Do(http.MethodGet, boxPath(engine)+"/export?from=&until=", "").Want(http.StatusOK)
		auditor.Do(http.MethodGet, boxPath(engine)+"/timeline?type=&object=", "").Want(http.StatusOK)
		owner.Do(http.MethodGet, nms+"/folders/root?listFilter=&attrFilter=", "").Want(http.StatusOK)
		count := func(query string) int {
			return len(all[json.RawMessage](t, auditor, boxPath(engine)+"/timeline?"+query, "events"))
		}
		equal(t, "events of two types", count("type=BoxCreated&type=ObjectStored"), count("type=BoxCreated")+count("type=ObjectStored"))
		if body := owner.Do(http.MethodGet, nms+"/folders/root?LISTFILTER=subfolders", "").Want(http.StatusOK).Body; !strings.Contains(string(body), "/Inbox") {
			t.Errorf("got %s, want the subfolders", body)
		}
	})

	t.Run("recorded in full, but not under another box", func(t *testing.T) {
		get[audit.ObjectPage](t, s.As(tokens.Auditor, "coroner"), "/audit/v1/search?Text=one;two&box="+engine+"&box="+ladder)
		queries := each(all[audit.Access](t, auditor, "/audit/v1/access?actor=coroner", "entries"), func(a audit.Access) map[string]string { return a.Query })
		equal(t, "the queries", queries, []map[string]string{{"text": "one;two"}, {"text": "one;two", "box": engine + " " + ladder}})
	})

	t.Run("a client's own are tolerated on the OMA routes, and named", func(t *testing.T) {
		answer := owner.Do(http.MethodGet, nms+"/objects/"+object+"?_=17&deviceId=a%0Ab&_=18", "").Want(http.StatusOK)
		equal(t, "the header", answer.Header.Get("Ignored-Parameters"), "_, deviceId")
		owner.Do(http.MethodGet, "/healthz?probe=1", "").Want(http.StatusOK)
	})
}
