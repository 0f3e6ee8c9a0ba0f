package privatepg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	embedded "github.com/fergusstrange/embedded-postgres"
)

const (
	defaultDownloadMajor = "17"
	downloadTimeout      = 10 * time.Minute

	// rootCache serves root, whose home the server's account cannot enter.
	rootCache = "/var/cache"
)

var downloadable = map[string]embedded.PostgresVersion{
	"14": embedded.V14, "15": embedded.V15, "16": embedded.V16, "17": embedded.V17, "18": embedded.V18,
}

// downloader fetches PostgreSQL once and keeps it in a cache.
type downloader struct {
	cache  string
	config embedded.Config
}

func defaultDownloader() (downloader, error) {
	cache, err := os.UserCacheDir()
	if os.Geteuid() == 0 {
		cache, err = rootCache, nil
	}
	return downloader{cache: filepath.Join(cache, "mcstore"), config: embedded.DefaultConfig()}, err
}

// fetch returns the folder with the programs of a major version, or of the
// default one if major is empty.
func (d downloader) fetch(ctx context.Context, major string) (string, error) {
	version, known := downloadable[cmp.Or(major, defaultDownloadMajor)]
	if !known {
		return "", notInstalled(major, errors.New("no download of that version is known"))
	}
	home := filepath.Join(d.cache, "postgresql-"+string(version))
	bin := filepath.Join(home, "bin")
	if majorVersionIn(ctx, bin) != 0 {
		return bin, nil
	}
	slog.InfoContext(ctx, "PostgreSQL is not installed; downloading it", "version", version, "to", home)
	// Another process may have won the race to install it.
	if err := d.install(ctx, version, home); err != nil && majorVersionIn(ctx, bin) == 0 {
		return "", notInstalled(major, err)
	}
	return bin, nil
}

func (d downloader) install(ctx context.Context, version embedded.PostgresVersion, home string) error {
	if err := os.MkdirAll(d.cache, 0o755); err != nil {
		return err
	}
	staging, err := os.MkdirTemp(d.cache, "download-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(staging)
	unpacked := filepath.Join(staging, "unpacked")

	// The library downloads only as a step of starting a server of its own, on
	// TCP. An encoding that initdb refuses ends it right after that step.
	library := embedded.NewDatabase(d.config.Version(version).Encoding("download-only").Port(0).Logger(io.Discard).
		CachePath(staging).BinariesPath(unpacked).RuntimePath(filepath.Join(staging, "runtime")))
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	ended := make(chan error, 1)
	go func() { ended <- library.Start() }() // It takes no context, so it can only be abandoned.
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err = <-ended:
	}
	if majorVersionIn(ctx, filepath.Join(unpacked, "bin")) == 0 {
		return fmt.Errorf("no working server was received: %w", err)
	}
	return errors.Join(os.Chmod(unpacked, 0o755), os.Rename(unpacked, home))
}
