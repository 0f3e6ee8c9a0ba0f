package privatepg

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// installDouble makes a folder whose programs only print a version.
func installDouble(t *testing.T, version string) string {
	dir := t.TempDir()
	script := fmt.Sprintf("#!/bin/sh\necho 'postgres (PostgreSQL) %s'\n", version)
	for _, program := range []string{"initdb", "postgres"} {
		check(t, os.WriteFile(filepath.Join(dir, program), []byte(script), 0o755))
	}
	return dir
}

func TestChooseInstalled(t *testing.T) {
	v13, v15, v18 := installDouble(t, "13.4"), installDouble(t, "15.8 (Debian 15.8-0+deb12u1)"), installDouble(t, "18beta1")
	for _, tc := range []struct {
		name, major, want string
		dirs              []string
	}{
		{"new data gets the newest", "", v18, []string{t.TempDir(), v15, v18, v13}},
		{"existing data gets its own", "15", v15, []string{v18, v15}},
		{"no other version will do", "16", "", []string{v15, v18}},
		{"too old", "", "", []string{v13}},
	} {
		if got := chooseInstalled(t.Context(), tc.dirs, tc.major); got != tc.want {
			t.Errorf("%s: chose %q; want %q", tc.name, got, tc.want)
		}
	}
}

// withoutInstalledServers hides this machine's servers, and returns an empty cache folder.
func withoutInstalledServers(t *testing.T) string {
	home, patterns, cache := t.TempDir(), installPatterns, rootCache
	t.Setenv("PATH", home)
	t.Setenv("HOME", home)
	t.Setenv("XDG_CACHE_HOME", home)
	installPatterns, rootCache = nil, must(os.UserCacheDir())
	t.Cleanup(func() { installPatterns, rootCache = patterns, cache })
	return rootCache
}

func TestOnlyExistingDataGetsAServerThatWasDownloaded(t *testing.T) {
	home := filepath.Join(withoutInstalledServers(t), "mcstore", "postgresql-17.5.0")
	check(t, os.MkdirAll(home, 0o755))
	check(t, os.Rename(installDouble(t, "17.5"), filepath.Join(home, "bin")))
	if got, err := findBinaries(t.Context(), "17"); got != filepath.Join(home, "bin") || err != nil {
		t.Errorf("for data of version 17: got %q, %v; want the server in %s", got, err, home)
	}
	_, err := findBinaries(t.Context(), "16")
	wantErrorWith(t, err, "apt install postgresql-16")
	_, err = findBinaries(t.Context(), "")
	wantErrorWith(t, err, "14 or later is not installed: install it")
}
