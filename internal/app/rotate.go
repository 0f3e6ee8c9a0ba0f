package app

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
)

// RotateMasterKey moves a store to the master key in a file, which it makes if there is none.
// Running nodes are not disturbed. After a failure, calling it again finishes the job.
func RotateMasterKey(ctx context.Context, config StorageConfig, nextFile string) error {
	if config.DataDir == "" && (config.MasterKey == "" || config.Blobs == "") {
		return errors.New("--data is required, unless --blobs and --master-key are both given")
	}
	current, err := keys.LoadMaster(config.MasterKeyFile())
	if err != nil {
		return fmt.Errorf("--master-key: %w", err)
	}
	if blobs.Absent(config.blobs()) {
		return fmt.Errorf("--blobs: %s does not exist", config.blobs())
	}
	store, err := blobs.Open(ctx, config.blobs())
	if err != nil {
		return fmt.Errorf("--blobs: %w", err)
	}
	next, err := keys.LoadMaster(nextFile)
	if errors.Is(err, fs.ErrNotExist) {
		if err := keys.Check(ctx, store, current); err != nil {
			return fmt.Errorf("--master-key %s: %w", config.MasterKeyFile(), err)
		}
		next, err = keys.CreateMaster(nextFile)
	}
	if err != nil {
		return fmt.Errorf("the new master key: %w", err)
	}
	return keys.Rotate(ctx, store, current, next)
}
