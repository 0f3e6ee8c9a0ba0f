package binary_test

import (
	"debug/buildinfo"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

const repository = "../../.."

func TestADevStoreIsFoundByItsDataDirectory(t *testing.T) {
	data := t.TempDir()
	node := bintest.Start(t, "dev", "--data", data, "--postgres", pgtest.URL(t), "--listen", anyPort)
	bintest.Run(t, "deposit", "--data", data, "--as", engine, "--text", "found without an address")
	token := bintest.Run(t, "token", "--data", data, engine)
	if got := bintest.Run(t, "MCSTORE_DATA="+data, "search", "--token", token); !strings.Contains(got, "found without") {
		t.Errorf("got %q, want the message", got)
	}

	start := string(node.With("").Do(http.MethodGet, "/", "").Want(http.StatusOK).Body)
	if !strings.Contains(start, `href="/console/"`) || !strings.Contains(start, `href="/docs"`) {
		t.Errorf("/ is %q, want links to the console and the reference", start)
	}

	other := t.TempDir()
	if err := os.WriteFile(filepath.Join(other, "dev-url"), []byte("file:///nowhere\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	wantRefusal(t, "not hold an address on this machine", "search", "--data", other, "--token", token)
	bintest.Run(t, "search", "--data", other, "--token", token, "--url", node.URL)

	node.Stop()
	if _, err := os.Stat(filepath.Join(data, "dev-url")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after the stop, the address is still there: %v", err)
	}
}

func TestEveryLinkedModuleHasItsLicence(t *testing.T) {
	out := t.TempDir()
	collect := exec.Command("deploy/collect-licences", out)
	collect.Dir = repository
	if output, err := collect.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	program, err := buildinfo.ReadFile(bintest.Program(t))
	if err != nil || len(program.Deps) == 0 {
		t.Fatalf("the program lists no module: %v", err)
	}
	modules := []string{"go"}
	for _, module := range program.Deps {
		modules = append(modules, module.Path)
	}
	for _, module := range modules {
		entries, _ := os.ReadDir(filepath.Join(out, module))
		if !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return entry.Type().IsRegular() }) {
			t.Errorf("%s has no licence", module)
		}
	}
}

// The package manager, sudo and the tool that is asked for are doubles.
func TestPrerequisitesAreInstalledOnlyIfMissing(t *testing.T) {
	doubles := t.TempDir()
	for name, script := range map[string]string{
		"sudo":    `exec "$@"`,
		"apt-get": `case "$*" in install*made-up-tool) install -m 755 /dev/null "${0%/*}/made-up-tool" ;; esac`,
	} {
		if err := os.WriteFile(filepath.Join(doubles, name), []byte("#!/bin/sh\n"+script+"\n"), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	require := func(tool string) (string, error) {
		cmd := exec.Command(".ci/prerequisites", tool)
		cmd.Dir, cmd.Env = repository, append(os.Environ(), "PATH="+doubles+":"+os.Getenv("PATH"))
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	if said, err := require("made-up-tool"); err != nil || !strings.Contains(said, "apt-get install") {
		t.Errorf("the first time: got %q, %v; want it to say what it runs", said, err)
	}
	if said, err := require("made-up-tool"); err != nil || said != "" {
		t.Errorf("the second time: got %q, %v; want silence", said, err)
	}
	if said, err := require("never-provided"); err == nil || !strings.Contains(said, "did not provide") {
		t.Errorf("after an installation that did nothing: got %q, %v; want a failure", said, err)
	}
}
