package app

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"time"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/storage/backup"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/guard"
	"mcstore.example/mcstore/internal/storage/identity"
	"mcstore.example/mcstore/internal/storage/keys"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
)

// Backup streams the whole store but its master key. Nodes may be running on it.
func (s *Storage) Backup(ctx context.Context, out io.Writer, progress Progress) (backup.Summary, backup.Damage, error) {
	if errors.Is(s.Damage, identity.ErrNoLog) {
		return backup.Summary{}, backup.Damage{}, s.Damage
	}
	// Asked in this order, a store's first events cannot come between the two.
	built, err := projections.Built(ctx, s.Pool, mailbox.Name)
	if err != nil {
		return backup.Summary{}, backup.Damage{}, err
	}
	if head, err := s.Log.Head(ctx); err == nil && head == 0 && built {
		return backup.Summary{}, backup.Damage{}, errors.New("the event log is empty and the read models are not: give the same --eventstore as the server has")
	}
	return backup.Write(ctx, out, backup.Source{
		Log: s.Log, Blobs: s.Blobs, Keys: s.Keys,
		Progress: func(done, total eventlog.Position) { progress("log", done, total) },
	})
}

// RestoreOptions are the choices of a restore.
type RestoreOptions struct {
	// DryRun only checks the backup.
	DryRun bool
	// CopyMasterKey puts the master key where a node looks that is given only the data directory.
	CopyMasterKey bool
	Progress      Progress
}

// Restore checks a backup, and only then writes it to the empty places that config names and builds
// the read models. No node starts on a store that it has not finished; calling it again carries on.
func Restore(ctx context.Context, config StorageConfig, file io.ReadSeeker, options RestoreOptions) (backup.Summary, error) {
	if config.DataDir == "" && config.MasterKey == "" {
		return backup.Summary{}, errors.New("--master-key is required: a backup does not contain it")
	}
	master, err := keys.LoadMaster(config.MasterKeyFile())
	if err != nil {
		return backup.Summary{}, fmt.Errorf("--master-key must name the key of the store that was backed up: %w", err)
	}
	summary, err := backup.Check(ctx, file, master)
	if err != nil {
		return summary, fmt.Errorf("the backup cannot be used, and nothing was written: %w", err)
	}
	if options.DryRun {
		return summary, nil
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return summary, fmt.Errorf("the backup is read twice, so it must be a file and not a pipe: %w", err)
	}
	s := &Storage{}
	err = s.restore(ctx, config, file, master, summary, options)
	return summary, errors.Join(err, s.Close())
}

func (s *Storage) restore(ctx context.Context, config StorageConfig, file io.Reader, master keys.Master, checked backup.Summary, options RestoreOptions) error {
	if err := config.prepare(OpenOrCreate); err != nil {
		return err
	}
	keyCopy := filepath.Join(config.DataDir, masterKeyName)
	copyKey := options.CopyMasterKey && config.DataDir != ""
	if present, err := keys.LoadMaster(keyCopy); copyKey && !errors.Is(err, fs.ErrNotExist) && (err != nil || !present.Equal(master)) {
		return fmt.Errorf("%w: %s is not the master key of this backup", backup.ErrNotEmpty, keyCopy)
	}
	if err := s.openTarget(ctx, config); err != nil {
		return err
	}
	err := backup.Restore(ctx, file, master, checked, backup.Target{
		Log: s.Log, Blobs: s.Blobs,
		Progress: func(done, total int64) { options.Progress("log", eventlog.Position(done), eventlog.Position(total)) },
		Finishing: func() error {
			if err := s.markRestored(ctx, checked); err != nil {
				return err
			}
			if !copyKey {
				return nil
			}
			if err := master.Save(keyCopy); !errors.Is(err, fs.ErrExist) {
				return err
			}
			return nil
		},
	})
	if err != nil {
		return err
	}
	if err := s.openKeys(ctx, config, OpenExisting); err != nil {
		return err
	}
	s.assemble()
	if err := s.Rebuild(ctx, true, options.Progress); err != nil {
		return fmt.Errorf("the log, the blobs and the keys are restored, but not the read models; `mcstore rebuild --resume` carries on: %w", err)
	}
	if err := s.parts().Bind(ctx); err != nil {
		return err
	}
	return s.markLog(ctx)
}

func (s *Storage) markRestored(ctx context.Context, from backup.Summary) error {
	// The database may have been started once with other keys. It has no history, or the restore would have refused it.
	if err := identity.Unbind(ctx, s.Pool); err != nil {
		return err
	}
	return guard.Raise(ctx, s.Blobs, guard.Pause{
		Cause: guard.Restored, Detail: "the store was restored from a backup of " + from.Created.Format(time.RFC3339) + ", so later holds are missing",
	})
}

func (s *Storage) openTarget(ctx context.Context, config StorageConfig) (err error) {
	for _, open := range []func(context.Context, StorageConfig, OpenMode) error{s.openPostgres, s.openLog} {
		if err := open(ctx, config, OpenOrCreate); err != nil {
			return err
		}
	}
	built, err := projections.Built(ctx, s.Pool, mailbox.Name)
	if err != nil {
		return err
	}
	if built {
		return fmt.Errorf("%w: its database has the read models of a store", backup.ErrNotEmpty)
	}
	if s.Blobs, err = blobs.Open(ctx, config.blobs()); err != nil {
		return fmt.Errorf("--blobs: %w", err)
	}
	return nil
}
