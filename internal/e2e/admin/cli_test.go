package admin_test

import (
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func wantOutput(t *testing.T, code int, text string, args ...string) {
	t.Helper()
	if got := bintest.Try(t, args...); got.Code != code || !strings.Contains(got.Stdout+got.Stderr, text) {
		t.Errorf("mcstore %s: got %+v, want exit code %d and %q", strings.Join(args, " "), got, code, text)
	}
}

func TestCommandLine(t *testing.T) {
	node := storetest.Start(t, func(c *app.Config) { c.Retention.CollectInterval = 20 * time.Millisecond })
	storage := []string{"--data", node.Config.Storage.DataDir, "--postgres", node.Config.Storage.Postgres}
	tool := func(args ...string) []string { return slices.Concat(args, storage) }
	b := open(t, node, "engine")
	kept := open(t, node, "ladder")
	keptObject := kept.deposit(large("kept"))

	t.Run("admin", func(t *testing.T) {
		id, object := b.id.String(), b.deposit(large("plan"))
		b.delete(object)
		for _, step := range []struct {
			args string
			code int
			want string
		}{
			{"create sip:new@fire.example", 0, "0 objects"},
			{"boxes --text ENG", 0, id + "\t0\t"},
			{"grant " + id + " sip:dispatch@fire.example read --expires 12h", 0, "sip:dispatch@fire.example may read until"},
			{"revoke " + id + " sip:dispatch@fire.example --json", 0, `"grants":[]`},
			{"quota " + id + " --size 2GiB", 0, "2.0 GiB"},
			{"retention " + id + " 365", 0, "365 days"},
			{"retention " + id + " default --dry-run", 0, "nothing would be removed"},
			{"deleted " + id, 0, object},
			{"restore " + id + " " + object + " o1", 1, object + "\trestored"},
			{"hold " + id + " 2026/7 --reason inquest", 0, "2026/7: inquest"},
			{"erase " + id + " --reason order", 1, "mcstore: " + id + ": under legal hold: 2026/7\n"},
			{"retention " + id + " 99999", 1, "mcstore: days must be at most 36525\n"},
			{"grant " + id + " sip:dispatch@fire.example all", 1, "mcstore: access must be one of read, write\n"},
			{"show sip:nobody@fire.example", 1, "mcstore: sip:nobody@fire.example: no such box\n"},
			{"release " + id + " 2026/7", 0, "365 days"},
			{"erase " + id, 1, "reason"},
			{"erase " + id + " --reason order --dry-run", 0, "1 object (20 KiB) that users see"},
			{"erase " + id + " --reason order", 0, "Erased"},
			{"show " + id, 0, "Removed"},
		} {
			wantOutput(t, step.code, step.want, slices.Concat([]string{"admin"}, strings.Fields(step.args), []string{"--url", node.URL, "--token", b.admin.Token})...)
		}
		bintest.Run(t, tool("verify")...)
	})

	t.Run("a node collects the file of a refused deposit", func(t *testing.T) {
		b.manage(http.MethodPut, "/quota", `{"bytes":1}`).Want(http.StatusNoContent)
		const form = "--b\r\nContent-Disposition: form-data; name=root-fields\r\n\r\n{\"object\":{}}\r\n--b\r\nContent-Disposition: form-data; name=attachments\r\n\r\n"
		b.server.Do(http.MethodPost, b.nms("/objects"), form+large("refused")+"\r\n--b--\r\n", "Content-Type", "multipart/form-data; boundary=b").Want(http.StatusForbidden)
		storetest.Eventually(t, "only the used file is left", func() bool { return len(storedBlobs(t, node)) == 1 })
	})

	t.Run("gc", func(t *testing.T) {
		orphan, err := node.Storage.Vault.Stage(t.Context(), strings.NewReader(large("orphan")))
		check(t, err)
		check(t, orphan.Commit(t.Context()))
		wantOutput(t, 1, "the event log of this store is missing", "gc", "--data", node.Config.Storage.DataDir, "--postgres", pgtest.URL(t))
		wantOutput(t, 0, orphan.Name, tool("gc", "--dry-run")...)
		equal(t, "blobs after a dry run", len(storedBlobs(t, node)), 2)
		wantOutput(t, 0, "Deleted 1 unused file", tool("gc")...)
		equal(t, "blobs", len(storedBlobs(t, node)), 1)
	})

	t.Run("rotate-key", func(t *testing.T) {
		next := filepath.Join(node.Config.Storage.DataDir, "next.key")
		bintest.Run(t, tool("rotate-key", next)...)
		bintest.Run(t, tool("rotate-key", next)...)
		kept.wantText(kept.deposit("still serving"), "still serving")
		wantOutput(t, 1, "wrong master key", tool("gc")...)
		wantOutput(t, 1, "wrong master key", tool("rotate-key", next+"2")...)
		node.Config.Storage.MasterKey = next
	})
	node.Restart()
	kept.wantText(keptObject, large("kept"))
}
