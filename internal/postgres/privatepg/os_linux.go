package privatepg

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// stopWithParent has the kernel stop the child when mcstore dies.
func stopWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = fastShutdown }

// childPath names a file of clusterDir through the descriptor that PostgreSQL
// inherits. That name is short, and works when the folders above, such as
// /root, are closed to the account that runs the server.
func (*cluster) childPath(name string) string { return filepath.Join("/proc/self/fd/3", name) }

// shortAlias gives dir a short name that other processes of this user can use
// too, and that leaves nothing behind.
func shortAlias(dir string) (alias string, drop func() error, err error) {
	// Unlike Getpid, this is the id in the namespace that /proc shows.
	pid, err := os.Readlink("/proc/self")
	if err != nil {
		return "", nil, err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return "", nil, err
	}
	return fmt.Sprintf("/proc/%s/fd/%d", pid, folder.Fd()), folder.Close, nil
}
