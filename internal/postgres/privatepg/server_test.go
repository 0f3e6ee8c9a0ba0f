package privatepg

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

func pidFile(dir string) string { return filepath.Join(dir, clusterDir, dataDir, "postmaster.pid") }

func stopped(dir string) bool {
	_, err := os.Stat(pidFile(dir))
	return errors.Is(err, fs.ErrNotExist)
}

func TestServerIsPrivateAndDurable(t *testing.T) {
	t.Setenv("PGPORT", "1")
	t.Setenv("PGDATA", "/nonexistent")
	dir := filepath.Join(openTempDir(t), "with space+plus")
	url := startServer(t, dir).URL()
	for setting, want := range map[string]string{
		"listen_addresses": "", "fsync": "on", "synchronous_commit": "on", "data_checksums": "on",
		"server_encoding": "UTF8", "shared_buffers": "512MB",
	} {
		wantAnswer(t, url, "SHOW "+setting, want)
	}
	wantAnswer(t, url, "SELECT datcollate FROM pg_database", "C")

	password := strings.TrimSpace(string(must(os.ReadFile(filepath.Join(dir, passwordFile)))))
	_, err := ask(strings.Replace(url, password, "wrong", 1), "SELECT 1")
	wantErrorWith(t, err, "password authentication failed")
	for _, entry := range must(os.ReadDir(dir)) {
		if mode := must(entry.Info()).Mode(); mode.Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v; want it closed to other users", entry.Name(), mode)
		}
	}

	_, err = ask(url, "CREATE TABLE t (s text UNIQUE); INSERT INTO t VALUES ('confidential'), ('confidential')")
	wantErrorWith(t, err, "duplicate key")
	if log := string(must(os.ReadFile(filepath.Join(dir, logFile)))); strings.Contains(log, "confidential") {
		t.Errorf("the log quotes stored text:\n%s", log)
	}
}

// The steps share one database, because creating one is slow.
func TestDataOutlivesEveryWayOfStopping(t *testing.T) {
	closed := t.TempDir()
	check(t, os.Chmod(closed, 0o700))
	dir := filepath.Join(closed, strings.Repeat("long, Straße ", 10), "postgres")

	t.Run("only one process owns the directory", func(t *testing.T) {
		if _, err := Attach(dir); !errors.Is(err, ErrNotRunning) {
			t.Errorf("Attach before any start = %v; want ErrNotRunning", err)
		}
		_, url := startOwner(t, dir, nil)
		wantAnswer(t, url, writeNote, "kept")
		if _, err := Start(t.Context(), dir); !errors.Is(err, ErrInUse) {
			t.Errorf("second Start = %v; want ErrInUse", err)
		}
		wantAnswer(t, must(Attach(dir)), readNote, "kept")
		if mode := must(os.Stat(closed)).Mode().Perm(); mode != 0o700 {
			t.Errorf("the folder above has mode %v; want it left at 0700", mode)
		}
	})
	t.Run("Close", func(t *testing.T) {
		check(t, startServer(t, dir).Close())
		if _, err := Attach(dir); !errors.Is(err, ErrNotRunning) || !stopped(dir) {
			t.Errorf("after Close: Attach = %v, stopped = %t; want ErrNotRunning, true", err, stopped(dir))
		}
	})
	t.Run("Ctrl-C does not reach the server", func(t *testing.T) {
		owner, url := startOwner(t, dir, nil)
		const since = "SELECT pg_postmaster_start_time()"
		before := must(ask(url, since))
		check(t, syscall.Kill(-owner.Process.Pid, syscall.SIGINT))
		wantAnswer(t, url, since, before)
	})
	t.Run("the owner is killed", func(t *testing.T) {
		owner, _ := startOwner(t, dir, nil)
		check(t, owner.Process.Kill())
		_ = owner.Wait()
		if runtime.GOOS == "linux" {
			eventually(t, "the server has stopped", func() bool { return stopped(dir) })
		}
		if _, err := Attach(dir); !errors.Is(err, ErrNotRunning) {
			t.Errorf("Attach = %v; want ErrNotRunning", err)
		}
		wantAnswer(t, startServer(t, dir).URL(), readNote, "kept")
	})
	t.Run("an orphan is still running", func(t *testing.T) {
		c := must(openCluster(t.Context(), dir))
		defer c.close()
		orphan := must(c.launch(t.Context()))
		wantAnswer(t, startServer(t, dir).URL(), readNote, "kept")
		if <-orphan.exited; orphan.err != nil {
			t.Errorf("the orphan ended with %v; want an orderly shutdown", orphan.err)
		}
	})
	t.Run("the server crashes", func(t *testing.T) {
		server := startServer(t, dir)
		pid := server.cluster.pidFileLine(pidLine)
		check(t, syscall.Kill(must(strconv.Atoi(pid)), syscall.SIGKILL))
		eventually(t, "a new server has the data", func() bool {
			note, _ := ask(server.URL(), readNote)
			return note == "kept" && server.cluster.pidFileLine(pidLine) != pid
		})
	})
	t.Run("another process has reused the id in the pid file", func(t *testing.T) {
		c := must(openCluster(t.Context(), dir))
		defer c.close()
		must(c.launch(t.Context())).kill()
		bystander := exec.Command("sleep", "600")
		bystander.SysProcAttr = &syscall.SysProcAttr{Credential: c.account}
		check(t, bystander.Start())
		defer func() {
			check(t, bystander.Process.Kill())
			wantErrorWith(t, bystander.Wait(), "killed") // And not by an earlier signal.
		}()
		_, rest, _ := strings.Cut(string(must(os.ReadFile(pidFile(dir)))), "\n")
		check(t, os.WriteFile(pidFile(dir), []byte(strconv.Itoa(bystander.Process.Pid)+"\n"+rest), 0o600))
		wantAnswer(t, startServer(t, dir).URL(), readNote, "kept")
	})
	t.Run("the directory is copied", func(t *testing.T) {
		copied := filepath.Join(t.TempDir(), "copy")
		check(t, os.CopyFS(copied, os.DirFS(dir)))
		wantAnswer(t, startServer(t, copied).URL(), readNote, "kept")
	})
	t.Run("a failed start quotes the log and frees the directory", func(t *testing.T) {
		check(t, os.WriteFile(filepath.Join(dir, clusterDir, dataDir, "postgresql.auto.conf"), []byte("work_mem = plenty\n"), 0o600))
		for range 2 {
			_, err := Start(t.Context(), dir)
			wantErrorWith(t, err, "work_mem")
		}
	})
}

func TestStartAfterAnInterruptedInitdb(t *testing.T) {
	dir := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ended := make(chan error, 1)
	go func() {
		_, err := Start(ctx, dir)
		ended <- err
	}()
	eventually(t, "initdb is under way", func() bool {
		_, err := os.Stat(filepath.Join(dir, clusterDir, unfinishedDir, "PG_VERSION"))
		return err == nil
	})
	cancel()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Fatalf("interrupted Start = %v; want context.Canceled", err)
	}
	wantAnswer(t, startServer(t, dir).URL(), writeNote, "kept")
}

func TestDamagedDataIsNotReplaced(t *testing.T) {
	dir := t.TempDir()
	table := filepath.Join(dir, clusterDir, dataDir, "base")
	check(t, os.MkdirAll(table, 0o700))
	_, err := Start(t.Context(), dir)
	wantErrorWith(t, err, "no PG_VERSION")
	_, err = os.Stat(table)
	check(t, err)
}

func TestOrdinaryUserThenRoot(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("needs root to change user; the other tests have just run as an ordinary one")
	}
	account := must(unprivilegedAccount())
	dir := openTempDir(t)
	check(t, os.Chown(dir, int(account.Uid), int(account.Gid)))
	t.Run("user", func(t *testing.T) {
		_, url := startOwner(t, dir, account)
		wantAnswer(t, url, writeNote, "kept")
	})
	t.Run("root", func(t *testing.T) { wantAnswer(t, startServer(t, dir).URL(), readNote, "kept") })
	t.Run("user again", func(t *testing.T) {
		_, url := startOwner(t, dir, account)
		wantAnswer(t, url, readNote, "kept")
	})
}
