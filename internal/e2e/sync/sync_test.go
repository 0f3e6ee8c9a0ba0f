// Package sync_test checks subscriptions and the notification server through the wire, with no client library.
package sync_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestMain(m *testing.M) { bintest.Main(m) }

// waitLimit is how long a test waits for what must come.
const waitLimit = time.Minute

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

func decode[T any, P interface {
	*T
	oma.Document
}](t *testing.T, body []byte) (doc T) {
	t.Helper()
	if err := oma.Decode("", body, "", P(&doc)); err != nil {
		t.Fatalf("read %s: %v", body, err)
	}
	return doc
}

func encode(doc oma.Document) string { return string(oma.Encode(oma.JSON, doc)) }

func wantRefusal(t *testing.T, a storetest.Answer, status int, code string) {
	t.Helper()
	equal(t, "the code of "+string(a.Body), decode[oma.RequestError](t, a.Want(status).Body).Exception().MessageID, code)
}

// A user is one person's requests to one node.
type user struct {
	storetest.Caller
	t   *testing.T
	id  string
	box string // the path of the box that they work in
}

var users atomic.Int64

func newUser(t *testing.T, s *storetest.Store) user {
	id := fmt.Sprintf("sip:user%d@mc.example", users.Add(1))
	return user{Caller: storetest.NewCaller(t, s.URL, s.Token(tokens.User, id)), t: t, id: id, box: storetest.Box(id)}
}

// at is the same user on another node.
func (u user) at(s *storetest.Store) user {
	u.Caller = storetest.NewCaller(u.t, s.URL, u.Token)
	return u
}

func as(t *testing.T, s *storetest.Store, role tokens.Role) storetest.Caller {
	return storetest.NewCaller(t, s.URL, s.Token(role, "test-"+string(role)))
}

func (u user) admin() string    { return "/admin/v1/boxes/" + url.PathEscape(u.id) }
func (u user) channels() string { return channel.BasePath + "/" + url.PathEscape(u.id) + "/channels" }

func (u user) deposit(attributes ...string) string {
	u.t.Helper()
	return u.Deposit(u.id, "made-up text", attributes...)
}

// depositMany stores n objects in one request.
func (u user) depositMany(n int) (ids []string) {
	u.t.Helper()
	answer := u.Do(http.MethodPost, u.box+"/objects/operations/bulkCreation", encode(nms.ObjectList{Objects: make([]nms.Object, n)})).Want(http.StatusOK)
	for _, response := range decode[nms.BulkResponseList](u.t, answer.Body).Responses {
		ids = append(ids, path.Base(response.Success.ResourceURL))
	}
	equal(u.t, "objects stored", len(ids), n)
	return ids
}

func (u user) flag(id string) {
	u.t.Helper()
	u.Do(http.MethodPut, u.box+"/objects/"+id+"/flags", `{"flagList":{"flag":["\\Seen"]}}`).Want(http.StatusOK)
}

func (u user) delete(resource string) {
	u.t.Helper()
	u.Do(http.MethodDelete, u.box+resource, "").Want(http.StatusNoContent)
}

func (u user) open(wish channel.Channel) channel.Channel {
	u.t.Helper()
	if wish.Type == "" {
		wish.Type = channel.LongPolling
	}
	return decode[channel.Channel](u.t, u.Do(http.MethodPost, u.channels(), encode(wish)).Want(http.StatusCreated).Body)
}

func (u user) subscribe(notifyURL string, wish nms.Subscription) nms.Subscription {
	u.t.Helper()
	wish.CallbackReference.NotifyURL = notifyURL
	return decode[nms.Subscription](u.t, u.Do(http.MethodPost, u.box+"/subscriptions", encode(wish)).Want(http.StatusCreated).Body)
}

func (u user) rewind(sub nms.Subscription, token string) nms.Subscription {
	u.t.Helper()
	return decode[nms.Subscription](u.t, u.Do(http.MethodPost, local(sub.ResourceURL), encode(nms.SubscriptionUpdate{RestartToken: token})).Want(http.StatusOK).Body)
}

func (u user) read(sub nms.Subscription) nms.Subscription {
	u.t.Helper()
	return decode[nms.Subscription](u.t, u.Do(http.MethodGet, local(sub.ResourceURL), "").Want(http.StatusOK).Body)
}

func (u user) awaitGone(resourceURL string) {
	u.t.Helper()
	storetest.Eventually(u.t, resourceURL+" is gone", func() bool { return u.Do(http.MethodGet, local(resourceURL), "").Status == http.StatusNotFound })
}

// local is the path of a URL, so that the request goes to the caller's own node.
func local(link string) string { return "/" + strings.SplitN(link, "/", 4)[3] }

func listsIn(t *testing.T, body []byte) []nms.EventList {
	t.Helper()
	message, err := channel.DecodeMessage("", body, "")
	if err != nil {
		t.Fatalf("read %s: %v", body, err)
	}
	return message.EventLists
}

func (u user) poll(c channel.Channel) []nms.EventList {
	u.t.Helper()
	return listsIn(u.t, u.Do(http.MethodPost, local(c.Data.ChannelURL), `{"longPollingRequestParameters":null}`).Want(http.StatusOK).Body)
}

// pollAside returns once the node has the poll open.
func (u user) pollAside(s *storetest.Store, c channel.Channel) func() storetest.Answer {
	u.t.Helper()
	const opened = `SELECT receiver FROM channels.channels WHERE id = $1`
	before := count(u.t, s, opened, path.Base(c.ResourceURL))
	answers := make(chan storetest.Answer, 1)
	go func() {
		defer close(answers)
		answers <- u.at(s).Do(http.MethodPost, local(c.Data.ChannelURL), "")
	}()
	storetest.Eventually(u.t, "the poll is open", func() bool { return count(u.t, s, opened, path.Base(c.ResourceURL)) > before })
	return func() storetest.Answer { return receive(u.t, answers) }
}

func count(t *testing.T, s *storetest.Store, sql string, args ...any) (n int) {
	t.Helper()
	conn, err := pgx.Connect(context.Background(), s.Config.Storage.Postgres)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(context.Background())
	if err := conn.QueryRow(context.Background(), sql, args...).Scan(&n); err != nil {
		t.Fatal(err)
	}
	return n
}

func queued(t *testing.T, s *storetest.Store, c channel.Channel) int {
	t.Helper()
	return count(t, s, `SELECT count(*) FROM channels.queue WHERE channel = $1`, path.Base(c.ResourceURL))
}

func receive[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	var came bool
	select {
	case value, came = <-from:
	case <-time.After(waitLimit):
	}
	if !came {
		t.Fatal("nothing came")
	}
	return value
}

// A device follows one subscription, and fails the test at a gap or a repeat in the index.
type device struct {
	t       *testing.T
	sub     nms.Subscription
	channel channel.Channel
	more    func() []nms.EventList
	lists   []nms.EventList
	index   uint64
	token   string
}

// follow subscribes through a LongPolling channel of its own.
func (u user) follow(wish nms.Subscription) *device {
	u.t.Helper()
	c := u.open(channel.Channel{})
	d := newDevice(u.t, u.subscribe(c.CallbackURL, wish), func() []nms.EventList { return u.poll(c) })
	d.channel = c
	return d
}

// presentToken is the restart token of the box as it is now. It leaves no subscription behind.
func (u user) presentToken() string {
	u.t.Helper()
	d := u.follow(nms.Subscription{})
	u.Do(http.MethodDelete, d.sub.ResourceURL, "").Want(http.StatusNoContent)
	return d.token
}

func newDevice(t *testing.T, sub nms.Subscription, more func() []nms.EventList) *device {
	return &device{t: t, sub: sub, more: more, index: sub.Index, token: sub.RestartToken}
}

func (d *device) next() nms.EventList {
	d.t.Helper()
	if len(d.lists) == 0 {
		if d.lists = d.more(); len(d.lists) == 0 {
			d.t.Fatal("no notification came")
		}
	}
	list := d.lists[0]
	equal(d.t, "index", list.Index, d.index)
	d.lists, d.index, d.token = d.lists[1:], d.index+1, list.RestartToken
	return list
}

// expect reads lists until it has as many events as it wants, and compares their summaries.
func (d *device) expect(want ...string) (events []nms.Event) {
	d.t.Helper()
	var got []string
	for len(got) < len(want) {
		for _, event := range d.next().Events {
			events, got = append(events, event), append(got, summary(event))
		}
	}
	equal(d.t, "events", got, want)
	return events
}

func summary(e nms.Event) string {
	switch {
	case e.ChangedObject != nil:
		return strings.Join(append([]string{path.Base(e.ChangedObject.ResourceURL)}, e.ChangedObject.Flags.Flags...), " ")
	case e.DeletedObject != nil:
		return "deleted " + path.Base(e.DeletedObject.ResourceURL)
	case e.ExpiredObject != nil:
		return "expired " + path.Base(e.ExpiredObject.ResourceURL)
	case e.ChangedFolder != nil:
		return "/" + e.ChangedFolder.Name
	case e.DeletedFolder != nil:
		return "deleted " + path.Base(e.DeletedFolder.ResourceURL)
	case e.ResetBox != nil:
		return "reset"
	}
	return fmt.Sprintf("%+v", e)
}

// newBox is a user whose box exists.
func newBox(t *testing.T, s *storetest.Store) user {
	u := newUser(t, s)
	as(t, s, tokens.Admin).Do(http.MethodPut, u.admin(), "").Want(http.StatusCreated)
	return u
}

// A receiver is a callback server on loopback. The test answers each post itself.
type receiver struct {
	*httptest.Server
	posts map[string]chan post // by path
}

type post struct {
	header http.Header
	body   []byte
	answer chan<- int
}

func newReceiver(t *testing.T, paths ...string) *receiver {
	r := &receiver{posts: map[string]chan post{}}
	for _, p := range paths {
		r.posts[p] = make(chan post)
	}
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var body bytes.Buffer
		_, _ = io.Copy(&body, request.Body)
		answer := make(chan int, 1)
		for posts := r.posts[request.URL.Path]; ; posts = nil {
			select {
			case posts <- post{request.Header, body.Bytes(), answer}:
			case status := <-answer:
				w.Header().Set("Location", "/elsewhere")
				w.WriteHeader(status)
				return
			case <-request.Context().Done():
				return
			}
		}
	}))
	t.Cleanup(func() {
		r.CloseClientConnections()
		r.Close()
	})
	return r
}

// taking returns a source of lists that answers each post to a path with 204.
func (r *receiver) taking(t *testing.T, path string) func() []nms.EventList {
	return func() []nms.EventList {
		p := receive(t, r.posts[path])
		p.answer <- http.StatusNoContent
		return listsIn(t, p.body)
	}
}

func allowCallbacks(t *testing.T, origin string) storetest.Option {
	origins, err := egress.ParseOrigins([]string{origin})
	if err != nil {
		t.Fatal(err)
	}
	return func(c *app.Config) { c.Subscriptions.Callbacks.Origins = origins }
}
