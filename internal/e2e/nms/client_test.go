package nms

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// tester is what testing.T and rapid.T share.
type tester interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

func equal[T any](t tester, what string, got, want T) {
	t.Helper()
	if g, w := fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want); g != w {
		t.Fatalf("%s:\n got %.3000s\nwant %.3000s", what, g, w)
	}
}

var httpClient = &http.Client{
	Transport:     &http.Transport{MaxIdleConnsPerHost: 32},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// A client calls one box with one token, in JSON or in XML.
type client struct {
	t     tester
	store *storetest.Store
	owner string
	token string
	xml   bool
}

var boxCount atomic.Int64

func newOwner() string { return fmt.Sprintf("sip:unit%d@mc.example", boxCount.Add(1)) }

// newUser returns the owner of a box that does not exist yet.
func newUser(t tester, s *storetest.Store) client {
	owner := newOwner()
	return client{t: t, store: s, owner: owner, token: s.Token(tokens.User, owner)}
}

// newBox returns the owner of an empty box.
func newBox(t tester, s *storetest.Store) client {
	t.Helper()
	c := newUser(t, s)
	c.as(tokens.Admin).send("PUT", s.URL+"/admin/v1/boxes/"+url.QueryEscape(c.owner), "").want(201)
	return c
}

// inBothFormats runs a test on a new box in each format.
func inBothFormats(t *testing.T, s *storetest.Store, name string, test func(*testing.T, client)) {
	for _, format := range []string{"JSON", "XML"} {
		t.Run(name+" in "+format, func(t *testing.T) {
			c := newBox(t, s)
			c.xml = format == "XML"
			test(t, c)
		})
	}
}

// across runs something that stops the node, after which no connection to it is any good.
func across(interruption func()) {
	httpClient.CloseIdleConnections()
	interruption()
}

func (c client) as(role tokens.Role) client {
	c.token = c.store.Token(role, "sip:"+string(role)+"@mc.example")
	return c
}

func (c client) on(node *storetest.Store) client {
	c.store = node
	return c
}

// url makes a path below the box absolute.
func (c client) url(below string) string {
	if strings.HasPrefix(below, "http") {
		return below
	}
	return c.store.URL + "/nms/v1/mcdata/" + url.QueryEscape(c.owner) + below
}

type answer struct {
	status int
	header http.Header
	body   string

	t       tester
	request string
}

// send sends a body as it is, with headers as pairs of name and value. Any goroutine may call it.
func (c client) send(method, target, body string, headers ...string) answer {
	c.t.Helper()
	a := answer{t: c.t, request: fmt.Sprintf("%s %.200s %.1000q", method, target, body)}
	request, err := http.NewRequest(method, c.url(target), strings.NewReader(body))
	if err != nil {
		c.t.Errorf("%s: %v", a.request, err)
		return a
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	if c.xml {
		request.Header.Set("Accept", "application/xml")
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := httpClient.Do(request)
	if err != nil {
		c.t.Errorf("%s: %v", a.request, err)
		return a
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		c.t.Errorf("%s: %v", a.request, err)
	}
	a.status, a.header, a.body = response.StatusCode, response.Header, string(data)
	return a
}

// encode gives a JSON document in the client's format.
func (c client) encode(doc string) (contentType, body string) {
	if c.xml {
		return "application/xml", toXML(doc)
	}
	return "application/json", doc
}

// do sends a document, which is given as JSON, in the client's format.
func (c client) do(method, target, doc string, headers ...string) answer {
	c.t.Helper()
	if doc == "" {
		return c.send(method, target, "", headers...)
	}
	contentType, body := c.encode(doc)
	return c.send(method, target, body, append([]string{"Content-Type", contentType}, headers...)...)
}

func (c client) get(target string) document {
	c.t.Helper()
	return c.do("GET", target, "").want(200).doc()
}

func (c client) download(target string) string {
	c.t.Helper()
	return c.send("GET", target, "").want(200).body
}

func (c client) form(doc string, attachments ...part) string {
	parts := []part{typed(c.encode(doc)).as("root-fields")}
	for _, p := range attachments {
		parts = append(parts, p.as("attachments"))
	}
	return multipart("outer", parts...)
}

func (c client) upload(target, doc string, attachments ...part) answer {
	c.t.Helper()
	return c.send("POST", target, c.form(doc, attachments...), "Content-Type", formType)
}

const bareObject = `{"object":{}}`

func withAttribute(name, value string) string {
	return jsonf(`{"object":{"attributes":{"attribute":[{"name":%s,"value":[%s]}]}}}`, name, value)
}

func inFolder(path string) string { return jsonf(`{"object":{"parentFolderPath":%s}}`, path) }

// deposit returns the id of the new object.
func (c client) deposit(doc string, attachments ...part) string {
	c.t.Helper()
	return c.upload("/objects", doc, attachments...).want(201).doc().id()
}

// depositAll stores objects, given without their wrapper, and returns their ids.
func (c client) depositAll(objects []string, attachments ...part) []string {
	c.t.Helper()
	list := `{"objectList":{"object":[` + strings.Join(objects, ",") + `]}}`
	var ids []string
	for _, r := range c.upload("/objects/operations/bulkCreation", list, attachments...).want(200).doc().Responses {
		equal(c.t, "code of a bulk creation", r.Code, 201)
		ids = append(ids, r.Success.id())
	}
	equal(c.t, "responses to a bulk creation", len(ids), len(objects))
	return ids
}

func newFolder(parentPath, name string) string {
	return jsonf(`{"folder":{"parentFolderPath":%s,"name":%s}}`, parentPath, name)
}

func (c client) mkdir(parentPath, name string) string {
	c.t.Helper()
	return c.do("POST", "/folders", newFolder(parentPath, name)).want(201).doc().id()
}

func (c client) folderAt(path string) string {
	c.t.Helper()
	return c.get("/folders/operations/pathToId?path=" + url.QueryEscape(path)).id()
}

func (c client) references(collection string, ids []string) []reference {
	refs := make([]reference, len(ids))
	for i, id := range ids {
		refs[i].URL = c.url("/" + collection + "/" + id)
	}
	return refs
}

// transfer copies or moves.
func (c client) transfer(operation, to string, folders, objects []string) answer {
	c.t.Helper()
	return c.do("POST", "/folders/operations/"+operation, jsonf(
		`{"targetSourceRef":{"targetRef":{"resourceURL":%s},"sourceRefs":{"folders":{"folderReference":%s},"objects":{"objectReference":%s}}}}`,
		c.url("/folders/"+to), c.references("folders", folders), c.references("objects", objects)))
}

func (c client) search(collection string, s selection) answer {
	c.t.Helper()
	return c.do("POST", "/"+collection+"/operations/search", jsonf(`{"selectionCriteria":%s}`, s))
}

// pages follows the cursors of a search to its end.
func (c client) pages(collection string, s selection) []document {
	c.t.Helper()
	var pages []document
	for {
		page := c.search(collection, s).want(200).doc()
		if n := len(page.ids()); s.MaxEntries > 0 && n > s.MaxEntries || page.Cursor != "" && page.Cursor == s.Cursor {
			c.t.Fatalf("%s: got %d entries and the cursor %q", jsonf("%s", s), n, page.Cursor)
		}
		if pages, s.Cursor = append(pages, page), page.Cursor; s.Cursor == "" {
			return pages
		}
	}
}

func (c client) all(collection string, s selection) (ids []string) {
	c.t.Helper()
	for _, page := range c.pages(collection, s) {
		ids = append(ids, page.ids()...)
	}
	return ids
}

// finds checks the objects that one criterion selects, newest first.
func (c client) finds(wanted criterion, ids ...string) {
	c.t.Helper()
	equal(c.t, fmt.Sprintf("search for %.200s", jsonf("%s", wanted)), c.all("objects", where(wanted)), ids)
}

func (c client) boxID() domain.MCDataID {
	c.t.Helper()
	id, err := domain.ParseMCDataID(c.owner)
	if err != nil {
		c.t.Fatalf("parse %s: %v", c.owner, err)
	}
	return id
}

// position is the place in the log of the box's last event.
func (c client) position() uint64 {
	c.t.Helper()
	position, err := c.store.Storage.Journal.Position(context.Background(), c.boxID())
	if err != nil {
		c.t.Fatalf("read the log: %v", err)
	}
	return position
}

func (a answer) want(status int) answer {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("%s:\n got %d %.1000s\nwant %d", a.request, a.status, a.body, status)
	}
	return a
}

// refused checks the status and the code of a refusal, and that it names its cause.
func (a answer) refused(status int, code, cause string) {
	a.t.Helper()
	doc := a.want(status).doc()
	if doc.Service.Code+doc.Policy.Code != code || !strings.Contains(strings.ToLower(a.body), strings.ToLower(cause)) {
		a.t.Fatalf("%s:\n got %.1000s\nwant %s naming %q", a.request, a.body, code, cause)
	}
}

func (a answer) doc() document {
	a.t.Helper()
	var doc document
	var err error
	if a.header.Get("Content-Type") == "application/xml" {
		err = xml.Unmarshal([]byte(a.body), &doc)
	} else {
		var wrapper map[string]document
		if err = json.Unmarshal([]byte(a.body), &wrapper); err == nil && len(wrapper) != 1 {
			err = fmt.Errorf("%d roots", len(wrapper))
		}
		for _, only := range wrapper {
			doc = only
		}
	}
	if err != nil {
		a.t.Fatalf("%s: %v in %.1000s", a.request, err, a.body)
	}
	return doc
}
