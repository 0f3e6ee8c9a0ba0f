package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func module(t *testing.T, source string, moved ...string) api {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"go.mod":            "module m\n",
		"internal/db/db.go": "package db\ntype Pool struct{}\n" + strings.Join(moved, "\n"),
		"p/p.go":            "package p\nimport \"m/internal/db\"\nvar _ db.Pool\n" + source,
	} {
		file := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	loaded, err := load(dir)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func TestOnlyBreaksOfUsableNamesAreReported(t *testing.T) {
	snapshot := filepath.Join(t.TempDir(), "api.zip")
	err := writeSnapshot(snapshot, module(t, `
		const Gone = 1
		func Changed(int) {}
		type Client struct{ pool *db.Pool }
		func NewClient() *Client { return nil }
		func (*Client) Get() {}
		func (*Client) Use(*db.Pool) {}
		type Store interface{ Get() }
		type Query struct{ Text string }

		type Reader struct{ pool *db.Pool }
		func NewReader(*db.Pool) *Reader { return nil }
		func (*Reader) Get() {}
		func Serve(*Reader) {}
		type Sources struct{ Pool *db.Pool }`))
	if err != nil {
		t.Fatal(err)
	}
	released, err := readSnapshot(snapshot)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, found := range breaks(released, module(t, `
		func Added() {}
		func Changed(string) {}
		type Client struct{ pool *db.Pool }
		func NewClient() *Client { return nil }
		type Store interface{ Get(); Put() }
		type Query struct{ Limit int }
		type Reader struct{}`)) {
		got = append(got, strings.Split(found, ": ")[1])
	}
	slices.Sort(got)
	if want := []string{"(*Client).Get", "Changed", "Gone", "Query.Text", "Store.Put"}; !slices.Equal(got, want) {
		t.Errorf("got breaks of %v, want %v", got, want)
	}
	if found := breaks(released, api{}); len(found) == 0 {
		t.Error("a package that is gone is no break")
	}
}

func TestAMovedTypeIsComparedInItsNewPlace(t *testing.T) {
	released := module(t, `
		type Kept struct{ Next *Cut }
		func (Kept) String() string { return "" }
		type Cut struct{ A, B int }
		func (*Cut) Get() {}
		func Same(Kept) {}
		func Other(Kept) {}`)
	var got []string
	for _, found := range breaks(released, module(t, `
		type Kept = db.Kept
		type Cut = db.Cut
		func Same(db.Kept) {}
		func Other(Cut) {}`, `
		type Kept struct{ Next *Cut }
		func (Kept) String() string { return "" }
		type Cut struct{ A int }`)) {
		got = append(got, strings.Split(found, ": ")[1])
	}
	slices.Sort(got)
	if want := []string{"(*Cut).Get", "Cut.B", "Other"}; !slices.Equal(got, want) {
		t.Errorf("got breaks of %v, want %v", got, want)
	}
}
