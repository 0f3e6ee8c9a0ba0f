package privatepg

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
)

const oldestMajorVersion = 14

// installPatterns match the folders in which packages put the server's programs.
var installPatterns = []string{
	"/usr/lib/postgresql/*/bin",         // Debian, Ubuntu
	"/usr/pgsql-*/bin",                  // Red Hat, Fedora
	"/usr/lib/postgresql*/bin",          // SUSE
	"/usr/libexec/postgresql*",          // Alpine
	"/opt/homebrew/opt/postgresql*/bin", // Homebrew
	"/usr/local/opt/postgresql*/bin",
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
	"/Applications/Postgres.app/Contents/Versions/*/bin",
	"/usr/local/pgsql/bin", // built from source
}

var versionOutput = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// rootCache is where the first release, run as root, put a server that it downloaded.
var rootCache = "/var/cache"

// Installed returns the folder of the server that a new database would get, or "" if there is none.
func Installed(ctx context.Context) string { return chooseInstalled(ctx, candidateDirs(), "") }

// findBinaries returns the folder with initdb and postgres of a major version.
// For a new database major is empty, and any supported version will do. It downloads nothing.
func findBinaries(ctx context.Context, major string) (string, error) {
	dir := chooseInstalled(ctx, candidateDirs(), major)
	if dir == "" && major != "" {
		if dir = chooseInstalled(ctx, downloadedDirs(), major); dir != "" {
			slog.WarnContext(ctx, "running a PostgreSQL that an earlier mcstore downloaded, which gets no updates; install this version to replace it",
				"version", major, "folder", dir)
		}
	}
	if dir == "" {
		return "", cmp.Or(ctx.Err(), notInstalled(major))
	}
	return dir, nil
}

func notInstalled(major string) error {
	if major == "" {
		return fmt.Errorf("PostgreSQL %d or later is not installed: install it with `apt install postgresql`, "+
			"`dnf install postgresql-server` or `brew install postgresql@17`, or name a server with --postgres", oldestMajorVersion)
	}
	return fmt.Errorf("PostgreSQL %s, which wrote this data, is not installed: install it with `apt install postgresql-%[1]s` or "+
		"`brew install postgresql@%[1]s`; https://www.postgresql.org/download/ has it for systems that come with another version", major)
}

// downloadedDirs are those of the servers that the first release downloaded. Data that one of them wrote may need it.
func downloadedDirs() (dirs []string) {
	cache, err := os.UserCacheDir()
	if os.Geteuid() == 0 {
		cache = rootCache
	} else if err != nil {
		return nil
	}
	names, _ := fs.Glob(os.DirFS(cache), "mcstore/postgresql-*/bin") // It fails only on a malformed pattern.
	for _, name := range names {
		dirs = append(dirs, filepath.Join(cache, name))
	}
	return dirs
}

func candidateDirs() []string {
	var dirs []string
	if program, err := exec.LookPath("postgres"); err == nil {
		if program, err = filepath.EvalSymlinks(program); err == nil {
			dirs = append(dirs, filepath.Dir(program))
		}
	}
	for _, pattern := range installPatterns {
		matches, _ := filepath.Glob(pattern) // It fails only on a malformed pattern.
		dirs = append(dirs, matches...)
	}
	return dirs
}

// chooseInstalled returns the first of dirs with the given major version, or
// with the newest if major is empty. It returns "" if none fits.
func chooseInstalled(ctx context.Context, dirs []string, major string) string {
	chosen, newest := "", oldestMajorVersion-1
	for _, dir := range dirs {
		version := majorVersionIn(ctx, dir)
		if found := strconv.Itoa(version); version > newest && found == cmp.Or(major, found) {
			chosen, newest = dir, version
		}
	}
	return chosen
}

// majorVersionIn returns 0 unless dir has a server that runs on this machine.
func majorVersionIn(ctx context.Context, dir string) int {
	if _, err := os.Stat(filepath.Join(dir, "initdb")); err != nil {
		return 0
	}
	output, _ := exec.CommandContext(ctx, filepath.Join(dir, "postgres"), "--version").Output()
	match := versionOutput.FindSubmatch(output)
	if match == nil {
		return 0
	}
	version, _ := strconv.Atoi(string(match[1]))
	return version
}
