package client_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// A shell runs the real program as one user.
type shell struct {
	t     *testing.T
	flags []string
}

func (s shell) run(args ...string) string {
	s.t.Helper()
	return bintest.Run(s.t, append(args, s.flags...)...)
}

// with is the shell with another value for one of its flags.
func (s shell) with(flag, value string) shell {
	s.flags = slices.Clone(s.flags)
	s.flags[slices.Index(s.flags, flag)+1] = value
	return s
}

func (s shell) fails(want string, args ...string) {
	s.t.Helper()
	if got := bintest.Try(s.t, slices.Concat(args[:1], s.flags, args[1:])...); got.Code == 0 || !strings.Contains(got.Stderr, want) {
		s.t.Errorf("mcstore %q: got %+v, want a failure with %q", args, got, want)
	}
}

// start runs a command that lasts, and returns once it has said so.
func (s shell) start(args ...string) (*exec.Cmd, *bufio.Scanner) {
	cmd := exec.CommandContext(s.t.Context(), bintest.Program(s.t), append(args, s.flags...)...)
	stdout, stderr := must(cmd.StdoutPipe())(s.t), must(cmd.StderrPipe())(s.t)
	check(s.t, cmd.Start())
	s.t.Cleanup(func() { _ = cmd.Wait() })
	if said := must(bufio.NewReader(stderr).ReadString('\n'))(s.t); !strings.Contains(said, "Ctrl-C") {
		s.t.Fatalf("mcstore %q said %q, want that it runs", args, said)
	}
	return cmd, bufio.NewScanner(stdout)
}

func TestCommands(t *testing.T) {
	store := storetest.Start(t)
	as := func(t *testing.T, user string) shell {
		t.Parallel()
		return shell{t, []string{"--url", store.URL, "--data", store.Config.Storage.DataDir, "--as", user}}
	}

	t.Run("from deposit to delete", func(t *testing.T) {
		sh, dir := as(t, "sip:ann@mc.example"), t.TempDir()
		file := filepath.Join(dir, "plan.pdf")
		check(t, os.WriteFile(file, []byte("%PDF\x00\xff"), 0o600))
		at := sh.run("deposit", "--text", "Hydrant\x1b]0;owned\a", "--attribute", "From=bo\u009b\u202e", "--folder", "ops/4711", file)
		id := path.Base(at)
		equal(t, "path", at, "/ops/4711/"+id)
		for _, args := range [][]string{{"show", at}, {"show", id, "--json"}, {"list", "/ops/4711"}, {"search", "hydrant", "--no-flag", "seen", "--since", "1h"}} {
			if got := sh.run(args...); !strings.Contains(got, id) || !strings.Contains(got, `bo\u009b\u202e`) || strings.ContainsAny(got, "\x1b\a\u009b\u202e") {
				t.Errorf("mcstore %q printed %q, want the object with its controls escaped", args, got)
			}
		}
		equal(t, "saved", sh.run("show", id, "--save", dir), dir+"/message.txt\n"+dir+"/2-plan.pdf")
		equal(t, "the saved file", must(os.ReadFile(dir+"/2-plan.pdf"))(t), []byte("%PDF\x00\xff"))

		sh.fails("o1: 404", "flag", "--set", "seen", "o1", id)
		equal(t, "moved", sh.run("move", "--create", "/ops/4711", "/done/2026"), "/done/2026/4711")
		equal(t, "folders", sh.run("list"), "/\t0\t0\n/Inbox\t0\t0\n/done\t0\t0\n/done/2026\t0\t0\n/done/2026/4711\t1\t0\n/ops\t0\t0")
		sh.fails("--recursive", "delete", "/done")
		sh.fails("nothing was changed", "delete", id, "/nowhere")
		equal(t, "deleted", sh.run("delete", "--recursive", id, "/done"), "/done\n/done/2026/4711/"+id)
		equal(t, "left", sh.run("search"), "")
	})

	t.Run("credentials", func(t *testing.T) {
		sh := as(t, "sip:bo@mc.example")
		sh.fails("give only one", "list", "--token", "x")
		sh.with("--data", t.TempDir()).fails("--data must be", "list")
		sh.fails("403", "list", "--box", "sip:ann@mc.example")
		file := filepath.Join(t.TempDir(), "token")
		check(t, os.WriteFile(file, []byte("\ufeff"+store.Token(tokens.Server, "server-1")+"\r\n"), 0o600))
		at := shell{t, []string{"--url", store.URL, "--token-file", file}}.run("deposit", "--box", "sip:bo@mc.example", "--text", "Return to base")
		equal(t, "payload", sh.run("show", "--raw", at), "Return to base")
	})

	t.Run("watch", func(t *testing.T) {
		sh, writer := as(t, "sip:cy@mc.example"), connect(t, store, "sip:cy@mc.example", client.Config{})
		deposit(t, writer, "before")
		next := func(args ...string) (line struct {
			ChangedObject struct{ ResourceURL string }
			RestartToken  string
		},
		) {
			cmd, lines := sh.start(append(args, "--json")...)
			if len(args) == 1 {
				deposit(t, writer, "while watching")
			}
			lines.Scan()
			check(t, json.Unmarshal(lines.Bytes(), &line))
			check(t, cmd.Process.Signal(syscall.SIGTERM))
			check(t, cmd.Wait())
			return line
		}
		token, missed := next("watch").RestartToken, deposit(t, writer, "in between")
		equal(t, "after the token", client.ID(next("watch", "--by", "websocket", "--restart-token", token).ChangedObject.ResourceURL), missed)
	})

	t.Run("sync survives being killed", func(t *testing.T) {
		sh, writer := as(t, "sip:di@mc.example"), connect(t, store, "sip:di@mc.example", client.Config{})
		dir, want := filepath.Join(t.TempDir(), "mirror"), map[string]string{}
		add := func(count int) {
			for range count {
				upload := message(fmt.Sprint("text ", len(want)))
				upload.Object.ParentFolderPath, upload.Parts[0].FileName = new("/a:b"), "../../up.txt"
				want["a_b/"+client.ID(must(writer.Deposit(t.Context(), upload, nil))(t).ResourceURL)+"/up.txt"] = fmt.Sprint("text ", len(want))
			}
		}
		files := func() map[string]string {
			found := map[string]string{}
			names, _ := fs.Glob(os.DirFS(dir), "[^.]*/*/*.txt")
			for _, name := range names {
				text, _ := os.ReadFile(filepath.Join(dir, name))
				found[name] = string(text)
			}
			return found
		}
		add(30)
		cmd, _ := sh.start("sync", dir)
		storetest.Eventually(t, "the first file is there", func() bool { return len(files()) > 0 })
		check(t, cmd.Process.Kill())
		_ = cmd.Wait()

		cmd, _ = sh.start("sync", dir)
		add(2)
		storetest.Eventually(t, "the mirror is whole", func() bool { return fmt.Sprint(files()) == fmt.Sprint(want) })
		sh.fails("is using it", "sync", dir)
		check(t, cmd.Process.Signal(syscall.SIGTERM))
		check(t, cmd.Wait())

		equal(t, "nothing to do", sh.run("sync", "--once", "--json", dir), `{"changed":0,"deleted":0,"folders":2,"objects":32}`)
		deposit(t, connect(t, store, "sip:ed@mc.example", client.Config{}), "another box")
		sh.with("--as", "sip:ed@mc.example").fails("mirrors the box of sip:di@mc.example", "sync", dir)
		sh.fails("is not a mirror", "sync", filepath.Dir(dir))
	})
}
