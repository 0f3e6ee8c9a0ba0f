package privatepg

import (
	"cmp"
	"context"
	"fmt"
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

// findBinaries returns the folder with initdb and postgres of a major version.
// For a new database major is empty, and any supported version will do.
func findBinaries(ctx context.Context, major string) (string, error) {
	if dir := chooseInstalled(ctx, candidateDirs(), major); dir != "" {
		return dir, nil
	}
	if err := ctx.Err(); err != nil {
		return "", err
	}
	source, err := defaultDownloader()
	if err != nil {
		return "", notInstalled(major, err)
	}
	return source.fetch(ctx, major)
}

func notInstalled(major string, downloadErr error) error {
	wanted, debian, brew := fmt.Sprintf("%d or later", oldestMajorVersion), "postgresql", "postgresql@"+defaultDownloadMajor
	if major != "" {
		wanted, debian, brew = major+", which wrote this data,", "postgresql-"+major, "postgresql@"+major
	}
	return fmt.Errorf("PostgreSQL %s is not installed and could not be downloaded (%w): install it with "+
		"`apt install %s`, `dnf install postgresql-server postgresql-contrib` or `brew install %s`, or name a server with --postgres",
		wanted, downloadErr, debian, brew)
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
