package privatepg

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"mcstore.example/mcstore/internal/codec/smallfile"
)

const (
	clusterDir   = "cluster"
	passwordFile = "password"

	// These lie inside clusterDir.
	dataDir         = "data"
	unfinishedDir   = "data.unfinished"
	initialPassword = "password.initdb"
	socketFile      = ".s.PGSQL." + port

	port         = "5432" // Only a part of the socket's name.
	databaseUser = "mcstore"

	// maxSocketPath is the limit on macOS; Linux allows four bytes more.
	maxSocketPath = 103
)

// cluster is the server's files and what is needed to run PostgreSQL on them.
type cluster struct {
	settings []string // for the server's command line

	dir string
	// files is clusterDir. Another account may own it, so no link is followed out of it.
	files     *os.Root
	account   *syscall.Credential // Nil runs PostgreSQL as this process's user.
	binDir    string
	socketDir string // A name of clusterDir that fits a socket address.
	dropAlias func() error
	url       string
}

// openCluster prepares dir, which the caller owns, so that it can be launched.
func openCluster(ctx context.Context, dir string) (_ *cluster, err error) {
	c := &cluster{dir: dir, socketDir: filepath.Join(dir, clusterDir), dropAlias: func() error { return nil }}
	if err := os.MkdirAll(c.path(), 0o700); err != nil {
		return nil, err
	}
	if c.files, err = os.OpenRoot(c.path()); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, c.close())
		}
	}()
	if err := c.files.Chmod(".", 0o700); err != nil {
		return nil, err
	}
	if c.account, err = accountFor(c.files); err != nil {
		return nil, err
	}
	// In a list of hosts or of socket folders, a comma would be a separator.
	if len(filepath.Join(c.socketDir, socketFile)) > maxSocketPath || strings.Contains(c.socketDir, ",") {
		alias, drop, err := shortAlias(c.path())
		if err != nil {
			return nil, fmt.Errorf("make a short name for the socket: %w", err)
		}
		c.socketDir, c.dropAlias = alias, drop
	}

	version, err := smallfile.ReadIn(c.files, filepath.Join(dataDir, "PG_VERSION"), smallfile.MaxTextBytes)
	fresh := errors.Is(err, fs.ErrNotExist)
	if err != nil && !fresh {
		return nil, err
	}
	if c.binDir, err = findBinaries(ctx, strings.TrimSpace(string(version))); err != nil {
		return nil, err
	}
	if fresh {
		if err := c.initialise(ctx); err != nil {
			return nil, fmt.Errorf("create the database: %w", err)
		}
	}
	password, err := smallfile.ReadText(filepath.Join(dir, passwordFile))
	if err != nil {
		return nil, fmt.Errorf("read the database password, which must be kept with the data: %w", err)
	}
	c.url = connectionURL(c.socketDir, strings.TrimSpace(string(password)))
	return c, nil
}

func (c *cluster) path() string { return filepath.Join(c.dir, clusterDir) }

func (c *cluster) close() error { return errors.Join(c.dropAlias(), c.files.Close()) }

// connectionURL spells out the port and TLS mode, lest PGPORT or PGSSLMODE change them.
func connectionURL(socketDir, password string) string {
	host := strings.ReplaceAll(url.QueryEscape(socketDir), "+", "%20")
	return fmt.Sprintf("postgres://%s@/postgres?host=%s&port=%s&sslmode=disable", url.UserPassword(databaseUser, password), host, port)
}

// initialise builds the data directory under another name and then renames it,
// so that an interrupted run leaves nothing that looks like a database.
func (c *cluster) initialise(ctx context.Context) error {
	lease, err := c.lease(ctx)
	if err != nil {
		return err
	}
	defer lease.Close()
	if entries, _ := fs.ReadDir(c.files.FS(), dataDir); len(entries) > 0 {
		return fmt.Errorf("%s has files but no PG_VERSION: restore it, or move it away to start empty", filepath.Join(c.path(), dataDir))
	}
	if err := errors.Join(c.files.RemoveAll(dataDir), c.files.RemoveAll(unfinishedDir), c.files.RemoveAll(initialPassword)); err != nil {
		return err
	}
	if err := c.writePassword(); err != nil {
		return err
	}
	initdb, err := c.spawn(lease, "initdb",
		"--pgdata", c.childPath(unfinishedDir), "--username", databaseUser, "--pwfile", c.childPath(initialPassword),
		"--auth", "scram-sha-256", "--encoding", "UTF8", "--locale", "C", "--data-checksums", "--no-instructions",
		"--wal-segsize", "4") // megabytes; every commit waits while a new file of the write-ahead log is filled with zeros
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		initdb.kill()
		return ctx.Err()
	case <-initdb.exited:
	}
	if initdb.err != nil {
		return c.explain(initdb)
	}
	err = errors.Join(c.tune(unfinishedDir), c.files.Remove(initialPassword), syncPath(filepath.Join(c.dir, passwordFile)), syncPath(c.dir))
	if err != nil {
		return err
	}
	return errors.Join(c.files.Rename(unfinishedDir, dataDir), syncPath(c.path()), syncPath(filepath.Dir(c.dir)))
}

// writePassword makes a password, and a copy of it that initdb can read.
func (c *cluster) writePassword() error {
	password := []byte(rand.Text() + "\n")
	err := errors.Join(
		os.WriteFile(filepath.Join(c.dir, passwordFile), password, 0o600),
		c.files.WriteFile(initialPassword, password, 0o600))
	if err != nil || c.account == nil {
		return err
	}
	return c.files.Lchown(initialPassword, int(c.account.Uid), int(c.account.Gid))
}

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// Exists reports whether dir may hold a database, so that Start would not create one.
func Exists(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, clusterDir, dataDir, "PG_VERSION"))
	return !errors.Is(err, fs.ErrNotExist)
}
