package privatepg

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// ownerDirVariable makes the test binary stand in for an mcstore process.
const ownerDirVariable = "PRIVATEPG_TEST_OWNER"

func TestMain(m *testing.M) {
	dir := os.Getenv(ownerDirVariable)
	if dir == "" {
		os.Exit(m.Run())
	}
	if err := runOwner(dir); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

// runOwner prints the URL and runs the server until its input ends. It
// survives Ctrl-C, as mcstore does while it drains.
func runOwner(dir string) error {
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	server, err := Start(context.Background(), dir)
	if err != nil {
		return err
	}
	fmt.Println(server.URL())
	_, _ = io.Copy(io.Discard, os.Stdin)
	return server.Close()
}

// startOwner returns the owner's process and the line that it printed.
func startOwner(t *testing.T, dir string, as *syscall.Credential) (*exec.Cmd, string) {
	t.Helper()
	program := must(os.Executable())
	if as != nil {
		copied := filepath.Join(openTempDir(t), "owner")
		check(t, exec.Command("install", "-m", "755", program, copied).Run())
		program = copied
	}
	cmd := exec.Command(program)
	cmd.Dir = "/"
	cmd.Env = append(os.Environ(), ownerDirVariable+"="+dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: as}
	input, output := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = input.Close()
		_ = cmd.Wait()
	})
	line, _ := bufio.NewReader(output).ReadString('\n')
	return cmd, strings.TrimSpace(line)
}

// openTempDir returns a folder that every user may enter.
func openTempDir(t *testing.T) string {
	dir := must(os.MkdirTemp("/tmp", "privatepg-"))
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	check(t, os.Chmod(dir, 0o755))
	return dir
}

func startServer(t *testing.T, dir string) *Server {
	t.Helper()
	server, err := Start(t.Context(), dir)
	check(t, err)
	t.Cleanup(func() { check(t, server.Close()) })
	return server
}

// ask runs statements on a new connection and returns the last one's first value.
func ask(url, sql string) (string, error) {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return "", err
	}
	defer conn.Close(ctx)
	results, err := conn.PgConn().Exec(ctx, sql).ReadAll()
	if err != nil {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

func wantAnswer(t *testing.T, url, sql, want string) {
	t.Helper()
	if got, err := ask(url, sql); got != want || err != nil {
		t.Fatalf("%s = %q, %v; want %q", sql, got, err, want)
	}
}

const (
	readNote  = "SELECT n FROM note"
	writeNote = "CREATE TABLE note AS SELECT 'kept' AS n; " + readNote
)

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(pollInterval) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantErrorWith(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error = %v; want one with %q", err, want)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
