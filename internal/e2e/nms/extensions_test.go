package nms

import (
	"slices"
	"strings"
	"sync"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// race runs n things at once, and returns their results in order.
func race[T any](n int, run func(i int) T) []T {
	results, start := make([]T, n), make(chan struct{})
	var racers sync.WaitGroup
	for i := range n {
		racers.Go(func() {
			<-start
			results[i] = run(i)
		})
	}
	close(start)
	racers.Wait()
	return results
}

func TestIdempotencyKey(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	user, other := newUser(t, s), s.AnotherNode()
	server := user.as(tokens.Server)
	deposit := func(c client, key, text string) answer {
		return c.send("POST", "/objects", c.form(inFolder("/ops"), typed("text/plain", text)), "Content-Type", formType, "Idempotency-Key", key)
	}
	text := strings.Repeat("large enough for a blob ", 500)
	answers := race(12, func(i int) answer { return deposit(server.on([]*storetest.Store{s, other}[i%2]), "k", text) })
	ids := slices.Compact(each(answers, func(a answer) string { return a.want(201).doc().id() }))
	equal(t, "objects", user.all("objects", selection{}), ids)
	equal(t, "first attempts", len(those(answers, func(a answer) bool { return a.header.Get("Idempotent-Replayed") == "" })), 1)

	across(other.Stop)
	before := user.position()
	for _, interruption := range []func(){s.Restart, s.Rebuild} {
		across(interruption)
		equal(t, "a late retry", deposit(server, "k", text).want(201).doc().path(), "/ops/"+ids[0])
		deposit(server, "k", "other text").refused(409, "SVC0005", "Idempotency-Key")
	}
	equal(t, "position of the log", user.position(), before)

	if id := deposit(user, "k", text).want(201).doc().id(); id == ids[0] {
		t.Errorf("got the server's object %s for the user's key", id)
	}
	user.do("DELETE", "/folders/"+user.folderAt("/ops"), "").want(204)
	equal(t, "a retry after deletion", deposit(server, "k", text).want(201).doc().id(), ids[0])

	for range 2 {
		server.do("POST", "/objects/operations/bulkCreation", `{"objectList":{"object":[{},{}]}}`, "Idempotency-Key", "bulk").want(200)
	}
	equal(t, "objects after a repeated bulk creation", len(user.all("objects", selection{})), 2)
}

func TestNaming(t *testing.T) {
	t.Parallel()
	inBothFormats(t, storetest.Start(t), "folders", func(t *testing.T, c client) {
		source := c.url("/folders/" + c.mkdir("", "ops"))
		equal(t, "a clash", c.do("POST", "/folders?onNameClash=Rename", newFolder("", "ops")).want(201).doc().path(), "/ops (2)")
		equal(t, "no name", c.do("POST", "/folders", `{"folder":{"parentFolderPath":""}}`).want(201).doc().path(), "/Folder")
		for _, tc := range []struct{ operation, name, want string }{
			{"copyToFolder", "", "(absent)"},
			{"copyToFolder", "copy", "/copy"},
			{"copyToFolder?onNameClash=Rename", "", "/ops (3)"},
			{"moveToFolder", "copy", "(absent)"},
			{"moveToFolder?onNameClash=Rename", "copy", "/copy (2)"},
		} {
			got := c.do("POST", "/folders/operations/"+tc.operation,
				jsonf(`{"targetSourceRef":{"targetRef":{"path":"/"},"sourceRefs":{"folders":{"folderReference":[%s]}}}}`, reference{source, tc.name}))
			equal(t, tc.operation+" as "+tc.name, got.want(200).doc().Responses[0].Success.path(), tc.want)
		}
	})
}

func TestReceipts(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	c := newBox(t, s)
	id := c.deposit(bareObject)
	before := c.get("/objects/" + id).LastModSeq
	for _, receipt := range [][2]string{{"delivered", "2026-03-01T10:00:00Z"}, {"downloaded", "2026-03-01T11:00:00Z"}, {"delivered", "2026-03-01T12:00:00Z"}} {
		c.xml = !c.xml
		c.do("PUT", "/objects/"+id+"/imdns",
			jsonf(`{"imdnList":{"imdn":[{"originalTo":"sip:bo@mc.example","imdnInfo":[{"type":%s,"date":%s}]}]}}`, receipt[0], receipt[1])).want(200)
	}
	c.xml = false
	equal(t, "lastModSeq", c.get("/objects/"+id).LastModSeq, before+2)
	copied := c.transfer("copyToFolder", "root", nil, []string{id}).want(200).doc().Responses[0].Success.id()
	across(s.Rebuild)
	const want = `"imdn":[{"originalTo":"sip:bo@mc.example","imdnInfo":[{"type":"delivered","date":"2026-03-01T10:00:00Z"},{"type":"downloaded","date":"2026-03-01T11:00:00Z"}]}]`
	for got, times := range map[string]int{
		c.download("/objects/" + id + "/imdns"):     1,
		c.download("/objects/" + copied + "/imdns"): 1,
		c.download("/objects/" + id):                0,
		c.do("POST", "/objects/operations/search", `{"selectionCriteria":{"inlineImdn":true}}`).body: 2,
	} {
		equal(t, "receipts in "+got, strings.Count(got, want), times)
	}
}

func TestBulkCreationAnswersForEachObject(t *testing.T) {
	t.Parallel()
	inBothFormats(t, storetest.Start(t), "bulkCreation", func(t *testing.T, c client) {
		const target, bad = "/objects/operations/bulkCreation", `{"parentFolderPath":"/a//b"}`
		got := c.upload(target, `{"objectList":{"object":[{},`+bad+`,{}]}}`, part{}, typed("text/plain", "two"), typed("text/plain", "three")).want(200).doc()
		equal(t, "codes", got.codes(), []int{201, 400, 201})
		equal(t, "payloads", []string{c.get(got.Responses[0].Success.ResourceURL).PayloadURL, c.download(got.Responses[2].Success.ResourceURL + "/payload")}, []string{"", "three"})
		equal(t, "codes with no success", c.upload(target, `{"objectList":{"object":[`+bad+`]}}`).want(400).doc().codes(), []int{400})
		c.upload(target, `{"objectList":{"object":[{},{}]}}`, typed("text/plain", "one")).refused(400, "SVC0002", "attachments")
	})
}
