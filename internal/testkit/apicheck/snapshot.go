package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"slices"

	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

// api is the packages that another module can import, by path.
type api map[string]*types.Package

func load(dir string) (api, error) {
	listed, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName}, "./...")
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, p := range listed {
		if p.Name != "main" && !isInternal(p.PkgPath) {
			paths = append(paths, p.PkgPath)
		}
	}
	loaded, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes}, paths...)
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(loaded) > 0 {
		return nil, errors.New("the module does not compile")
	}
	result := api{}
	for _, p := range loaded {
		result[p.PkgPath] = p.Types
	}
	return result, nil
}

// writeSnapshot makes a ZIP with the export data of each package. It never replaces one.
func writeSnapshot(file string, released api) error {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for _, path := range slices.Sorted(maps.Keys(released)) {
		member, err := archive.Create(path)
		if err != nil {
			return err
		}
		// With no positions, the snapshot holds no path of the machine that made it.
		if err := gcexportdata.Write(member, token.NewFileSet(), released[path]); err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	out, err := os.OpenFile(file, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, &data)
	return errors.Join(err, out.Close())
}

func readSnapshot(file string) (api, error) {
	archive, err := zip.OpenReader(file)
	if err != nil {
		return nil, err
	}
	defer archive.Close()
	released, imports := api{}, map[string]*types.Package{}
	for _, member := range archive.File {
		content, err := member.Open()
		if err != nil {
			return nil, err
		}
		released[member.Name], err = gcexportdata.Read(content, token.NewFileSet(), imports, member.Name)
		if err = errors.Join(err, content.Close()); err != nil {
			return nil, err
		}
	}
	if len(released) == 0 {
		return nil, errors.New("it has no packages")
	}
	return released, nil
}
