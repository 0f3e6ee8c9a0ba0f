package projections_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// SQL on another package's tables is a dependency that the compiler and the linter cannot see.
func TestSQLStaysInItsOwnSchema(t *testing.T) {
	table := regexp.MustCompile(`\b(?:FROM|JOIN|INTO|UPDATE) +(mailbox|search|audit|proof|subscriptions|channels)\.\w+`)
	own := 0
	for _, pattern := range []string{"*/*.go", "../internal/notify/*/*.go"} {
		files, _ := filepath.Glob(pattern)
		for _, file := range files {
			source, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			for _, use := range table.FindAllStringSubmatch(string(source), -1) {
				if use[1] == filepath.Base(filepath.Dir(file)) {
					own++
				} else if !strings.HasSuffix(file, "_test.go") {
					t.Errorf("%s has %q: ask the package %s instead", file, use[0], use[1])
				}
			}
		}
	}
	if own == 0 {
		t.Error("found no SQL at all")
	}
}
