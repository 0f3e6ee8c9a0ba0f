package blobs_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"mcstore.example/mcstore/internal/storage/blobs"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) || errors.Is(got, blobs.ErrUnavailable) != errors.Is(want, blobs.ErrUnavailable) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

type client struct {
	blobs.Store
	t        *testing.T
	location string
}

func open(t *testing.T, location string) client {
	t.Helper()
	store, err := blobs.Open(t.Context(), location)
	check(t, err)
	return client{store, t, location}
}

func (c client) put(name, text string) error {
	return c.Put(c.t.Context(), name, strings.NewReader(text))
}

func (c client) read(name string, offset, length int64) (string, error) {
	r, err := c.Get(c.t.Context(), name, offset, length)
	if err != nil {
		return "", err
	}
	defer r.Close()
	b, err := io.ReadAll(r)
	return string(b), err
}

func (c client) wantBlob(name, want string) {
	c.t.Helper()
	if got, err := c.read(name, 0, blobs.ToEnd); err != nil || got != want {
		c.t.Errorf("%s = %.40q (%d bytes), %v; want %.40q (%d bytes)", name, got, len(got), err, want, len(want))
	}
}

func (c client) wantList(prefix string, want ...string) {
	c.t.Helper()
	var got []string
	for info, err := range c.List(c.t.Context(), prefix) {
		check(c.t, err)
		got = append(got, info.Name)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		c.t.Errorf("List(%q) = %v, want %v", prefix, got, want)
	}
}

// contract tests what every Store promises. empty gives the location of a new one.
func contract(t *testing.T, empty func(*testing.T) string) {
	for name, test := range map[string]func(*testing.T, client){
		"put, replace and delete": testLifeCycle,
		"ranges":                  testRanges,
		"long stream":             testLongStream,
		"racing creators":         testRacingCreators,
		"failed write":            testFailedWrite,
		"drafts":                  testDrafts,
		"listing":                 testListing,
		"bad names":               testBadNames,
	} {
		t.Run(name, func(t *testing.T) { test(t, open(t, empty(t))) })
	}
}

func testLifeCycle(t *testing.T, c client) {
	for _, text := range []string{"first", "", "third"} {
		check(t, c.put("a/b/c", text))
		check(t, c.Touch(t.Context(), "a/b/c"))
		open(t, c.location).wantBlob("a/b/c", text)
		info, err := c.Stat(t.Context(), "a/b/c")
		if err != nil || info.Name != "a/b/c" || info.Size != int64(len(text)) || time.Since(info.Modified).Abs() > time.Hour {
			t.Errorf("Stat = %+v, %v; want %d recent bytes", info, err, len(text))
		}
	}
	for _, name := range []string{"a/b/c", "a/b/c", "never/there"} {
		check(t, c.Delete(t.Context(), name))
		for _, length := range []int64{0, 1, blobs.ToEnd} {
			_, err := c.read(name, 0, length)
			wantError(t, "Get", err, blobs.ErrNotFound)
		}
		_, err := c.Stat(t.Context(), name)
		wantError(t, "Stat", err, blobs.ErrNotFound)
		wantError(t, "Touch", c.Touch(t.Context(), name), blobs.ErrNotFound)
	}
}

func testRanges(t *testing.T, c client) {
	check(t, c.put("digits", "0123456789"))
	for _, tc := range []struct {
		offset, length int64
		want           string
	}{{0, 1, "0"}, {3, 4, "3456"}, {7, blobs.ToEnd, "789"}, {8, 99, "89"}, {4, 0, ""}, {10, 1, ""}, {99, blobs.ToEnd, ""}} {
		if got, err := c.read("digits", tc.offset, tc.length); err != nil || got != tc.want {
			t.Errorf("Get(%d, %d) = %q, %v; want %q", tc.offset, tc.length, got, err, tc.want)
		}
	}
}

func testLongStream(t *testing.T, c client) {
	// The period is prime, so that no block of a power of two repeats another.
	period, err := io.ReadAll(io.LimitReader(rand.NewChaCha8([32]byte{}), 65537))
	check(t, err)
	want := bytes.Repeat(period, 17<<4)
	check(t, c.Create(t.Context(), "long", iotest.HalfReader(bytes.NewReader(want))))
	c.wantBlob("long", string(want))
}

func testRacingCreators(t *testing.T, c client) {
	outcomes := make([]error, 8)
	var racers sync.WaitGroup
	for i := range outcomes {
		draft, err := open(t, c.location).Stage(t.Context(), strings.NewReader(fmt.Sprint(i)))
		check(t, err)
		defer draft.Discard()
		racers.Go(func() { outcomes[i] = draft.Create(t.Context(), "new/key") })
	}
	racers.Wait()
	winner := slices.Index(outcomes, nil)
	for i, err := range outcomes {
		if i != winner {
			wantError(t, "loser", err, blobs.ErrExists)
		}
	}
	wantError(t, "latecomer", c.Create(t.Context(), "new/key", strings.NewReader("late")), blobs.ErrExists)
	c.wantBlob("new/key", fmt.Sprint(winner))
	c.wantList("", "new/key")
}

func testFailedWrite(t *testing.T, c client) {
	check(t, c.put("kept", "old"))
	broken := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrUnexpectedEOF))
	wantError(t, "broken reader", c.Put(t.Context(), "kept", broken), io.ErrUnexpectedEOF)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	wantError(t, "cancelled", c.Put(cancelled, "kept", strings.NewReader("new")), context.Canceled)
	c.wantBlob("kept", "old")
}

func testDrafts(t *testing.T, c client) {
	check(t, c.put("taken", "old"))
	draft, err := c.Stage(t.Context(), strings.NewReader("new"))
	check(t, err)
	c.wantList("", "taken")
	wantError(t, "Create", draft.Create(t.Context(), "taken"), blobs.ErrExists)
	check(t, draft.Put(t.Context(), "taken"))
	draft.Discard()
	c.wantBlob("taken", "new")
}

func testListing(t *testing.T, c client) {
	all := []string{"a/b/1", "a/b/2", "a/bc", "ab"}
	for _, name := range all {
		check(t, c.put(name, "x"))
	}
	c.wantList("", all...)
	c.wantList("a/", all[:3]...)
	c.wantList("a/b", all[:3]...)
	c.wantList("a/b/", all[:2]...)
	c.wantList("none/")
	for info, err := range c.List(t.Context(), "") {
		if err != nil || info.Size != 1 {
			t.Errorf("got %+v, %v; want size 1", info, err)
		}
		break
	}
}

func testBadNames(t *testing.T, c client) {
	for _, name := range []string{"", "../x", "a/../x", "/x", "a//b", "a/", ".drafts/x", "Upper", "a\x00", `a\b`} {
		if err := c.put(name, "x"); err == nil || errors.Is(err, blobs.ErrUnavailable) {
			t.Errorf("Put(%q) = %v, want a refusal", name, err)
		}
	}
	c.wantList("")
}
