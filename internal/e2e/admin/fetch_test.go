package admin_test

import (
	"archive/zip"
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"slices"
	"sync/atomic"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

var linkedFile = large("floorplan")

// fileServer is a double of a content server. It gives the file while its status is 200.
type fileServer struct {
	url     string
	origins egress.Origins
	status  atomic.Int64
}

func startFileServer(t *testing.T) *fileServer {
	f := &fileServer{}
	f.status.Store(http.StatusServiceUnavailable)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(int(f.status.Load()))
		_, _ = io.WriteString(w, linkedFile)
	}))
	t.Cleanup(server.Close)
	var err error
	f.url = server.URL
	f.origins, err = egress.ParseOrigins([]string{f.url})
	check(t, err)
	return f
}

func (f *fileServer) allow(c *app.Config) { c.ContentServers.Egress.Origins = f.origins }

func (b box) depositLink(link, folder string) string {
	b.t.Helper()
	document := `{"object":{"parentFolderPath":"` + folder + `","payloadPart":[{"contentType":"text/plain","href":"` + link + `"}]}}`
	return path.Base(b.server.Do(http.MethodPost, b.nms("/objects"), document).Want(http.StatusCreated).Header.Get("Location"))
}

func (b box) hold() {
	b.t.Helper()
	b.manage(http.MethodPut, "/holds/inquiry", reason).Want(http.StatusCreated)
}

func (b box) audit(path string) storetest.Answer {
	b.t.Helper()
	return b.node.As(tokens.Auditor, "sip:auditor@fire.example").Do(http.MethodGet, "/audit/v1/boxes/"+url.PathEscape(b.id.String())+path, "")
}

// retryUntil spares the test the pauses between tries.
func (b box) retryUntil(what string, holds func() bool) {
	b.t.Helper()
	storetest.Eventually(b.t, what, func() bool {
		_, err := b.node.Storage.Pool.Exec(b.t.Context(), `UPDATE mailbox.fetches SET due = now()`)
		check(b.t, err)
		return holds()
	})
}

// fetches counts the pending ones, and the tries that they have had.
func (b box) fetches() (pending, tries int) {
	b.t.Helper()
	check(b.t, b.node.Storage.Pool.QueryRow(b.t.Context(), `SELECT count(*), coalesce(sum(attempts), 0) FROM mailbox.fetches`).Scan(&pending, &tries))
	return pending, tries
}

func (b box) awaitFetches() {
	b.t.Helper()
	b.retryUntil("no fetch is pending", func() bool { pending, _ := b.fetches(); return pending == 0 })
}

func (b box) wantAuditedFile(objects ...string) {
	b.t.Helper()
	for _, object := range objects {
		equal(b.t, "the auditor has the file", string(b.audit("/objects/"+object+"/payloadParts/1").Want(http.StatusOK).Body) == linkedFile, true)
	}
	bundle := b.audit("/export").Want(http.StatusOK).Body
	archive, err := zip.NewReader(bytes.NewReader(bundle), int64(len(bundle)))
	check(b.t, err)
	equal(b.t, "the bundle has the file", slices.ContainsFunc(archive.File, func(f *zip.File) bool {
		r, err := f.Open()
		check(b.t, err)
		defer r.Close()
		content, err := io.ReadAll(r)
		return err == nil && string(content) == linkedFile
	}), true)
}

func TestADeleteDoesNotEndAFetch(t *testing.T) {
	t.Parallel()
	files := startFileServer(t)
	b := open(t, storetest.Start(t, files.allow), "engine")
	beforeHold, alone := b.depositLink(files.url, "/Inbox"), b.depositLink(files.url, "/Inbox")
	inBulk, inFolder := b.depositLink(files.url, "/Inbox"), b.depositLink(files.url, "/Plans")
	b.delete(beforeHold)
	b.hold()
	b.delete(alone)
	_, err := b.node.Commands.Delete(t.Context(), b.target(), b.ids(inBulk))
	check(t, err)
	plans, err := domain.ParsePath("/Plans")
	check(t, err)
	check(t, b.node.Commands.DeleteFolder(t.Context(), b.target(), domain.FolderByPath(plans)))
	b.node.Rebuild()
	files.status.Store(http.StatusOK)
	b.awaitFetches()
	all := []string{beforeHold, alone, inBulk, inFolder}
	b.wantAuditedFile(all...)
	b.node.Rebuild()
	b.wantAuditedFile(all...)
	b.wantGone(all...)
	equal(t, "the auditor sees it as deleted", decode[struct{ Deleted bool }](t, b.audit("/objects/"+alone)).Deleted, true)
	equal(t, "the auditor finds its text", b.auditorFinds("floorplan", alone), true)
	b.verify()

	_, err = b.node.Commands.Restore(t.Context(), b.target(), b.ids(alone), "")
	check(t, err)
	equal(t, "the restored object has the file", string(b.owner.Do(http.MethodGet, b.nms("/objects/"+alone+"/payloadParts/1"), "").Body) == linkedFile, true)

	files.status.Store(http.StatusServiceUnavailable)
	b.delete(b.depositLink(files.url, "/Inbox"))
	b.depositLink(files.url, "/Inbox")
	b.manage(http.MethodDelete, "/holds/inquiry", reason).Want(http.StatusNoContent)
	b.erase()
	pending, _ := b.fetches()
	equal(t, "fetches after an erasure", pending, 0)
	equal(t, "blobs after an erasure", len(storedBlobs(t, b.node)), 0)
}

func TestAHoldKeepsAFetchGoing(t *testing.T) {
	t.Parallel()
	files, time := startFileServer(t), &clock{}
	b := open(t, storetest.Start(t, files.allow, time.drive), "engine")
	object := b.depositLink(files.url, "/Inbox")
	b.hold()
	survives := func(what string) {
		t.Helper()
		_, before := b.fetches()
		b.retryUntil("it is tried twice more", func() bool { pending, tries := b.fetches(); return pending == 0 || tries >= before+2 })
		if b.first("FetchAbandoned") > 0 {
			t.Fatalf("the fetch did not survive %s", what)
		}
	}
	time.skip(8 * day)
	survives("its deadline")
	files.status.Store(http.StatusForbidden)
	survives("a refusal")
	b.node.Config.ContentServers.Egress.Origins = egress.Origins{}
	b.node.Restart()
	survives("the loss of its setting")
	files.allow(&b.node.Config)
	b.node.Restart()
	b.manage(http.MethodPut, "/quota", `{"bytes":1}`).Want(http.StatusNoContent)
	files.status.Store(http.StatusOK)
	b.awaitFetches()
	b.wantAuditedFile(object)

	b.manage(http.MethodPut, "/quota", `{}`).Want(http.StatusNoContent)
	files.status.Store(http.StatusNotFound)
	b.delete(b.depositLink(files.url, "/Inbox"))
	b.awaitFetches()
	equal(t, "the history says that a file was gone", b.first("FetchAbandoned") > 0, true)
}
