// Package admin_test runs grants, holds, retention and erasure through whole nodes.
package admin_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/storage/guard"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestMain(m *testing.M) { bintest.Main(m) }

const (
	day    = 24 * time.Hour
	reason = `{"reason":"made-up order"}`
)

// clock runs ahead of the system's by the time that a test has let pass, and is wrong by what it has jumped.
type clock struct{ skipped, jumped atomic.Int64 }

func (c *clock) now() time.Time {
	return time.Now().Add(time.Duration(c.skipped.Load() + c.jumped.Load()))
}
func (c *clock) skip(d time.Duration) { c.skipped.Add(int64(d)) }
func (c *clock) jump(d time.Duration) { c.jumped.Add(int64(d)) }

func (c *clock) drive(config *app.Config) {
	config.Now = c.now
	config.Uptime = func() time.Duration { return guard.SystemUptime() + time.Duration(c.skipped.Load()) }
}

// box is one box as its owner, a server and an admin reach it on one node.
type box struct {
	t                    *testing.T
	node                 *storetest.Store
	id                   domain.MCDataID
	owner, server, admin storetest.Caller
}

func open(t *testing.T, node *storetest.Store, name string) box {
	id, err := domain.ParseMCDataID("sip:" + name + "@fire.example")
	check(t, err)
	return box{t, node, id, node.As(tokens.User, id.String()), node.As(tokens.Server, "sip:server@fire.example"), node.As(tokens.Admin, "sip:records@fire.example")}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func decode[T any](t *testing.T, answer storetest.Answer) (value T) {
	t.Helper()
	check(t, json.Unmarshal(answer.Want(http.StatusOK).Body, &value))
	return value
}

// large is a text that goes to the blob store.
func large(word string) string { return strings.Repeat(word+" ", domain.MaxInlineBytes) }

func (b box) deposit(text string) string {
	b.t.Helper()
	return b.server.Deposit(b.id.String(), text)
}

func (b box) depositPart(contentType, data string) string {
	b.t.Helper()
	upload := b.node.Commands.NewUpload()
	defer upload.Close()
	body, err := upload.Add(b.t.Context(), strings.NewReader(data))
	check(b.t, err)
	content := domain.Content{Payload: domain.Payload{Parts: []domain.Part{{ContentType: contentType, Body: body}}}}
	stored, err := b.node.Commands.Deposit(b.t.Context(), b.target(), upload, commands.Deposit{Content: content})
	check(b.t, err)
	return stored.ID.String()
}

func (b box) nms(path string) string { return storetest.Box(b.id.String()) + path }

func (b box) manage(method, path, body string) storetest.Answer {
	b.t.Helper()
	return b.admin.Do(method, "/admin/v1/boxes/"+url.PathEscape(b.id.String())+path, body)
}

func (b box) summary() admin.Summary {
	b.t.Helper()
	return decode[admin.Summary](b.t, b.manage(http.MethodGet, "", ""))
}

func (b box) erase() {
	b.t.Helper()
	b.manage(http.MethodPost, "/erasure", reason).Want(http.StatusOK)
}

func (b box) delete(object string) {
	b.t.Helper()
	b.owner.Do(http.MethodDelete, b.nms("/objects/"+object), "").Want(http.StatusNoContent)
}

func (b box) wantText(object, want string) {
	b.t.Helper()
	if got := string(b.owner.Do(http.MethodGet, b.nms("/objects/"+object+"/payload"), "").Want(http.StatusOK).Body); got != want {
		b.t.Errorf("payload of %s: got %.40q, want %.40q", object, got, want)
	}
}

func (b box) wantGone(objects ...string) {
	b.t.Helper()
	for _, object := range objects {
		b.owner.Do(http.MethodGet, b.nms("/objects/"+object), "").Want(http.StatusNotFound)
	}
}

func (b box) target() commands.Target {
	return commands.Target{Box: b.id, Actor: domain.Actor{ID: b.id.String(), Role: "user"}}
}

func (b box) ids(objects ...string) (ids []domain.ObjectID) {
	for _, object := range objects {
		id, err := domain.ParseObjectID(object)
		check(b.t, err)
		ids = append(ids, id)
	}
	return ids
}

func (b box) copy(objects ...string) (copies []string) {
	b.t.Helper()
	results, err := b.node.Commands.Copy(b.t.Context(), b.target(), b.ids(objects...), domain.FolderByPath(domain.Path{domain.InboxName}))
	check(b.t, err)
	for _, result := range results {
		check(b.t, result.Err)
		copies = append(copies, result.ID.String())
	}
	return copies
}

func (b box) acknowledge(object, by string) {
	b.t.Helper()
	check(b.t, b.node.Commands.RecordReceipts(b.t.Context(), b.target(), b.ids(object)[0], []domain.Receipt{{By: by, Type: "delivered"}}))
}

func (b box) history() (records []domain.Record) {
	b.t.Helper()
	for record, err := range b.node.Storage.Journal.Records(context.Background(), b.id, 0) {
		check(b.t, err)
		records = append(records, record)
	}
	return records
}

// first is the revision of the first event of a type, or zero.
func (b box) first(eventType string) int {
	return 1 + slices.IndexFunc(b.history(), func(r domain.Record) bool { return r.Event.Type() == eventType })
}

// secrets counts the events that the node can still unseal.
func (b box) secrets() (n int) {
	for _, record := range b.history() {
		if sealed, ok := record.Event.(domain.SealedEvent); ok && (sealed.Secret().Content != nil || sealed.Secret().Receipts != nil) {
			n++
		}
	}
	return n
}

func (b box) auditorFinds(text, object string) bool {
	b.t.Helper()
	found := b.node.As(tokens.Auditor, "sip:auditor@fire.example").Do(http.MethodGet, "/audit/v1/search?text="+text, "").Want(http.StatusOK)
	return strings.Contains(string(found.Body), object)
}

// verify checks the chains, the blobs and the read models of the whole store.
func (b box) verify() {
	b.t.Helper()
	bintest.Run(b.t, "verify", "--data", b.node.Config.Storage.DataDir, "--postgres", b.node.Config.Storage.Postgres)
}

// rows counts what the read model holds of a box's secrets.
type rows struct{ contents, blobs, fingerprints, links, receipts int }

func (b box) rows() (r rows) {
	b.t.Helper()
	check(b.t, b.node.Storage.Pool.QueryRow(b.t.Context(), `SELECT
		(SELECT count(*) FROM mailbox.contents WHERE box = key), (SELECT count(*) FROM mailbox.blobs WHERE box = key),
		(SELECT count(*) FROM mailbox.deposit_keys WHERE box = b.key), (SELECT count(*) FROM mailbox.vanished WHERE box = key AND content > 0),
		(SELECT count(receipts) FROM mailbox.vanished WHERE box = key) + (SELECT count(receipts) FROM mailbox.objects WHERE box = key)
		FROM mailbox.boxes b WHERE id = $1`, b.id.String()).Scan(&r.contents, &r.blobs, &r.fingerprints, &r.links, &r.receipts))
	return r
}

func storedBlobs(t *testing.T, node *storetest.Store) (names []string) {
	t.Helper()
	for payload, err := range node.Storage.Vault.List(t.Context()) {
		check(t, err)
		names = append(names, payload.Name)
	}
	return names
}
