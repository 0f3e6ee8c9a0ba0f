package privatepg

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"mcstore.example/mcstore/internal/codec/smallfile"
	"mcstore.example/mcstore/internal/network/retry"
)

// leftoverTimeout is how long the processes of an earlier server get to end.
const leftoverTimeout = 2 * time.Minute

// Lines of postmaster.pid, counted from zero.
const (
	pidLine       = 0
	socketDirLine = 4
	statusLine    = 7
)

// fixedSettings go on the command line, where no configuration file overrides them.
var fixedSettings = []string{
	"listen_addresses=", "port=" + port, "unix_socket_permissions=0700",
	"fsync=on", "synchronous_commit=on", "full_page_writes=on",

	// Statements and the details of errors can quote messages.
	"log_min_error_statement=panic", "log_error_verbosity=terse", "log_checkpoints=off", "logging_collector=off",
}

// launch starts the server and waits until it accepts connections. Recovery
// after a crash takes as long as it must, so only ctx limits the wait.
func (c *cluster) launch(ctx context.Context) (*process, error) {
	lease, err := c.lease(ctx)
	if err != nil {
		return nil, err
	}
	defer lease.Close()
	if err := c.removeStaleLocks(); err != nil {
		return nil, err
	}
	// A copy may have loosened the mode, which PostgreSQL refuses.
	if err := c.files.Chmod(dataDir, 0o700); err != nil {
		return nil, err
	}
	args := []string{"-D", c.childPath(dataDir), "-k", c.childPath("")}
	for _, setting := range slices.Concat(c.settings, fixedSettings) {
		args = append(args, "-c", setting)
	}
	server, err := c.spawn(lease, "postgres", args...)
	if err != nil {
		return nil, err
	}
	for c.pidFileLine(statusLine) != "ready" || c.pidFileLine(pidLine) != strconv.Itoa(server.pid()) {
		select {
		case <-server.exited:
			return nil, c.explain(server)
		case <-ctx.Done():
			return nil, errors.Join(ctx.Err(), server.shutDown())
		case <-time.After(pollInterval):
		}
	}
	return server, nil
}

// lease opens and locks clusterDir. Every PostgreSQL process inherits the open
// folder and with it the lock, so getting the lock proves that none is left
// from an earlier run, which a process id cannot: ids are reused.
func (c *cluster) lease(ctx context.Context) (*os.File, error) {
	folder, err := c.files.Open(".")
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, leftoverTimeout)
	defer cancel()
	for asked := false; ; {
		taken, err := tryLock(folder, syscall.LOCK_EX)
		if taken {
			return folder, nil
		}
		if err == nil {
			asked = asked || c.stopOrphan()
			err = retry.Sleep(ctx, pollInterval)
		}
		if err != nil {
			return nil, errors.Join(fmt.Errorf("wait for the PostgreSQL processes of an earlier run to end: %w", err), folder.Close())
		}
	}
}

// stopOrphan asks a server that outlived its mcstore to shut down. The process
// id is trusted only while the socket shows that the server is alive.
func (c *cluster) stopOrphan() (asked bool) {
	conn, err := net.DialTimeout("unix", filepath.Join(c.socketDir, socketFile), time.Second)
	if err != nil {
		return false
	}
	defer conn.Close()
	pid, err := strconv.Atoi(c.pidFileLine(pidLine))
	return err == nil && pid > 1 && syscall.Kill(pid, fastShutdown) == nil
}

// removeStaleLocks spares PostgreSQL from refusing to start because a process
// id in them has been reused. The caller holds the lease. A server that someone
// started by hand holds no lease, so its lock is left for PostgreSQL to judge.
func (c *cluster) removeStaleLocks() error {
	if socketDir := c.pidFileLine(socketDirLine); socketDir != "" && socketDir != c.childPath("") {
		return nil
	}
	return errors.Join(c.files.RemoveAll(filepath.Join(dataDir, "postmaster.pid")), c.files.RemoveAll(socketFile+".lock"))
}

// pidFileLine returns a line of postmaster.pid, or "" if there is none.
func (c *cluster) pidFileLine(n int) string {
	content, _ := smallfile.ReadIn(c.files, filepath.Join(dataDir, "postmaster.pid"), smallfile.MaxTextBytes)
	if lines := strings.Split(string(content), "\n"); n < len(lines) {
		return strings.TrimSpace(lines[n])
	}
	return ""
}
