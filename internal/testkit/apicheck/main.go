// Apicheck fails if an exported Go name of a release has changed incompatibly.
//
//	go run ./internal/testkit/apicheck SNAPSHOT...           checks the module in the working folder
//	go run ./internal/testkit/apicheck -from DIR SNAPSHOT    writes a new snapshot of the release in DIR
package main

import (
	"errors"
	"flag"
	"fmt"
	"go/types"
	"maps"
	"os"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
)

func main() {
	from := flag.String("from", "", "write the snapshot of the module in this `folder`")
	flag.Parse()
	if err := run(*from, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "apicheck:", err)
		os.Exit(1)
	}
}

func run(from string, snapshots []string) error {
	if len(snapshots) == 0 {
		return errors.New("name a snapshot")
	}
	current, err := load(from)
	if err != nil {
		return err
	}
	if from != "" {
		return writeSnapshot(snapshots[0], current)
	}
	for _, file := range snapshots {
		released, err := readSnapshot(file)
		if err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		if found := breaks(released, current); len(found) > 0 {
			return fmt.Errorf("a program written against %s would break:\n  %s", file, strings.Join(found, "\n  "))
		}
	}
	return nil
}

// breaks describes the incompatible changes to names that a program outside the module can use.
func breaks(released, current api) (found []string) {
	moved := findMoves(released, current)
	for _, path := range slices.Sorted(maps.Keys(released)) {
		old, now := released[path], current[path]
		if now == nil {
			now = types.NewPackage(path, old.Name())
		}
		compare := func(now *types.Package, counts func(name string) bool) {
			for _, change := range apidiff.Changes(old, now).Changes {
				name, _, _ := strings.Cut(change.Message, ":")
				if !change.Compatible && counts(name) && !isExempt(old, name) && !moved.explain(path, change.Message) {
					found = append(found, path+": "+change.Message)
				}
			}
		}
		compare(now, func(string) bool { return true })
		for home := range moved.homes(path) {
			compare(home, func(name string) bool { return moved.tookTo(home, path, name) })
		}
	}
	return found
}
