package nms

import (
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// noise is bytes that do not compress, the same for the same seed.
func noise(seed byte, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return string(data)
}

func sum(data string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(data))) }

func TestMainJob(t *testing.T) {
	t.Parallel()
	storetest.OnEachLog(t, func(t *testing.T, s *storetest.Store) {
		user, photo := newUser(t, s), noise(1, 300<<10)
		payload := mixed(typed("text/plain", "Gate 4 is closed."), typed("image/png", photo).with(`Content-Disposition: attachment; filename="gate.png"`))
		user.download(s.URL + "/healthz")
		user.download(s.URL + "/readyz")
		id := user.as(tokens.Server).deposit(withAttribute("From", "sip:control@mc.example"), payload)
		user.as(tokens.Admin).send("PUT", s.URL+"/admin/v1/boxes/"+user.owner, "").want(200) // the deposit made it

		got := user.get("/objects/" + id)
		equal(t, "object", []string{got.path(), got.attribute("From"), got.Parts[1].ContentType}, []string{"/Inbox/" + id, "sip:control@mc.example", "image/png"})
		equal(t, "text", user.download(got.Parts[0].Href), "Gate 4 is closed.")
		equal(t, "photo", sum(user.download(got.Parts[1].Href)), sum(photo))
		equal(t, "payload", sum(user.download(got.PayloadURL)), sum(payload.body))

		user.do("PUT", "/objects/"+id+"/flags/%5CSeen", "").want(201)
		equal(t, "move", user.transfer("moveToFolder", user.mkdir("", "done"), nil, []string{id}).want(200).doc().codes(), []int{200})
		across(s.Rebuild)
		got = user.get("/objects/" + id)
		equal(t, "flags and path", append(got.Flags.Flag, got.path()), []string{`\Seen`, "/done/" + id})
		equal(t, "photo after a rebuild", sum(user.download(got.Parts[1].Href)), sum(photo))

		user.do("DELETE", "/objects/"+id, "").want(204)
		user.do("GET", "/objects/"+id, "").refused(404, "SVC0004", id)
		user.do("GET", got.Parts[1].Href, "").refused(404, "SVC0004", id)
		user.finds(by("VanishedObjects", "", ""), id)
	})
}

func TestRangesAndETags(t *testing.T) {
	t.Parallel()
	c, file := newBox(t, storetest.Start(t)), noise(2, 200_000)
	payload := mixed(typed("text/plain", "a short part, kept in its event"), typed("video/mp4", file))
	object := "/objects/" + c.deposit(bareObject, payload)
	for below, whole := range map[string]string{"/payload": payload.body, "/payloadParts/1": "a short part, kept in its event", "/payloadParts/2": file} {
		get := func(headers ...string) answer { return c.send("GET", object+below, "", headers...) }
		n, etag := len(whole), get("Accept", "image/*").want(200).header.Get("ETag")
		for spec, want := range map[string][2]int{"0-0": {0, 1}, "-7": {n - 7, n}, "3-": {3, n}, fmt.Sprintf("%d-%d", n/4, n+9): {n / 4, n}} {
			got := get("Range", "bytes="+spec).want(206)
			equal(t, below+" "+spec, []string{got.header.Get("Content-Range"), sum(got.body)},
				[]string{fmt.Sprintf("bytes %d-%d/%d", want[0], want[1]-1, n), sum(whole[want[0]:want[1]])})
		}
		get("Range", fmt.Sprintf("bytes=%d-", n)).refused(416, "SVC0002", "Range")
		get("If-None-Match", etag).want(304)
		get("If-Match", `"other"`).refused(412, "SVC0002", "If-Match")
		get("Range", "bytes=1-2", "If-Range", etag).want(206)
		get("Range", "bytes=1-2", "If-Range", `"other"`).want(200)
	}
	equal(t, "ETag", c.send("GET", object+"/payloadParts/2", "").header.Get("ETag"), `"`+sum(file)+`"`)
	for _, missing := range []string{"0", "3", "x"} {
		c.do("GET", object+"/payloadParts/"+missing, "").refused(404, "SVC0004", "payloadPartId")
	}
}

func TestMethodsAndMediaTypes(t *testing.T) {
	t.Parallel()
	c := newBox(t, storetest.Start(t))
	object := "/objects/" + c.deposit(bareObject)
	for below, allow := range map[string]string{
		"/objects": "POST", object: "GET, DELETE", object + "/flags": "GET, PUT", object + "/flags/x": "GET, PUT, DELETE",
		object + "/payload": "GET", object + "/payloadParts/1": "GET", object + "/imdns": "GET, PUT", object + "/retrieve": "POST",
		"/objects/operations/search": "POST", "/objects/operations/pathToId": "GET, POST", "/objects/operations/bulkCreation": "POST",
		"/objects/operations/bulkUpdate": "POST", "/objects/operations/bulkDelete": "POST, DELETE",
		"/folders": "POST", "/folders/root": "GET, DELETE", "/folders/root/folderName": "GET, PUT", "/folders/operations/search": "POST",
		"/folders/operations/pathToId": "GET, POST", "/folders/operations/copyToFolder": "POST", "/folders/operations/moveToFolder": "POST",
	} {
		for _, method := range []string{"GET", "PUT", "POST", "DELETE", "PATCH"} {
			if !strings.Contains(allow, method) {
				got := c.do(method, below, "")
				got.refused(405, "POL2006", "")
				equal(t, "Allow of "+below, got.header.Get("Allow"), allow)
			}
		}
	}
	before := c.position()
	c.do("POST", "/objects", bareObject, "Accept", "text/html").refused(406, "POL2007", "text/html")
	c.send("POST", "/folders", "name=x", "Content-Type", "application/x-www-form-urlencoded").refused(415, "POL2007", "urlencoded")
	c.do("POST", "/objects", bareObject, "Content-Encoding", "gzip").refused(415, "POL2007", "gzip")
	equal(t, "position of the log", c.position(), before)

	const search = `{"selectionCriteria":{}}`
	for _, tc := range []struct{ query, accept, body, want string }{
		{"", "*/*", search, "json"}, {"", "*/*", toXML(search), "xml"}, {"", "application/xml", search, "xml"},
		{"?resFormat=JSON", "application/xml", toXML(search), "json"}, {"", "application/json;q=0.1, text/xml", search, "xml"},
	} {
		contentType := map[byte]string{'{': "application/json", '<': "application/xml"}[tc.body[0]]
		got := c.send("POST", "/objects/operations/search"+tc.query, tc.body, "Content-Type", contentType, "Accept", tc.accept).want(200)
		equal(t, fmt.Sprint("format for ", tc), got.header.Get("Content-Type"), "application/"+tc.want)
	}
}

func TestXMLShape(t *testing.T) {
	t.Parallel()
	c := newBox(t, storetest.Start(t))
	c.xml = true
	id := c.deposit(`{"object":{"correlationId":"i","correlationTag":"t"}}`, mixed(typed("text/plain", "a")))
	const nms = "urn:oma:xml:rest:netapi:nms:1 "
	for target, want := range map[string]string{
		"/objects/" + id: nms + "object: parentFolder attributes flags resourceURL path payloadURL payloadPart lastModSeq correlationId correlationTag",
		"/folders/" + c.folderAt("/Inbox") + "?listFilter=All&path=Yes": nms + "folder: parentFolder attributes resourceURL path name lastModSeq subFolders objects",
		"/objects/o1": "urn:oma:xml:rest:netapi:common:1 requestError: serviceException",
	} {
		var root struct {
			XMLName  xml.Name
			Children []struct{ XMLName xml.Name } `xml:",any"`
		}
		if err := xml.Unmarshal([]byte(c.do("GET", target, "").body), &root); err != nil {
			t.Fatal(err)
		}
		got := root.XMLName.Space + " " + root.XMLName.Local + ":"
		for _, child := range root.Children {
			got += " " + child.XMLName.Space + child.XMLName.Local // only the root is qualified
		}
		equal(t, target, got, want)
	}
}
