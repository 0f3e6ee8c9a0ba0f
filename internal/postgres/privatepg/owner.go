package privatepg

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"mcstore.example/mcstore/internal/codec/smallfile"
	"mcstore.example/mcstore/internal/network/retry"
)

const (
	ownerFile = "owner"

	// ownershipAttempts outlast the instant for which Attach holds the lock.
	ownershipAttempts = 10
	attachTimeout     = 2 * time.Minute
)

var (
	// ErrInUse means that a live process owns the directory. Use [Attach] to reach its server.
	ErrInUse = errors.New("another mcstore is using this directory")

	// ErrNotRunning means that no process owns the directory. Use [Start].
	ErrNotRunning = errors.New("no mcstore is running in this directory")
)

// ownership is a lock that the kernel releases when its process dies.
type ownership struct{ file *os.File }

func takeOwnership(ctx context.Context, dir string) (*ownership, error) {
	file, err := os.OpenFile(filepath.Join(dir, ownerFile), os.O_RDWR|os.O_CREATE|syscall.O_NOFOLLOW, 0o600)
	if err != nil {
		return nil, err
	}
	for range ownershipAttempts {
		var taken bool
		if taken, err = tryLock(file, syscall.LOCK_EX); taken {
			if err = errors.Join(file.Truncate(0), file.Chmod(0o600)); err == nil {
				return &ownership{file}, nil
			}
		}
		if err == nil {
			err = retry.Sleep(ctx, pollInterval)
		}
		if err != nil {
			return nil, errors.Join(err, file.Close())
		}
	}
	return nil, errors.Join(ErrInUse, file.Close())
}

// publish records the URL for Attach. The line end marks it as complete.
func (o *ownership) publish(url string) error {
	_, err := o.file.WriteAt([]byte(url+"\n"), 0)
	return err
}

func (o *ownership) release() error {
	// Closing alone would leave the lock with any child that is between fork and exec.
	return errors.Join(o.file.Truncate(0), syscall.Flock(int(o.file.Fd()), syscall.LOCK_UN), o.file.Close())
}

// Attach returns the URL of the server that another process runs in dir,
// waiting if it is still starting. The URL works for as long as that process
// keeps the server. The error is [ErrNotRunning] if there is no such process.
func Attach(dir string) (url string, err error) {
	for deadline := time.Now().Add(attachTimeout); time.Now().Before(deadline); time.Sleep(pollInterval) {
		line, err := readPublished(filepath.Join(dir, ownerFile))
		if err != nil {
			return "", fmt.Errorf("attach to the private PostgreSQL in %s: %w", dir, err)
		}
		if url, complete := strings.CutSuffix(line, "\n"); complete {
			return url, nil
		}
	}
	return "", fmt.Errorf("the private PostgreSQL in %s is still starting after %s: see %s there", dir, attachTimeout, logFile)
}

func readPublished(path string) (string, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", ErrNotRunning
	}
	if err != nil {
		return "", err
	}
	defer file.Close()
	free, err := tryLock(file, syscall.LOCK_SH)
	if err != nil {
		return "", err
	}
	if free {
		return "", ErrNotRunning
	}
	line, err := smallfile.ReadText(path)
	return string(line), err
}

func tryLock(file *os.File, how int) (taken bool, err error) {
	switch err := syscall.Flock(int(file.Fd()), how|syscall.LOCK_NB); {
	case err == nil:
		return true, nil
	case errors.Is(err, syscall.EWOULDBLOCK):
		return false, nil
	default:
		return false, fmt.Errorf("lock %s: %w", file.Name(), err)
	}
}
