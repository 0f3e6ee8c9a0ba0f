package proof_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

func TestTheProgramExportsVerifiesBacksUpAndRestores(t *testing.T) {
	out, data, restored := t.TempDir(), t.TempDir(), t.TempDir()
	file := func(name string) string { return filepath.Join(out, name) }
	store := []string{"--data", data, "--postgres", pgtest.URL(t)}
	node := bintest.Start(t, append([]string{"dev", "--listen", "127.0.0.1:0"}, store...)...)
	node.With(bintest.Run(t, "token", "--data", data, "--role", "server", "mcdata-server")).Deposit(ann, large("evidence"))
	auditor := []string{"--url", node.URL, "--data", data, "--as", "sip:inspector@mc.example"}
	run := func(code int, want string, flags []string, args ...string) string {
		t.Helper()
		got := bintest.Try(t, slices.Concat(args, flags)...)
		if got.Code != code || !strings.Contains(got.Stdout+got.Stderr, want) {
			t.Fatalf("mcstore %q: got %+v, want the status %d and %q", args, got, code, want)
		}
		return got.Stdout
	}
	for _, name := range []string{"key", "checkpoint"} {
		check(t, os.WriteFile(file(name), []byte(run(0, "mcstore/", auditor, "audit", name)), 0o600))
	}
	run(0, "through event 2", auditor, "audit", "chain", ann)
	run(1, "no such box", auditor, "audit", "export", bob, file("bundle.zip"))
	run(0, "Wrote", auditor, "audit", "export", ann, file("bundle.zip"), "--since", "1h")
	run(0, "The bundle verifies", nil, "verify", "--key", file("key"), file("bundle.zip"))
	run(1, "does NOT verify", nil, "verify", "--key", file("key"), file("checkpoint"))

	run(0, "1 large payload", store, "backup", file("backup"))
	run(1, "--overwrite", store, "backup", file("backup"))
	if left, err := os.ReadDir(out); err != nil || len(left) != 4 {
		t.Errorf("got the files %v, %v; want no partial one", left, err)
	}
	store = []string{"--data", restored, "--postgres", pgtest.URL(t)}
	run(0, "Restored", store, "restore", "--master-key", filepath.Join(data, "master.key"), file("backup"))
	run(0, "history is unchanged", store, "verify", "--key", file("key"), "--checkpoint", file("checkpoint"))
	check(t, os.RemoveAll(filepath.Join(restored, "blobs", "payloads")))
	run(1, "event 2 of box-"+ann, store, "verify")
}
