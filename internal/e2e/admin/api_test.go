package admin_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestAdminAPI(t *testing.T) {
	node := storetest.Start(t)
	second := node.AnotherNode()
	for name, test := range map[string]func(*testing.T, box){
		"grants":   func(t *testing.T, b box) { testGrants(t, b, second) },
		"holds":    testHolds,
		"quota":    testQuota,
		"restore":  testRestore,
		"listing":  testListing,
		"refusals": testRefusals,
		"files":    testContentServerReadsOnlyFiles,
	} {
		t.Run(name, func(t *testing.T) { test(t, open(t, node, name)) })
	}
}

func testGrants(t *testing.T, b box, second *storetest.Store) {
	const grant = "/grants/sip:dispatch@FIRE.example"
	object := b.nms("/objects/" + b.deposit("all units"))
	dispatcher := storetest.NewCaller(t, second.URL, second.Token(tokens.User, "sip:dispatch@fire.example"))
	want := func(read, write int) {
		t.Helper()
		dispatcher.Do(http.MethodGet, object, "").Want(read)
		dispatcher.Do(http.MethodDelete, b.nms("/objects/"+b.deposit("spare")), "").Want(write)
	}
	want(http.StatusForbidden, http.StatusForbidden)
	b.manage(http.MethodPut, grant, `{"access":"read"}`).Want(http.StatusCreated)
	want(http.StatusOK, http.StatusForbidden)
	b.manage(http.MethodPut, grant, `{"access":"Write","expires":"2999-01-01T01:00:00+01:00","reason":"night shift"}`).Want(http.StatusOK)
	want(http.StatusOK, http.StatusNoContent)
	equal(t, "grant", b.summary().Grants[0], admin.Grant{
		MCDataID: "sip:dispatch@fire.example", Access: "write", Expires: time.Date(2999, 1, 1, 0, 0, 0, 0, time.UTC), Reason: "night shift",
	})
	b.manage(http.MethodDelete, grant+"?reason=day+shift", "").Want(http.StatusNoContent)
	want(http.StatusForbidden, http.StatusForbidden)
	revoked := b.history()[b.first("AccessRevoked")-1]
	equal(t, "who and why", revoked.Actor.ID+" "+revoked.Event.(domain.AccessRevoked).Reason, "sip:records@fire.example day shift")

	storetest.Eventually(t, "a brief grant is given", func() bool {
		expires := time.Now().Add(500 * time.Millisecond).Format(time.RFC3339Nano)
		return b.manage(http.MethodPut, grant, `{"access":"read","expires":"`+expires+`"}`).Status == http.StatusCreated
	})
	storetest.Eventually(t, "it has expired", func() bool { return dispatcher.Do(http.MethodGet, object, "").Status == http.StatusForbidden })
}

func testHolds(t *testing.T, b box) {
	object := b.deposit("evidence")
	b.manage(http.MethodPut, "/holds/Case%202026%2F7", reason).Want(http.StatusCreated)
	b.manage(http.MethodPut, "/holds/inquest", reason).Want(http.StatusCreated)
	b.manage(http.MethodPut, "/holds/INQUEST", reason).Want(http.StatusOK)
	b.delete(object)
	b.manage(http.MethodDelete, "/holds/inquest", reason).Want(http.StatusNoContent)
	b.manage(http.MethodPost, "/erasure?dryRun=true", reason).Want(http.StatusConflict)
	if refusal := string(b.manage(http.MethodPost, "/erasure", reason).Want(http.StatusConflict).Body); !strings.Contains(refusal, "Case 2026/7") {
		t.Errorf("got %s, want the name of the hold", refusal)
	}
	equal(t, "rows under the hold", b.rows(), rows{contents: 1, links: 1})
	b.manage(http.MethodDelete, "/holds/case%202026%2F7", "").Want(http.StatusNoContent)
	b.erase()
}

func testQuota(t *testing.T, b box) {
	object := b.deposit("one")
	b.delete(object)
	b.deposit("two")
	b.manage(http.MethodPut, "/quota", `{"objects":1,"reason":"made-up"}`).Want(http.StatusNoContent)
	equal(t, "quota", b.summary().Quota, admin.QuotaState{Objects: 1})
	restore := func() string {
		return decode[admin.RestoreList](t, b.manage(http.MethodPost, "/restore", `{"objects":["`+object+`"]}`)).Objects[0].Outcome
	}
	equal(t, "restoring to a full box", restore(), "refused")
	b.manage(http.MethodDelete, "/quota", "").Want(http.StatusNoContent)
	equal(t, "quota", b.summary().Quota, admin.QuotaState{Default: true})
	equal(t, "restoring", restore(), "restored")
}

func testRestore(t *testing.T, b box) {
	first, second, present := b.deposit("first"), b.deposit("second"), b.deposit("present")
	b.acknowledge(first, "sip:ladder@fire.example")
	b.owner.Do(http.MethodPut, b.nms("/objects/"+first+"/flags/%5CSeen"), "").Want(http.StatusCreated)
	before, err := b.node.Mailbox.Object(t.Context(), b.id, b.ids(first)[0])
	check(t, err)
	b.delete(first)
	b.delete(second)

	page := decode[admin.DeletedList](t, b.manage(http.MethodGet, "/deleted?limit=1", ""))
	last := decode[admin.DeletedList](t, b.manage(http.MethodGet, "/deleted?limit=1&cursor="+page.Cursor, ""))
	equal(t, "pages", page.Objects[0].ObjectID+last.Objects[0].ObjectID+last.Cursor, second+first)

	var outcomes []string
	for _, o := range decode[admin.RestoreList](t, b.manage(http.MethodPost, "/restore", `{"objects":["`+first+`","`+present+`","o1","`+first+`"]}`)).Objects {
		outcomes = append(outcomes, o.Outcome)
	}
	equal(t, "outcomes", strings.Join(outcomes, " "), "restored present refused restored")
	b.wantText(first, "first")
	after, err := b.node.Mailbox.Object(t.Context(), b.id, before.ID)
	if err != nil || !after.Flags.Equal(before.Flags) || !slices.Equal(after.Receipts, before.Receipts) || after.ModSeq <= before.ModSeq {
		t.Errorf("got %+v, %v; want %+v with a later lastModSeq", after, err, before)
	}
	equal(t, "still deleted", len(decode[admin.DeletedList](t, b.manage(http.MethodGet, "/deleted", "")).Objects), 1)
}

func testListing(t *testing.T, b box) {
	for _, name := range []string{"unit-b", "unit-a", "unit_c", "Sub-UNIT"} {
		open(t, b.node, name).deposit(name)
	}
	for query, want := range map[string]string{
		"prefix=sip:unit":              "unit-a unit-b unit_c",
		"text=unit":                    "Sub-UNIT unit-a unit-b unit_c",
		"text=t_":                      "unit_c",
		"text=" + url.QueryEscape("%"): "",
	} {
		var names []string
		for page := (admin.BoxList{}); ; {
			page = decode[admin.BoxList](t, b.admin.Do(http.MethodGet, "/admin/v1/boxes?limit=2&"+query+"&cursor="+page.Cursor, ""))
			for _, entry := range page.Boxes {
				name := strings.TrimSuffix(strings.TrimPrefix(entry.BoxID, "sip:"), "@fire.example")
				equal(t, "usage", entry.Usage, admin.Usage{Objects: 1, Bytes: int64(len(name))})
				names = append(names, name)
			}
			if page.Cursor == "" {
				break
			}
		}
		equal(t, query, strings.Join(names, " "), want)
	}
	b.admin.Do(http.MethodGet, "/admin/v1/boxes?text=%00", "").Want(http.StatusBadRequest)
	b.admin.Do(http.MethodGet, "/admin/v1/boxes?cursor=x", "").Want(http.StatusBadRequest)
}

func testRefusals(t *testing.T, b box) {
	type request struct{ method, path, body string }
	valid := []request{
		{http.MethodGet, "", ""},
		{http.MethodGet, "/deleted", ""},
		{http.MethodPost, "/restore", `{"objects":["o1"]}`},
		{http.MethodPut, "/grants/sip:a@fire.example", `{"access":"read"}`},
		{http.MethodDelete, "/grants/sip:a@fire.example", ""},
		{http.MethodPut, "/holds/a", reason},
		{http.MethodDelete, "/holds/a", ""},
		{http.MethodPut, "/quota", `{"bytes":1}`},
		{http.MethodPut, "/retention", `{"days":1}`},
		{http.MethodPost, "/erasure", reason},
		{http.MethodPost, "/erasure?dryRun=true", reason},
	}
	for _, r := range valid {
		b.manage(r.method, r.path, r.body).Want(http.StatusNotFound)
	}
	b.deposit("kept")
	for _, caller := range []storetest.Caller{b.owner, b.server, b.node.As(tokens.Auditor, "sip:auditor@fire.example")} {
		other := b
		other.admin = caller
		for _, r := range valid {
			other.manage(r.method, r.path, r.body).Want(http.StatusForbidden)
		}
	}
	for _, r := range []request{
		{http.MethodPost, "/erasure", `{"reason":" "}`},
		{http.MethodPost, "/erasure", `{"reason":"a","dryRun":true}`},
		{http.MethodPost, "/erasure?dry-run=true", reason},
		{http.MethodPost, "/erasure?dryRun", reason},
		{http.MethodPut, "/grants/sip:ladder@fire.example?dryRun=true", `{"access":"read"}`},
		{http.MethodDelete, "/quota?DRYRUN", ""},
		{http.MethodPut, "/grants/sip:ladder@fire.example?dry-run=true", `{"access":"read"}`},
		{http.MethodDelete, "/quota?Dry_Run=1", ""},
		{http.MethodDelete, "/quota?dry%2Drun=true", ""},
		{http.MethodDelete, "/quota?dry+run=true", ""},
		{http.MethodDelete, "/quota?dryRun=true;x", ""},
		{http.MethodPost, "/erasure?dryRun=perhaps", reason},
		{http.MethodPost, "/erasure?dryRun=true;x", reason},
		{http.MethodPut, "/holds/a", `{}`},
		{http.MethodPut, "/holds/a%00", reason},
		{http.MethodPut, "/holds/a", `{"reason":"a\u0000"}`},
		{http.MethodPut, "/retention", `{}`},
		{http.MethodPut, "/retention", `{"days":-1}`},
		{http.MethodPut, "/retention", `{"days":9999999}`},
		{http.MethodPut, "/quota", `{"bytes":-1}`},
		{http.MethodPut, "/grants/sip:a@fire.example", `{"access":"all"}`},
		{http.MethodPut, "/grants/sip:a@fire.example", `{"access":"read","expires":"0001-01-01T00:00:00Z"}`},
		{http.MethodPut, "/grants/sip:a@fire.example", `{"access":"read","expires":"2001-01-01T00:00:00Z"}`},
		{http.MethodPost, "/restore", `{"objects":[]}`},
	} {
		b.manage(r.method, r.path, r.body).Want(http.StatusBadRequest)
	}
	equal(t, "revision", b.summary().Revision, 2)
}

func testContentServerReadsOnlyFiles(t *testing.T, b box) {
	token, err := b.node.Config.Tokens.Dev.IssueContentServer("files", time.Hour)
	check(t, err)
	files := storetest.NewCaller(t, b.node.URL, token)
	for contentType, want := range map[string]int{
		"image/jpeg":                          http.StatusOK,
		"Text/Plain; charset=utf-8":           http.StatusForbidden,
		"application/vnd.3gpp.mcdata-payload": http.StatusForbidden,
	} {
		object := b.nms("/objects/" + b.depositPart(contentType, "made-up"))
		for _, path := range []string{"/payload", "/payloadParts/1"} {
			equal(t, path+" of "+contentType, files.Do(http.MethodGet, object+path, "").Status, want)
			b.owner.Do(http.MethodGet, object+path, "").Want(http.StatusOK)
		}
	}
}
