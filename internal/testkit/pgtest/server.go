package pgtest

import (
	"context"
	"errors"
	"os"
	"syscall"

	"mcstore.example/mcstore/internal/postgres/privatepg"
)

// ServerVariable holds the URL of a Server that several test binaries share. Without it, each starts its own.
const ServerVariable = "MCSTORE_TEST_POSTGRES"

// Server is a PostgreSQL server in a scratch folder.
type Server struct {
	*privatepg.Server
	dir string
}

// StartServer puts the folder in memory where there is plenty, since making and dropping databases is most
// of what tests write. The server runs as it always does. Benchmarks need it onDisk.
func StartServer(onDisk bool) (*Server, error) {
	const memory, plenty = "/dev/shm", 4 << 30
	var stat syscall.Statfs_t
	parent := memory
	if onDisk || syscall.Statfs(memory, &stat) != nil || stat.Bavail < plenty/uint64(stat.Bsize) {
		parent = ""
	}
	dir, err := os.MkdirTemp(parent, "pgtest-")
	if err != nil {
		return nil, err
	}
	// The nodes of all tests that run at once share it. Dropping a database looks at every buffer, so there are few.
	server, err := privatepg.Start(context.Background(), dir, "max_connections=1000", "shared_buffers=128MB")
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return &Server{server, dir}, nil
}

// Close stops the server and removes its folder.
func (s *Server) Close() error { return errors.Join(s.Server.Close(), os.RemoveAll(s.dir)) }
