package app

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/esdb"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/eventlog/pglog"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/postgres/privatepg"
	"mcstore.example/mcstore/internal/storage/backup"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/identity"
	"mcstore.example/mcstore/internal/storage/keys"
	"mcstore.example/mcstore/internal/storage/vault"
)

// StorageConfig says where a store keeps things. What is left empty goes under DataDir.
type StorageConfig struct {
	DataDir    string
	MasterKey  string // a file
	Postgres   string // a URL
	EventStore string // a URL; empty keeps the log in Postgres
	Blobs      string // a directory or a URL
	// StallTimeout is how long a silent S3 server can hold up a call. Zero is the default.
	StallTimeout time.Duration
}

func (c StorageConfig) orUnderData(setting, name string) string {
	if setting != "" {
		return setting
	}
	return filepath.Join(c.DataDir, name)
}

const masterKeyName = "master.key"

// MasterKeyFile is the file of the master key.
func (c StorageConfig) MasterKeyFile() string { return c.orUnderData(c.MasterKey, masterKeyName) }

func (c StorageConfig) blobs() string { return c.orUnderData(c.Blobs, "blobs") }

func (c StorageConfig) privateDatabase() string { return filepath.Join(c.DataDir, "postgres") }

// Storage is the truth of a store, which is its log, its blobs and its keys, and the database beside them.
type Storage struct {
	Pool    *pgxpool.Pool
	Log     eventlog.Log
	Blobs   blobs.Store
	Keys    *keys.Ring
	Vault   *vault.Vault
	Journal *journal.Journal
	// Damage is why no node may run on a store that was opened with OpenDamaged, or nil.
	Damage error

	closers
}

// OpenMode says what OpenStorage may do.
type OpenMode int

const (
	// OpenOrCreate is for a server. It makes what is missing, and owns the private Postgres.
	OpenOrCreate OpenMode = iota
	// OpenExisting is for a tool. It refuses an empty place, and shares the private Postgres of a running server.
	OpenExisting
	// OpenDamaged is OpenExisting for a tool that examines or saves what is left. It binds no parts to each other.
	OpenDamaged
)

// OpenStorage connects to everything that config names. The caller must close the result.
func OpenStorage(ctx context.Context, config StorageConfig, mode OpenMode) (*Storage, error) {
	if err := config.prepare(mode); err != nil {
		return nil, err
	}
	s := &Storage{}
	for _, open := range []func(context.Context, StorageConfig, OpenMode) error{s.openBlobs, s.openPostgres, s.openLog, s.openKeys, s.checkParts} {
		if err := open(ctx, config, mode); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	s.assemble()
	return s, nil
}

func (c StorageConfig) prepare(mode OpenMode) error {
	if c.DataDir == "" && (c.MasterKey == "" || c.Postgres == "" || c.Blobs == "") {
		return errors.New("--data is required, unless --postgres, --blobs and --master-key are all given")
	}
	if _, err := os.Stat(c.MasterKeyFile()); mode != OpenOrCreate && err != nil {
		return fmt.Errorf("there is no store here, so check --data and --master-key: %w", err)
	}
	if c.DataDir != "" {
		if err := os.MkdirAll(c.DataDir, 0o700); err != nil {
			return fmt.Errorf("--data: %w", err)
		}
	}
	return nil
}

func (s *Storage) assemble() {
	s.Vault, s.Journal = vault.New(s.Blobs, s.Keys), journal.New(s.Log, s.Keys)
}

// openBlobs leaves Blobs nil if there is no such directory. Nothing is made in the place of a part
// that is missing, where it would be in the way when that part is put back.
func (s *Storage) openBlobs(ctx context.Context, config StorageConfig, _ OpenMode) (err error) {
	if blobs.Absent(config.blobs()) {
		return nil
	}
	if s.Blobs, err = blobs.OpenWithin(ctx, config.blobs(), config.StallTimeout); err != nil {
		return fmt.Errorf("--blobs: %w", err)
	}
	if err := backup.CheckFinished(ctx, s.Blobs); err != nil {
		return err
	}
	if config.Postgres != "" || config.EventStore != "" || privatepg.Exists(config.privateDatabase()) {
		return nil
	}
	if hasKeys, err := keys.Exists(ctx, s.Blobs); !hasKeys {
		return err
	}
	return fmt.Errorf("%s holds no database, so %w", config.privateDatabase(), identity.ErrNoLog)
}

func (s *Storage) openPostgres(ctx context.Context, config StorageConfig, mode OpenMode) (err error) {
	url := config.Postgres
	if url == "" {
		if url, err = s.privatePostgres(ctx, config.privateDatabase(), mode); err != nil {
			return fmt.Errorf("start a private PostgreSQL under --data: %w", err)
		}
	}
	if s.Pool, err = postgres.Connect(ctx, url); err != nil {
		return fmt.Errorf("--postgres: %w", err)
	}
	s.onClose(s.Pool.Close)
	return nil
}

func (s *Storage) privatePostgres(ctx context.Context, dir string, mode OpenMode) (url string, err error) {
	server, err := privatepg.Start(ctx, dir)
	if errors.Is(err, privatepg.ErrInUse) && mode != OpenOrCreate {
		return privatepg.Attach(dir)
	}
	if err != nil {
		return "", err
	}
	s.onCloseErr(server.Close)
	return server.URL(), nil
}

func (s *Storage) openLog(ctx context.Context, config StorageConfig, _ OpenMode) (err error) {
	if config.EventStore != "" {
		if s.Log, err = esdb.Open(ctx, config.EventStore); err != nil {
			return fmt.Errorf("--eventstore: %w", err)
		}
	} else if s.Log, err = pglog.Open(ctx, s.Pool); err != nil {
		return fmt.Errorf("open the event log in Postgres: %w", err)
	}
	s.onCloseErr(s.Log.Close)
	return nil
}

// openKeys makes keys only for a store with no history, since new keys would open none of it.
func (s *Storage) openKeys(ctx context.Context, config StorageConfig, mode OpenMode) (err error) {
	// These come first: a node that starts alongside makes the keys before it binds or appends.
	head, err := s.Log.Head(ctx)
	if err != nil {
		return fmt.Errorf("read the event log: %w", err)
	}
	bound, err := identity.Bound(ctx, s.Pool)
	if err != nil {
		return err
	}
	isNew := head == 0 && !bound && mode == OpenOrCreate
	if s.Blobs == nil {
		if !isNew && blobs.Absent(config.blobs()) {
			return fmt.Errorf("%w: %s does not exist", identity.ErrNoBlobs, config.blobs())
		}
		if s.Blobs, err = blobs.OpenWithin(ctx, config.blobs(), config.StallTimeout); err != nil {
			return fmt.Errorf("--blobs: %w", err)
		}
	}
	hasKeys, err := keys.Exists(ctx, s.Blobs)
	if err != nil {
		return fmt.Errorf("--blobs: %w", err)
	}
	if !hasKeys && !isNew {
		return identity.ErrNoBlobs
	}
	file := config.MasterKeyFile()
	master, err := keys.LoadMaster(file)
	if errors.Is(err, fs.ErrNotExist) && !hasKeys {
		if master, err = keys.CreateMaster(file); err == nil {
			slog.Info("made a master key; keep a copy apart from the backups, as nothing can be read without it", "file", file)
		} else if errors.Is(err, fs.ErrExist) {
			master, err = keys.LoadMaster(file)
		}
	}
	if err != nil {
		return fmt.Errorf("--master-key: %w", err)
	}
	if s.Keys, err = keys.Open(ctx, s.Blobs, master); err != nil {
		return fmt.Errorf("--master-key %s: %w", file, err)
	}
	return nil
}

func (s *Storage) parts() identity.Parts {
	return identity.Parts{Pool: s.Pool, Log: s.Log, Blobs: s.Blobs, Keys: s.Keys}
}

func (s *Storage) checkParts(ctx context.Context, _ StorageConfig, mode OpenMode) error {
	err := s.parts().Check(ctx)
	damaged := errors.Is(err, identity.ErrOlder) || errors.Is(err, identity.ErrNoContentKeys)
	switch {
	case mode == OpenDamaged && (err == nil || damaged || errors.Is(err, identity.ErrLogEmptied)):
		s.Damage = err
		return nil
	case err != nil:
		return err
	}
	return s.parts().Bind(ctx)
}
