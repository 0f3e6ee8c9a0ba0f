package privatepg

import (
	"archive/zip"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	embedded "github.com/fergusstrange/embedded-postgres"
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

// doubleArchive is a tar.xz with two shell scripts: bin/postgres prints
// version 17.5, and bin/initdb fails.
const doubleArchive = `
/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj4Cf/AKFdADEaShsJm84iHsbLRwPoGC75j1TR0bLwgHrZ
Qah4q5kOJF3240eHti0OnTfi16BUcOHw6D4S+oR/ArRtCyrI+d9JGetC60VL5CbaWyXtXsQ5DJo5
yT8XZUw8w51h82brsFvMYYNfkE8SlD1yqLjJF58/6k1FfH93Zm+g+SKV/Wv1VS/DDF5eMJoA3dRf
frnv74PIU0SOMa5OWPOj4QC3WAoAAAAAAOCcABijfn8EAAG9AYBQAABNZYTZscRn+wIAAAAABFla
`

func TestDownloadFromARepositoryDouble(t *testing.T) {
	var downloads atomic.Int32
	repository := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, string(embedded.V17)+".jar") {
			http.NotFound(w, r)
			return
		}
		downloads.Add(1)
		jar := zip.NewWriter(w)
		must(must(jar.Create("postgres.txz")).Write(must(base64.StdEncoding.DecodeString(doubleArchive))))
		_ = jar.Close()
	}))
	defer repository.Close()
	source := downloader{cache: t.TempDir(), config: embedded.DefaultConfig().BinaryRepositoryURL(repository.URL)}

	for _, major := range []string{"", "17"} {
		bin, err := source.fetch(t.Context(), major)
		check(t, err)
		if version := majorVersionIn(t.Context(), bin); version != 17 || downloads.Load() != 1 {
			t.Errorf("fetch(%q) gave version %d after %d downloads; want 17 after 1", major, version, downloads.Load())
		}
	}
	for _, major := range []string{"16", "99"} {
		_, err := source.fetch(t.Context(), major)
		wantErrorWith(t, err, "apt install postgresql-"+major)
	}
	if entries := must(os.ReadDir(source.cache)); len(entries) != 1 {
		t.Errorf("the cache holds %v; want only the one version", entries)
	}
}
