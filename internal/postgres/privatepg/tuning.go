package privatepg

import (
	"errors"
	"os"
	"path/filepath"
)

// tuning is appended to the postgresql.conf of a new database, where an
// operator can change it.
const tuning = `
# mcstore: a steady stream of small writes, and indexed reads from flash storage.
max_connections = 200
shared_buffers = 512MB
work_mem = 16MB
maintenance_work_mem = 128MB
random_page_cost = 1.1
jit = off

# Fewer checkpoints mean fewer whole pages in the write-ahead log.
checkpoint_timeout = 15min
max_wal_size = 4GB

# Queues and counters turn over fast.
autovacuum_naptime = 10s
autovacuum_vacuum_scale_factor = 0.05
# The planner needs the sizes of tables and little else, so a small and rare sample will do.
default_statistics_target = 2
autovacuum_analyze_scale_factor = 1

timezone = 'UTC'
log_timezone = 'UTC'
`

func (c *cluster) tune(dir string) error {
	file, err := c.files.OpenFile(filepath.Join(dir, "postgresql.conf"), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteString(tuning)
	return errors.Join(err, file.Sync(), file.Close())
}
