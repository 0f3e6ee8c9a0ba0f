//go:build !linux

package privatepg

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
)

// stopWithParent can do nothing here. The next Start stops the orphan.
func stopWithParent(*syscall.SysProcAttr) {}

// childPath names a file of clusterDir for PostgreSQL.
func (c *cluster) childPath(name string) string { return filepath.Join(c.socketDir, name) }

// shortAlias gives dir a short name: a link in a folder that only this user can change.
func shortAlias(dir string) (alias string, drop func() error, err error) {
	parent, err := os.MkdirTemp("/tmp", "mcstore-")
	if err != nil {
		return "", nil, err
	}
	alias = filepath.Join(parent, clusterDir)
	drop = func() error { return os.RemoveAll(parent) }
	// The server's account must pass through; dir itself stays closed to others.
	if err := errors.Join(os.Symlink(dir, alias), os.Chmod(parent, 0o711)); err != nil {
		return "", nil, errors.Join(err, drop())
	}
	return alias, drop, nil
}
