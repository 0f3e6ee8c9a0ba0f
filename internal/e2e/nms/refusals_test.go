package nms

import (
	"bufio"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// filesOfSize counts the files of the store that have at least that many bytes.
func filesOfSize(t *testing.T, s *storetest.Store, size int64) (n int) {
	t.Helper()
	err := filepath.WalkDir(s.Config.Storage.DataDir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil {
			if info, err := entry.Info(); err == nil && info.Mode().IsRegular() && info.Size() >= size {
				n++
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestBadInputAppendsNothing(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	inBothFormats(t, s, "requests", func(t *testing.T, c client) {
		id, folder := c.deposit(bareObject), c.mkdir("", "ops")
		before := c.position()
		const search, update, remove = "/objects/operations/search", "/objects/operations/bulkUpdate", "/objects/operations/bulkDelete"
		searching := func(s selection) string { return jsonf(`{"selectionCriteria":%s}`, s) }
		for _, tc := range []struct{ target, doc, code, cause string }{
			{"/objects", `{"folder":{"name":"x"}}`, "SVC0002", "object"},
			{"/objects", `{"object":{"parentFolder":"/folders/f1"}}`, "SVC0002", "f1"},
			{"/objects", `{"object":{"parentFolder":"/folders/root","parentFolderPath":"/ops"}}`, "SVC0002", "not both"},
			{"/objects", inFolder("/new/../x"), "SVC0002", "parentFolderPath"},
			{"/objects", withAttribute(" ", "x"), "SVC0002", "attribute name"},
			{"/objects", `{"object":{"parentFolderPath":"/new","flags":{"flag":[""]}}}`, "SVC0002", "flag"},
			{"/objects", `{"object":{"payloadPart":[{"contentType":"a/b"}]}}`, "SVC0002", "href"},
			{"/objects?retrieveFile=Perhaps", bareObject, "SVC0002", "retrieveFile"},
			{"/folders", newFolder("/missing", "x"), "SVC0002", "/missing"},
			{"/folders", newFolder("", "a/b"), "SVC0002", "slash"},
			{search, `{"selectionCriteria":{"maxEntries":-1}}`, "SVC0002", "maxEntries"},
			{search, searching(selection{Cursor: "nonsense"}), "SVC0002", "fromCursor"},
			{search, searching(selection{Scope: &reference{URL: c.url("/folders/f1")}}), "SVC0002", "searchScope"},
			{search, searching(where(by("Date", "", "minDate=2026-03-01T10:00:00"))), "SVC0002", "zone"},
			{search, searching(where(by("Attribute", "", "x"))), "SVC0002", "name"},
			{search, searching(where(by("CreatedObjects", "", "yesterday"))), "SVC0002", "creationCursor"},
			{search, searching(where(by("PresetSearch", "unknown", ""))), "SVC0002", "preset"},
			{search, searching(where(by("VanishedObjects", "", ""), by("Flag", "a", ""))), "SVC0002", "VanishedObjects"},
			{search, searching(selection{Criteria: &criteria{[]criterion{by("Flag", "a", "")}, "Xor"}}), "SVC0003", "operator"},
			{update, `{"bulkUpdate":{"selectionCriteria":{},"operation":"Toggle","flags":{"flag":["a"]}}}`, "SVC0003", "operation"},
			{update, `{"bulkUpdate":{"selectionCriteria":{},"operation":"AddFlag"}}`, "SVC0002", "flags"},
			{remove, `{"bulkDelete":{}}`, "SVC0002", "selectionCriteria"},
			{remove, `{"bulkDelete":{"selectionCriteria":{"searchCriteria":{"operator":"And"}}}}`, "SVC0002", "criterion"},
			{remove, `{"bulkDelete":{"selectionCriteria":{"criterion":[{"type":"Flag","name":"a"}]}}}`, "SVC0002", "unknown member"},
			{update, `{"bulkUpdate":{"selectionCriteria":{"searchCriteria":{"criterion":{"type":"Flag","name":"a"},"op":"Not"}}}}`, "SVC0002", "unknown member"},
		} {
			c.do("POST", tc.target, tc.doc).refused(400, tc.code, tc.cause)
		}
		c.transfer("moveToFolder", "f1", []string{folder}, nil).refused(400, "SVC0002", "targetRef")
		c.transfer("copyToFolder", "f1", nil, []string{id}).refused(400, "SVC0002", "targetRef")
		c.do("PUT", "/folders/"+folder+"/folderName", `{"name":""}`).refused(400, "SVC0002", "empty")
		c.do("PUT", "/objects/"+id+"/flags", `{"folder":{"name":"x"}}`).refused(400, "SVC0002", "flagList")

		contentType, whole := c.encode(withAttribute("a", "b"))
		for _, body := range []string{"", whole[:len(whole)-3], whole + whole, "\xff\x00"} {
			c.send("POST", "/objects", body, "Content-Type", contentType).refused(400, "SVC0002", "")
		}
		large := typed("video/mp4", noise(4, 100_000))
		form := c.form(bareObject, large)
		c.send("POST", "/objects", form[:len(form)-20], "Content-Type", formType).refused(400, "SVC0002", "boundary")
		c.send("POST", "/objects", form, "Content-Type", "multipart/form-data").refused(400, "SVC0002", "boundary")
		c.send("POST", "/objects", multipart("outer", large.as("attachments")), "Content-Type", formType).refused(400, "SVC0002", "root-fields")
		c.upload("/objects", `{"object":{"parentFolder":"/folders/f1"}}`, large).refused(400, "SVC0002", "f1")
		equal(t, "position of the log", c.position(), before)

		unopened := newUser(t, s)
		unopened.do("POST", "/objects", `{"object":{"parentFolder":"/folders/f1"}}`).want(400)
		unopened.do("POST", "/folders", newFolder("/missing", "x")).want(400)
		equal(t, "position of a box that only refusals have met", unopened.position(), 0)
	})
}

func TestLimits(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t, func(c *app.Config) {
		c.Limits = domain.Limits{Attributes: 2, AttributeBytes: 100, Parts: 2, PayloadBytes: 10_000, FolderDepth: 3, Folders: 6, Quota: domain.Quota{Objects: 4, Bytes: 15_000}}
		c.HTTP.NMS = httpapi.NMSOptions{MaxUploadBytes: 15_000, MaxPageEntries: 2, MaxBulkItems: 3, MaxCriteria: 2}
		c.HTTP.Limits.MaxDocumentBytes = 4000
	})
	file := func(size int) part { return typed("video/mp4", noise(5, size)) }
	repeated := func(n int, item string) string {
		items := make([]string, n)
		for i := range items {
			items[i] = strings.ReplaceAll(item, "#", fmt.Sprint(i))
		}
		return strings.Join(items, ",")
	}
	// Each request is at the limit for n, and past it for n+1.
	for name, tc := range map[string]struct {
		n, status int
		code      string
		request   func(c client, n int) answer
	}{
		"part size": {10_000, 413, "POL2004", func(c client, n int) answer { return c.upload("/objects", bareObject, file(n)) }},
		"parts": {2, 413, "POL2004", func(c client, n int) answer {
			return c.upload("/objects", bareObject, mixed(slices.Repeat([]part{file(1)}, n)...))
		}},
		"links": {2, 413, "POL2004", func(c client, n int) answer {
			return c.do("POST", "/objects", `{"object":{"payloadPart":[`+repeated(n, `{"href":"https://files.example/#"}`)+`]}}`)
		}},
		"upload size": {15_000, 413, "POL2004", func(c client, n int) answer {
			return c.upload("/objects", bareObject, file(9000), file(n-len(c.form(bareObject, file(9000), file(0)))))
		}},
		"document size": {4000, 413, "POL2004", func(c client, n int) answer { return c.do("POST", "/objects", fmt.Sprintf("%*s", n, bareObject)) }},
		"attributes": {2, 413, "POL2004", func(c client, n int) answer {
			return c.do("POST", "/objects", `{"object":{"attributes":{"attribute":[`+repeated(n, `{"name":"a#"}`)+`]}}}`)
		}},
		"attribute size": {100, 413, "POL2004", func(c client, n int) answer {
			return c.do("POST", "/objects", withAttribute("a", strings.Repeat("x", n-2)))
		}},
		"flags": {32, 400, "SVC0002", func(c client, n int) answer {
			return c.do("POST", "/objects", `{"object":{"flags":{"flag":[`+repeated(n, `"f#"`)+`]}}}`)
		}},
		"folder depth": {3, 403, "POL2008", func(c client, n int) answer { return c.do("POST", "/objects", inFolder(strings.Repeat("/a", n))) }},
		"criteria": {2, 413, "POL2004", func(c client, n int) answer {
			return c.search("objects", where(slices.Repeat([]criterion{by("Flag", "a", "")}, n)...))
		}},
		"bulk creation": {3, 413, "POL2004", func(c client, n int) answer {
			return c.upload("/objects/operations/bulkCreation", `{"objectList":{"object":[`+repeated(n, "{}")+`]}}`)
		}},
		"bulk delete": {3, 413, "POL2004", func(c client, n int) answer {
			return c.do("POST", "/objects/operations/bulkDelete", `{"objects":{"objectReference":[`+repeated(n, `{"resourceURL":"o1#"}`)+`]}}`)
		}},
		"sources": {3, 413, "POL2004", func(c client, n int) answer { return c.transfer("moveToFolder", "root", nil, make([]string, n)) }},
		"paths": {3, 413, "POL2004", func(c client, n int) answer {
			return c.do("POST", "/folders/operations/pathToId", `{"path":[`+repeated(n, `"/#"`)+`]}`)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			c := newBox(t, s)
			before := c.position()
			tc.request(c, tc.n+1).refused(tc.status, tc.code, fmt.Sprint(tc.n))
			equal(t, "position of the log", c.position(), before)
			if got := tc.request(c, tc.n); got.status > 201 {
				t.Errorf("at the limit: got %d %s, want success", got.status, got.body)
			}
		})
	}
	t.Run("folders and pages", func(t *testing.T) {
		c := newBox(t, s)
		c.deposit(inFolder("/a/b/c"))
		last := c.mkdir("", "d")
		c.do("POST", "/folders", newFolder("", "e")).refused(403, "POL2008", "6 folders")
		equal(t, "a copy", c.transfer("copyToFolder", last, []string{c.folderAt("/a/b/c")}, nil).want(200).doc().codes(), []int{403})
		equal(t, "a move too deep", c.transfer("moveToFolder", last, []string{c.folderAt("/a")}, nil).want(200).doc().codes(), []int{403})
		sizes := func(pages []document) []int { return each(pages, func(d document) int { return len(d.ids()) }) }
		equal(t, "pages of references", sizes(c.pages("folders", selection{MaxEntries: 99})), []int{3, 2})
		c.depositAll([]string{"{}", "{}"})
		equal(t, "pages of objects", sizes(c.pages("objects", selection{MaxEntries: 99})), []int{2, 1})
	})
	t.Run("quota", func(t *testing.T) {
		c := newBox(t, s)
		id := c.deposit(bareObject, file(9000))
		c.upload("/objects", bareObject, file(6001)).refused(403, "POL0001", "15000 bytes")
		equal(t, "a copy", c.transfer("copyToFolder", "root", nil, []string{id}).want(200).doc().codes(), []int{403})
		c.depositAll([]string{"{}", "{}", "{}"})
		c.do("POST", "/objects", bareObject).refused(403, "POL0001", "4 objects")
		c.do("DELETE", "/objects/"+id, "").want(204)
		c.deposit(bareObject, file(9000))
	})
	t.Run("nesting", func(t *testing.T) {
		c := newBox(t, s)
		for _, c.xml = range []bool{false, true} {
			c.do("POST", "/objects", `{"object":`+strings.Repeat(`{"a":`, 300)+"1"+strings.Repeat("}", 301)).refused(400, "SVC0002", "deep")
		}
	})
	impatient := s.AnotherNode(func(c *app.Config) {
		c.HTTP.Limits = httpapi.Limits{RequestRate: 1, StallTimeout: 200 * time.Millisecond}
	})
	t.Run("request rate", func(t *testing.T) {
		c := newBox(t, s).on(impatient)
		var got answer
		storetest.Eventually(t, "a request is refused", func() bool {
			got = c.do("GET", "/folders/root", "")
			return got.status != 200
		})
		got.refused(429, "POL2005", "limit")
		equal(t, "Retry-After", got.header.Get("Retry-After"), "1")
		newBox(t, s).on(impatient).get("/folders/root")
	})
	t.Run("slow upload", func(t *testing.T) {
		c := newUser(t, impatient).as(tokens.Server)
		conn, err := net.Dial("tcp", impatient.Config.HTTP.Listen)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		form := c.form(bareObject, file(9500))
		fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: store\r\nAuthorization: Bearer %s\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s",
			c.url("/objects"), c.token, formType, len(form), form[:len(form)-100])
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		equal(t, "status and position of the log", []any{response.StatusCode, c.position()}, []any{408, 0})
	})
}
