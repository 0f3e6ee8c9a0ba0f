package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

func overwriteFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("overwrite", false, "replace FILE if it exists, once the new one is whole")
}

// writeWhole makes a file that only its owner can read, and that has its name only once it is whole and durable.
func writeWhole(path string, overwrite bool, write func(io.Writer) error) error {
	if present, err := os.Lstat(path); err == nil && !present.Mode().IsRegular() {
		return fmt.Errorf("%s is there already, and is not a plain file: name a new file", path)
	} else if err == nil && !overwrite {
		return fmt.Errorf("%s is there already: name a new file, or give --overwrite", path)
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer folder.Close()
	draft, err := os.CreateTemp(folder.Name(), ".mcstore-*.partial")
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(draft, 1<<20)
	if err = write(buffered); err == nil {
		err = errors.Join(buffered.Flush(), draft.Sync())
	}
	if err = errors.Join(err, draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return folder.Sync()
}
