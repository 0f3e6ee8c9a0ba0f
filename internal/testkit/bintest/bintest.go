// Package bintest builds the real mcstore program and runs it as its users do.
// A package that uses it declares:
//
//	func TestMain(m *testing.M) { bintest.Main(m) }
package bintest

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

var (
	buildDir string
	build    = sync.OnceValues(func() (string, error) {
		if program := os.Getenv("MCSTORE_TEST_PROGRAM"); program != "" {
			return program, nil
		}
		var err error
		if buildDir, err = os.MkdirTemp("", "mcstore-bin-"); err != nil {
			return "", err
		}
		program := filepath.Join(buildDir, "mcstore")
		args := slices.Concat([]string{"build", "-ldflags=-s -w", "-o", program}, buildFlags, []string{"mcstore.example/mcstore/cmd/mcstore"})
		if output, err := exec.Command("go", args...).CombinedOutput(); err != nil {
			return "", fmt.Errorf("build mcstore: %w\n%s", err, output)
		}
		return program, nil
	})
)

// Main is pgtest.Main that also removes the program.
func Main(m *testing.M) {
	pgtest.Main(m, func() { _ = os.RemoveAll(buildDir) })
}

// Program is the path of the program, which is built on first use unless MCSTORE_TEST_PROGRAM names one.
func Program(t testing.TB) string {
	t.Helper()
	program, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return program
}

// command takes leading NAME=VALUE arguments as variables, and inherits no MCSTORE_* ones.
func command(t testing.TB, args []string) *exec.Cmd {
	t.Helper()
	environment := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MCSTORE_") })
	// The race detector's pause at exit would add a second to every run.
	environment = append(environment, "GORACE=atexit_sleep_ms=0")
	for len(args) > 0 && strings.Contains(args[0], "=") {
		environment, args = append(environment, args[0]), args[1:]
	}
	cmd := exec.Command(Program(t), args...)
	cmd.Env, cmd.Dir = environment, t.TempDir()
	return cmd
}

// Result is the outcome of a run.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Try runs the program to its end. Arguments of the form NAME=VALUE at the front set variables.
func Try(t testing.TB, args ...string) Result {
	t.Helper()
	cmd := command(t, args)
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return Result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// Run is Try for a run that must succeed. It returns the output without the final line break.
func Run(t testing.TB, args ...string) string {
	t.Helper()
	result := Try(t, args...)
	if result.Code != 0 {
		t.Fatalf("mcstore %s: exit code %d\n%s%s", strings.Join(args, " "), result.Code, result.Stdout, result.Stderr)
	}
	return strings.TrimSuffix(result.Stdout, "\n")
}

// Node is a running server process.
type Node struct {
	URL string

	t      testing.TB
	cmd    *exec.Cmd
	output lockedBuffer
	exited chan struct{}
}

// announcement is the line in which `dev` or `serve` says where it listens.
var announcement = regexp.MustCompile(`(?:NMS API +|"url":"|url=)(https?://[^/\s"]+)`)

// Start runs a server and returns once it serves. It is stopped when the test ends.
func Start(t testing.TB, args ...string) *Node {
	t.Helper()
	n := Launch(t, args...)
	n.Await()
	return n
}

// Launch is Start that does not wait. The node has no URL until Await.
func Launch(t testing.TB, args ...string) *Node {
	t.Helper()
	n := &Node{t: t, cmd: command(t, args), exited: make(chan struct{})}
	n.cmd.Stdout, n.cmd.Stderr = &n.output, &n.output
	if err := n.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(n.exited)
		_ = n.cmd.Wait() // Stop reads the exit code
	}()
	t.Cleanup(func() {
		if n.running() {
			n.Stop()
		}
		if t.Failed() || strings.Contains(n.Output(), "DATA RACE") {
			t.Errorf("output of mcstore %s:\n%s", strings.Join(args, " "), n.Output())
		}
	})
	return n
}

// Await returns once the node serves.
func (n *Node) Await() {
	n.t.Helper()
	storetest.Eventually(n.t, "mcstore serves", func() bool {
		if !n.running() {
			n.t.Fatal("mcstore ended before it served")
		}
		found := announcement.FindStringSubmatch(n.Output())
		if found != nil {
			n.URL = found[1]
		}
		return found != nil
	})
}

func (n *Node) running() bool {
	select {
	case <-n.exited:
		return false
	default:
		return true
	}
}

// Output is all that the process has printed so far.
func (n *Node) Output() string { return n.output.String() }

// With returns a caller that sends a token to the node.
func (n *Node) With(token string) storetest.Caller { return storetest.NewCaller(n.t, n.URL, token) }

// Stop sends SIGTERM, and fails the test unless the process then ends well.
func (n *Node) Stop() {
	n.t.Helper()
	n.end(syscall.SIGTERM)
	if code := n.cmd.ProcessState.ExitCode(); code != 0 {
		n.t.Errorf("after SIGTERM mcstore ended with code %d, want 0", code)
	}
}

// Kill is kill -9.
func (n *Node) Kill() { n.end(syscall.SIGKILL) }

func (n *Node) end(signal os.Signal) {
	_ = n.cmd.Process.Signal(signal) // it may have ended by itself
	<-n.exited
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
