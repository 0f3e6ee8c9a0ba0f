package format1_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

var writeSet = flag.String("write-set", "", "write a new set of this `name` under "+setsDir)

// Ann's box has a bit of everything, Bob's is thinned by retention, and Cem's is erased. All are made up.
const ann, bob, cem = "sip:ann@mc.example", "sip:bob@mc.example", "sip:cem@mc.example"

const repeatable = `{"object":{"attributes":{"attribute":[{"name":"Subject","value":["Sent twice"]}]}}}`

// An author fills a store, and notes what it answers.
type author struct {
	*storetest.Store
	t        *testing.T
	files    *httptest.Server // a double of the content server
	ahead    atomic.Int64     // of the store's clock
	late     atomic.Bool      // the content server has /late.txt
	expected expected
}

func TestWriteSet(t *testing.T) {
	if *writeSet == "" {
		t.Skip("-write-set NAME adds a set")
	}
	a := &author{t: t}
	a.files = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/plan.txt":
			_, _ = w.Write([]byte(strings.Repeat("A made-up floor plan. ", 300)))
		case "/late.txt":
			if !a.late.Load() {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			_, _ = w.Write([]byte("A made-up note that came late."))
		default:
			http.NotFound(w, r)
		}
	}))
	defer a.files.Close()
	origins, err := egress.ParseOrigins([]string{a.files.URL})
	check(t, err)
	a.ahead.Store(int64(-70 * 24 * time.Hour))
	a.Store = storetest.Start(t, func(c *app.Config) {
		c.ContentServers.Egress.Origins = origins
		c.Now = func() time.Time { return time.Now().Add(time.Duration(a.ahead.Load())) }
	})

	a.storeMessages()
	a.As(tokens.Server, "mcdata-server").Deposit(bob, strings.Repeat("Too old to keep. ", 300), "Subject", "Old")
	a.ahead.Store(0)
	a.misdate()
	a.arrange()
	a.setPolicies()
	a.remove()
	a.changeAfterAToken()
	a.recordAnswers()
	a.save(filepath.Join(setsDir, *writeSet))
}

func must[T any](value T, err error) func(*author) T {
	return func(a *author) T {
		a.t.Helper()
		check(a.t, err)
		return value
	}
}

func (a *author) admin(method, box, path, body string, headers ...string) {
	a.t.Helper()
	answer := a.As(tokens.Admin, "records").Do(method, "/admin/v1/boxes/"+url.PathEscape(box)+path, body, headers...)
	if answer.Status >= http.StatusMultipleChoices {
		answer.Want(http.StatusOK)
	}
}

func (a *author) storeMessages() {
	ctx, c, server := a.t.Context(), connect(a.t, a.Store, ann), a.As(tokens.Server, "mcdata-server")
	server.Deposit(ann, "Gate 4 is closed.", "Subject", "Gate", "From", bob, "Conversation-ID", "made-up-1")
	server.Deposit(ann, "Überflutung an der Brücke 🚒", "Subject", "Brücke", "From", cem, "Conversation-ID", "made-up-1")
	must(c.Deposit(ctx, client.Upload{
		Object: nms.Object{CorrelationID: "made-up-2", Flags: nms.FlagList{Flags: []string{`\Flagged`}}},
		Parts: []client.Part{
			{ContentType: "text/plain", Body: strings.NewReader("The survey is attached.")},
			{FileName: "survey.bin", ContentID: "survey", Body: strings.NewReader(strings.Repeat("\x00made-up\xff", 8000))}, // more than one chunk
		},
	}, nil))(a)
	a.As(tokens.User, ann).Do(http.MethodPost, storetest.Box(ann)+"/objects", repeatable, "Idempotency-Key", "once").Want(http.StatusCreated)

	linking := func(path string) client.Upload {
		return client.Upload{Object: nms.Object{PayloadParts: []nms.PayloadPartInfo{{ContentType: "text/plain", Href: a.files.URL + path}}}}
	}
	later := must(c.Deposit(ctx, linking("/plan.txt"), &client.DepositOptions{KeepLinks: true}))(a)
	must(c.RetrieveFiles(ctx, later.ResourceURL))(a)
	must(c.Deposit(ctx, linking("/gone.txt"), nil))(a)
	a.await(domain.FetchAbandoned{})
	check(a.t, c.DeleteObject(ctx, must(c.Deposit(ctx, linking("/late.txt"), nil))(a).ResourceURL))
	a.late.Store(true)
	a.await(domain.FilesStoredAfterDelete{})
}

func (a *author) await(event domain.Event) {
	storetest.Eventually(a.t, "the log has "+event.Type(), func() bool {
		return slices.ContainsFunc(recordsOf(a.t, a.Storage.Log), func(r eventlog.Record) bool { return r.Type == event.Type() })
	})
}

// misdate stores a message under a clock that is a day fast, and one after it.
func (a *author) misdate() {
	server := a.As(tokens.Server, "mcdata-server")
	a.ahead.Store(int64(24 * time.Hour))
	server.Deposit(cem, "Dated tomorrow.")
	a.ahead.Store(0)
	server.Deposit(cem, "Dated today.")
	check(a.t, a.Guard.Resume(a.t.Context()))
}

func (a *author) arrange() {
	ctx, c := a.t.Context(), connect(a.t, a.Store, ann)
	folder := func(name string) string {
		return must(c.CreateFolder(ctx, nms.Folder{ParentFolderPath: new(""), Name: &name}))(a).ResourceURL
	}
	incidents, flood, scratch := folder("Incidents"), folder("Flood"), folder("Scratch")
	check(a.t, c.RenameFolder(ctx, flood, "Hochwasser Süd"))
	must(c.Move(ctx, nms.ReferenceList{Folders: nms.FolderReferenceList{References: []nms.Reference{{ResourceURL: flood}}}}, incidents))(a)
	check(a.t, c.DeleteFolder(ctx, scratch))

	id := a.As(tokens.Server, "mcdata-server").Deposit(ann, "Pump 2 is running.", "Subject", "Pump")
	it := nms.ReferenceList{Objects: nms.ObjectReferenceList{References: []nms.Reference{{ResourceURL: id}}}}
	check(a.t, c.AddFlag(ctx, id, `\Seen`))
	check(a.t, c.AddImdns(ctx, id, nms.Imdn{OriginalTo: bob, Infos: []nms.ImdnInfo{{Type: "delivered"}}}))
	must(c.Move(ctx, it, flood))(a)
	must(c.Copy(ctx, it, incidents))(a)
	check(a.t, c.DeleteObject(ctx, id))
	a.admin(http.MethodPost, ann, "/restore", `{"objects":["`+id+`"]}`)
}

func (a *author) setPolicies() {
	const reason = `{"reason":"a made-up case"}`
	a.admin(http.MethodPut, ann, "/quota", `{"objects":1000,"bytes":0}`)
	a.admin(http.MethodPut, ann, "/grants/"+bob, `{"access":"read"}`)
	a.admin(http.MethodPut, ann, "/grants/"+cem, `{"access":"write","expires":"9000-01-01T00:00:00Z"}`)
	a.admin(http.MethodDelete, ann, "/grants/"+cem, "")
	a.admin(http.MethodPut, ann, "/holds/closed-case", reason)
	a.admin(http.MethodPut, ann, "/holds/open-case", reason)
	a.admin(http.MethodDelete, ann, "/holds/closed-case", "")

	id := must(domain.ParseMCDataID(ann))(a)
	profile := mcdata.UserProfile{User: id, Profile: domain.Profile{Store: true, StorePrivate: true}}
	a.admin(http.MethodPut, ann, "/profile", string(profile.Encode()), "Content-Type", mcdata.MediaProfile)
	for _, all := range []bool{false, true} {
		target := commands.Target{Box: id, Actor: domain.Actor{ID: ann, Role: string(tokens.User)}}
		check(a.t, a.Commands.ChooseStorage(a.t.Context(), target, domain.StorageRequest{Private: domain.ScopeRequest{All: &all}}))
	}
}

func (a *author) remove() {
	server := a.As(tokens.Server, "mcdata-server")
	server.Deposit(bob, "Recent enough.", "Subject", "New")
	a.admin(http.MethodPut, bob, "/retention", `{"days":30}`)
	check(a.t, a.Commands.Sweep(a.t.Context()))
	a.admin(http.MethodPut, bob, "/retention", `{"days":0}`) // for ever, or the set would decay

	server.Deposit(cem, strings.Repeat("To be erased. ", 400), "Subject", "Erased")
	a.admin(http.MethodPost, cem, "/erasure", `{"reason":"a made-up order"}`)
	server.Deposit(cem, "After the erasure.", "Subject", "Kept")
}

func (a *author) changeAfterAToken() {
	ctx, c, server := a.t.Context(), connect(a.t, a.Store, ann), a.As(tokens.Server, "mcdata-server")
	kept, dropped := server.Deposit(ann, "Stand down."), server.Deposit(ann, "Sent in error.")
	for list, err := range c.Watch(ctx, "", nil) {
		if check(a.t, err); list.RestartToken != "" {
			a.expected.RestartToken = list.RestartToken
			break
		}
	}
	check(a.t, c.AddFlag(ctx, kept, `\Answered`))
	check(a.t, c.DeleteObject(ctx, dropped))
	a.expected.SinceToken = changesSince(a.t, a.Store, a.expected.RestartToken, 2)
}

// ask records an exchange that must have a status, and returns its JSON.
func (a *author) ask(status int, e exchange) []byte {
	a.t.Helper()
	if e = e.with(a.Store); e.Status != status {
		a.t.Fatalf("%s %s: got %d %s, want %d", e.Method, e.Path, e.Status, e.Answer, status)
	}
	a.expected.Exchanges = append(a.expected.Exchanges, e)
	return e.Answer
}

func (a *author) get(role tokens.Role, caller, path string) []byte {
	a.t.Helper()
	return a.ask(http.StatusOK, exchange{Role: role, Caller: caller, Method: http.MethodGet, Path: path})
}

// search records every page, so that each cursor is both an answer and a request.
func (a *author) search(box, kind, criteria string) (objects []nms.Object) {
	for cursor := ""; ; {
		var page struct{ ObjectList, FolderList nms.ObjectList }
		check(a.t, json.Unmarshal(a.ask(http.StatusOK, exchange{
			Role: tokens.User, Caller: box, Method: http.MethodPost, Path: storetest.Box(box) + "/" + kind + "/operations/search",
			Body: `{"selectionCriteria":{"maxEntries":3,"fromCursor":"` + cursor + `"` + criteria + `}}`,
		}), &page))
		objects = append(objects, page.ObjectList.Objects...)
		if cursor = page.ObjectList.Cursor + page.FolderList.Cursor; cursor == "" {
			return objects
		}
	}
}

func (a *author) recordAnswers() {
	for _, box := range []string{ann, bob, cem} {
		for _, o := range a.search(box, "objects", `,"inlineImdn":true`) {
			if o.PayloadURL != "" {
				a.get(tokens.User, box, strings.TrimPrefix(o.PayloadURL, origin))
			}
		}
		a.search(box, "folders", "")
		a.search(box, "objects", `,"searchCriteria":{"criterion":[{"type":"VanishedObjects"}]}`)
		escaped := "/v1/boxes/" + url.PathEscape(box)
		a.get(tokens.Admin, "records", "/admin"+escaped)
		a.get(tokens.Admin, "records", "/admin"+escaped+"/storage")
		a.get(tokens.Auditor, "inspector", "/audit"+escaped+"/state?at=2")
		var first struct{ Cursor string }
		check(a.t, json.Unmarshal(a.get(tokens.Auditor, "inspector", "/audit"+escaped+"/timeline?limit=2"), &first))
		a.get(tokens.Auditor, "inspector", "/audit"+escaped+"/timeline?cursor="+url.QueryEscape(first.Cursor))
	}
	a.search(ann, "objects", `,"searchCriteria":{"criterion":[{"type":"WholeWord","value":"überflutung"}]}`)
	a.search(ann, "objects", `,"sortCriteria":{"criterion":[{"type":"Attribute","name":"Subject","order":"Ascending"}]}`)
	inbox := storetest.Box(ann) + "/folders/operations/pathToId?path=/Inbox"
	a.get(tokens.User, bob, inbox)
	a.ask(http.StatusForbidden, exchange{Role: tokens.User, Caller: cem, Method: http.MethodGet, Path: inbox})
	a.ask(http.StatusCreated, exchange{Role: tokens.User, Caller: ann, Method: http.MethodPost, Path: storetest.Box(ann) + "/objects", Body: repeatable, Key: "once"})
}

func (a *author) save(dir string) {
	audit := func(path string) []byte {
		return a.As(tokens.Auditor, "inspector").Do(http.MethodGet, "/audit/v1"+path, "").Want(http.StatusOK).Body
	}
	files := map[string][]byte{
		masterKeyFile:  must(os.ReadFile(a.Config.Storage.MasterKeyFile()))(a),
		publicKeyFile:  audit("/key"),
		bundleFile:     audit("/boxes/" + url.PathEscape(ann) + "/export"),
		checkpointFile: audit("/checkpoint"),
	}
	a.Stop() // which writes what the access log has counted
	storage := must(app.OpenStorage(a.t.Context(), a.Config.Storage, app.OpenExisting))(a)
	defer func() { check(a.t, storage.Close()) }()
	var backup bytes.Buffer
	_, _, err := storage.Backup(a.t.Context(), &backup, quietly)
	check(a.t, err)
	a.expected.Events = len(recordsOf(a.t, storage.Log))
	files[backupFile], files[expectedFile] = backup.Bytes(), append(must(json.MarshalIndent(a.expected, "", " "))(a), '\n')

	check(a.t, os.Mkdir(dir, 0o755)) // a set is never replaced
	for name, data := range files {
		check(a.t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
	}
}
