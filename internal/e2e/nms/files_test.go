package nms

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

var video = noise(6, 150_000)

// A contentServer is a double of the MCData content server.
type contentServer struct {
	url      string
	down     atomic.Bool
	requests atomic.Int64
}

func startContentServer(t *testing.T) *contentServer {
	c := &contentServer{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch c.requests.Add(1); {
		case c.down.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case r.Header.Get("Authorization") != "Bearer for-the-store":
			w.WriteHeader(http.StatusForbidden)
		case r.URL.Path == "/redirect":
			http.Redirect(w, r, r.URL.Query().Get("to"), http.StatusFound)
		case r.URL.Path == "/clip.mp4":
			_, _ = w.Write([]byte(video))
		case r.URL.Path == "/huge":
			_, _ = w.Write([]byte(video + video))
		default:
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(server.Close)
	c.url = server.URL
	return c
}

func (c *contentServer) allowed(t *testing.T) storetest.Option {
	origins, err := egress.ParseOrigins([]string{c.url})
	if err != nil {
		t.Fatal(err)
	}
	tokenFile := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(tokenFile, []byte("for-the-store\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return func(c *app.Config) {
		c.ContentServers.Egress, c.Limits.PayloadBytes = egress.Config{Origins: origins, BearerFile: tokenFile}, 200_000
	}
}

// depositLink deposits as an MCData server, and returns the object's path below the box.
func (c client) depositLink(query, link string) string {
	c.t.Helper()
	doc := jsonf(`{"object":{"payloadPart":[{"contentType":"video/mp4","href":%s}]}}`, link)
	return "/objects/" + c.as(tokens.Server).do("POST", "/objects"+query, doc).want(201).doc().id()
}

func (c client) hasVideo(object document) {
	c.t.Helper()
	equal(c.t, "href and size", []any{object.Parts[0].Href, object.Parts[0].Size}, []any{object.ResourceURL + "/payloadParts/1", len(video)})
	equal(c.t, "file", sum(c.download(object.Parts[0].Href)), sum(video))
}

// TS 24.282 §21.2.5A, §21.2.24
func TestLinkedFiles(t *testing.T) {
	t.Parallel()
	files, elsewhere := startContentServer(t), startContentServer(t)
	s := storetest.Start(t, files.allowed(t))
	inBothFormats(t, s, "fetched at the deposit", func(_ *testing.T, c client) {
		for _, query := range []string{"", "?retrieveFile=Yes"} {
			c.hasVideo(c.get(c.depositLink(query, files.url+"/clip.mp4")))
		}
		c.hasVideo(c.get(c.depositLink("", files.url+"/redirect?to=/clip.mp4")))
	})
	inBothFormats(t, s, "fetched on request", func(t *testing.T, c client) {
		object := c.depositLink("?retrieveFile=No", files.url+"/clip.mp4")
		linked := c.get(object)
		equal(t, "href", linked.Parts[0].Href, files.url+"/clip.mp4")
		c.do("GET", object+"/payloadParts/1", "").refused(404, "SVC0004", "link")
		fetched := c.do("POST", object+"/retrieve", `{"empty":null}`).want(200).doc()
		c.hasVideo(fetched)
		again := c.do("POST", object+"/retrieve", "").want(200).doc()
		equal(t, "lastModSeq", []uint64{fetched.LastModSeq, again.LastModSeq}, []uint64{linked.LastModSeq + 1, linked.LastModSeq + 1})
		c.finds(by("FileName", "", "clip.mp4"), linked.id())
	})
	t.Run("not fetched", func(t *testing.T) {
		c := newBox(t, s)
		for link, status := range map[string]int{
			elsewhere.url + "/clip.mp4": 403, files.url + "/redirect?to=" + elsewhere.url + "/clip.mp4": 502, files.url + "/gone": 502, files.url + "/huge": 502,
		} {
			object := c.depositLink("", link)
			c.do("POST", object+"/retrieve", "").want(status)
			equal(t, "href", c.get(object).Parts[0].Href, link)
		}
		equal(t, "requests to an origin that is not allowed", elsewhere.requests.Load(), 0)
	})
}

func TestFetchSurvivesARestart(t *testing.T) {
	t.Parallel()
	files := startContentServer(t)
	s := storetest.Start(t, files.allowed(t))
	c := newBox(t, s)
	files.down.Store(true)
	object := c.depositLink("", files.url+"/clip.mp4")
	equal(t, "href", c.get(object).Parts[0].Href, files.url+"/clip.mp4")
	c.do("POST", object+"/retrieve", "").refused(503, "SVC2001", "content server")
	copied := c.transfer("copyToFolder", "root", nil, []string{c.get(object).id()}).want(200).doc().Responses[0].Success.ResourceURL
	across(s.Stop)
	files.down.Store(false)
	s.Resume()
	for _, target := range []string{object, copied} {
		storetest.Eventually(t, "the file is fetched", func() bool { return strings.HasPrefix(c.get(target).Parts[0].Href, s.URL+"/") })
		c.hasVideo(c.get(target))
	}
}

func TestOneFileInManyBoxes(t *testing.T) {
	t.Parallel()
	files := startContentServer(t)
	s := storetest.Start(t, files.allowed(t))
	last := newUser(t, s)
	server := last.as(tokens.Server)
	form := server.form(bareObject, typed("video/mp4", video))
	for range 10 {
		for _, a := range race(20, func(int) answer {
			c := server
			c.owner = newOwner()
			return c.send("POST", "/objects", form, "Content-Type", formType)
		}) {
			a.want(201)
		}
	}
	source := last.get(last.depositLink("", files.url+"/clip.mp4"))
	copied := last.transfer("copyToFolder", "root", nil, []string{source.id()}).want(200).doc().Responses[0].Success
	last.do("DELETE", source.ResourceURL, "").want(204)
	last.hasVideo(last.get(copied.ResourceURL))
	equal(t, "files of that size on disk", filesOfSize(t, s, int64(len(video))), 1)
}

func TestMCDataPartsAreSearchable(t *testing.T) {
	t.Parallel()
	c := newBox(t, storetest.Start(t))
	conversation, message, earlier := uuid.New(), uuid.New(), uuid.New()
	const signalling, payload = "application/vnd.3gpp.mcdata-signalling", "application/vnd.3gpp.mcdata-payload"
	// TS 24.282 §15.1: the type, five octets of time, the conversation and the message, then optional elements.
	fixed := func(id uuid.UUID) string { return "\x00\x69\xa4\x0e\x20" + string(conversation[:]) + string(id[:]) }
	element := func(id byte, value string) string { return string([]byte{id, 0, byte(len(value))}) + value }
	sds := c.deposit(bareObject, mixed(
		typed(signalling, "\x01"+fixed(message)+"\x21"+string(earlier[:])+element(0x51, "sip:ann@mc.example")),
		typed(payload, "\x03\x01"+element(0x78, "\x01Gate 4 is closed"))))
	fd := c.deposit(bareObject, typed(signalling, "\x02"+fixed(uuid.New())+element(0x78, "\x04https://files.example/1")+
		element(0x79, `file-selector:name:"floor plan.pdf" size:9`)))
	report := c.deposit(bareObject, typed(signalling, "\x05\x02"+fixed(message)))

	c.finds(by("WholeWord", "", "closed"), sds)
	c.finds(by("Attribute", mcdata.AttrConversationID, conversation.String()), report, fd, sds)
	c.finds(by("Attribute", mcdata.AttrMessageID, message.String()), report, sds)
	c.finds(by("Attribute", mcdata.AttrInReplyTo, earlier.String()), sds)
	c.finds(by("Attribute", mcdata.AttrFrom, "sip:ann@mc.example"), sds)
	c.finds(by("Attribute", mcdata.AttrDate, time.Unix(0x69a40e20, 0).UTC().Format(time.RFC3339)), report, fd, sds)
	c.finds(by("Attribute", mcdata.AttrDispositionReport, "delivered"), report)
	c.finds(by("FileName", "", "floor plan"), fd)

	for _, opaque := range []string{"\xc1" + noise(7, 80), "\x01\x00", "\x03\x09\x78\xff\xff", ""} {
		equal(t, "a protected or broken part", c.download("/objects/"+c.deposit(bareObject, typed(signalling, opaque))+"/payload"), opaque)
	}
}

// recordingServer is a double of a content server that gives any path, and notes who asked for what.
type recordingServer struct {
	url  string
	down atomic.Bool
	mu   sync.Mutex
	seen []string
}

func startRecordingServer(t *testing.T) (*recordingServer, storetest.Option) {
	c := &recordingServer{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if c.down.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		c.seen = append(c.seen, r.URL.Path+" "+r.Header.Get("X-3GPP-Asserted-Identity"))
		if to := r.URL.Query().Get("to"); to != "" {
			w.Header().Set("Location", to)
			w.WriteHeader(http.StatusFound)
		}
	}))
	t.Cleanup(server.Close)
	c.url = server.URL
	origins, err := egress.ParsePrefixes([]string{c.url + "/files/"})
	if err != nil {
		t.Fatal(err)
	}
	return c, func(c *app.Config) { c.ContentServers.Egress.Origins = origins }
}

func (c *recordingServer) take() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	seen := strings.Join(c.seen, "; ")
	c.seen = nil
	return seen
}

func linking(link string) string { return jsonf(`{"object":{"payloadPart":[{"href":%s}]}}`, link) }

func TestTheStoreAsksWithinItsPathAndForTheRightUser(t *testing.T) {
	t.Parallel()
	files, allowed := startRecordingServer(t)
	s := storetest.Start(t, allowed)
	const ann, bo = "sip:ann@mc.example", "sip:b\u00f8@mc.example"
	owner, grantee, server := s.As(tokens.User, ann), s.As(tokens.User, bo), s.As(tokens.Server, "pf")
	objects, link := storetest.Box(ann)+"/objects", linking(files.url+"/files/a")
	const forAnn, forBo = `/files/a "sip:ann@mc.example"`, `/files/a "sip:b%C3%B8@mc.example"`

	server.Do("POST", objects, link).Want(201)
	equal(t, "a server's deposit", files.take(), forAnn)
	s.As(tokens.Admin, "records").Do("PUT", "/admin/v1/boxes/"+ann+"/grants/"+url.PathEscape(bo), `{"access":"write"}`).Want(201)
	grantee.Do("POST", objects, link).Want(201)
	equal(t, "a grantee's deposit", files.take(), forBo)
	owner.Do("POST", grantee.Do("POST", objects+"?retrieveFile=No", link).Want(201).Header.Get("Location")+"/retrieve", "").Want(200)
	equal(t, "the owner retrieves a grantee's link", files.take(), forBo)
	files.down.Store(true)
	pending := grantee.Do("POST", objects, link).Want(201).Header.Get("Location")
	files.down.Store(false)
	storetest.Eventually(t, "the file is fetched", func() bool { return owner.Do("GET", pending+"/payloadParts/1", "").Status == 200 })
	equal(t, "a retry", files.take(), forBo)

	for _, path := range []string{"/admin/list?all=1", "/files/../admin", "/files/a?to=/admin", "/files/a?to=../admin", "/files/a?to=%252e%252e/admin"} {
		object := owner.Do("POST", objects+"?retrieveFile=No", linking(files.url+path)).Want(201).Header.Get("Location")
		if status, seen := owner.Do("POST", object+"/retrieve", "").Status, files.take(); status == 200 || strings.Contains(seen, "admin") {
			t.Errorf("%s: got %d, and the content server saw %q; want a refusal", path, status, seen)
		}
	}
}

func TestUsersLinksCanBeRefused(t *testing.T) {
	t.Parallel()
	files, allowed := startRecordingServer(t)
	c := newBox(t, storetest.Start(t, allowed, func(c *app.Config) { c.ContentServers.RefuseUserLinks = true }))
	link := files.url + "/files/a"
	c.do("POST", "/objects", linking(link)).refused(403, "POL0001", "retrieveFile=No")
	bulk := c.do("POST", "/objects/operations/bulkCreation", jsonf(`{"objectList":{"object":[{"payloadPart":[{"href":%s}]}]}}`, link))
	equal(t, "a bulk deposit names the cause", strings.Contains(bulk.body, "user-link"), true)
	kept := c.do("POST", "/objects?retrieveFile=No", linking(link)).want(201).doc()
	copied := c.transfer("copyToFolder", "root", nil, []string{kept.id()}).want(200).doc().Responses[0].Success
	for _, object := range []string{kept.ResourceURL, copied.ResourceURL} {
		c.do("POST", object+"/retrieve", "").refused(403, "POL0001", "user-link")
	}
	equal(t, "requests", files.take(), "")
	c.do("POST", c.depositLink("?retrieveFile=No", link)+"/retrieve", "").want(200)
	equal(t, "a server's link is followed", strings.HasPrefix(files.take(), "/files/a "), true)
}
