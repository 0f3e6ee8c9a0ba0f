package format1_test

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

var pinMigrations = flag.Bool("pin-migrations", false, "add the checksums of new migrations to "+pinsFile)

const pinsFile = "testdata/migrations.sha256"

// movedFolders gives today's place of migrations that were pinned under another.
var movedFolders = strings.NewReplacer(
	"internal/bindings/", "internal/auth/bindings/",
	"internal/channels/", "internal/notify/channels/",
	"internal/collector/", "internal/storage/collector/",
	"projections/changes/", "internal/notify/subscriptions/",
)

// A database that has applied a migration never runs it again, so an edit would reach only new ones.
func TestReleasedMigrationsNeverChange(t *testing.T) {
	text, err := os.ReadFile(pinsFile)
	check(t, err)
	pins := map[string]string{}
	for line := range strings.Lines(string(text)) {
		sum, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		pins[movedFolders.Replace(name)] = sum
	}
	present := migrationSums(t)
	for name, pinned := range pins {
		if present[name] != pinned {
			t.Errorf("%s was changed or removed: put it back, and make the change in a new migration", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(present)) {
		if _, pinned := pins[name]; pinned {
			continue
		}
		if text = fmt.Appendf(text, "%s  %s\n", present[name], name); !*pinMigrations {
			t.Errorf("%s is not pinned: run go test ./internal/e2e/format1 -run Migrations -pin-migrations", name)
		}
	}
	if *pinMigrations {
		check(t, os.WriteFile(pinsFile, text, 0o644))
	}
}

func migrationSums(t *testing.T) map[string]string {
	module, sums := os.DirFS("../../.."), map[string]string{}
	check(t, fs.WalkDir(module, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && !slices.Contains([]string{"internal", "projections"}, strings.Split(name, "/")[0]):
			return fs.SkipDir
		case path.Ext(name) != ".sql" || path.Base(path.Dir(name)) != "migrations":
			return nil
		}
		data, err := fs.ReadFile(module, name)
		sums[name] = fmt.Sprintf("%x", sha256.Sum256(data))
		return err
	}))
	return sums
}
