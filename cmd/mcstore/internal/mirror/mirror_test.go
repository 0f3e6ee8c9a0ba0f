package mirror

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Mirror {
	t.Helper()
	m, err := Open(dir, "sip:ann@mc.example", Payloads{})
	check(t, err)
	t.Cleanup(func() { _ = m.Close() })
	_, err = m.Inventory(t.Context())
	check(t, err)
	return m
}

func folder(id, parent, name string) nms.Folder {
	return nms.Folder{ResourceURL: id, ParentFolder: parent, Name: &name}
}

// layout lists the directories of the items, placed or not.
func layout(t *testing.T, dir string) (dirs []string) {
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		if base := path.Base(name); base == objectFile || base == folderFile {
			dirs = append(dirs, path.Dir(name))
		}
		return err
	}))
	slices.Sort(dirs)
	return dirs
}

// Changes come in any order, so on the way there are orphans, cycles and siblings of one name.
func TestAnyOrderOfChangesEndsInTheSameTree(t *testing.T) {
	for seed := range uint64(5) {
		random, dir := rand.New(rand.NewPCG(seed, 0)), t.TempDir()
		m := open(t, dir)
		anyFolder := func() string { return fmt.Sprint("f", random.IntN(5)) }
		var steps []client.Changes
		for range 25 {
			id := fmt.Sprint("f", 1+random.IntN(4))
			steps = append(steps, []client.Changes{
				{Folders: []nms.Folder{folder(id, anyFolder(), []string{"a", "b", "o1"}[random.IntN(3)])}},
				{Folders: []nms.Folder{folder("f0", "", "")}},
				{Objects: []nms.Object{{ResourceURL: "o1", ParentFolder: anyFolder()}, {ResourceURL: "o2", ParentFolder: "f2"}}},
				{DeletedFolders: []string{anyFolder()}},
			}[max(random.IntN(6)-2, 0)])
		}
		last := []client.Changes{
			{Folders: []nms.Folder{folder("f0", "", "")}}, {Folders: []nms.Folder{folder("f1", "f0", "a")}},
			{Folders: []nms.Folder{folder("f2", "f1", "b")}}, {Folders: []nms.Folder{folder("f3", "f0", "b")}},
			{DeletedFolders: []string{"f4"}}, {Objects: []nms.Object{{ResourceURL: "o1", ParentFolder: "f3"}}},
		}
		random.Shuffle(len(last), func(i, j int) { last[i], last[j] = last[j], last[i] })
		for _, step := range slices.Concat([]client.Changes{{Objects: []nms.Object{{ResourceURL: "o2", ParentFolder: "f2"}}}}, steps, last) {
			check(t, m.Apply(t.Context(), step))
			if random.IntN(8) == 0 {
				check(t, m.Close())
				m = open(t, dir)
			}
		}
		if got, want := layout(t, dir), []string{"a", "a/b", "a/b/o2", "b", "b/o1"}; !slices.Equal(got, want) {
			t.Errorf("seed %d: got %q, want %q", seed, got, want)
		}
	}
}

func TestWhatACrashInterruptedIsFinished(t *testing.T) {
	dir := t.TempDir()
	m := open(t, dir)
	check(t, m.Apply(t.Context(), client.Changes{
		Folders: []nms.Folder{folder("f0", "", ""), folder("f1", "f0", "a"), folder("f2", "f0", "b")},
		Objects: []nms.Object{{ResourceURL: "o1", ParentFolder: "f1"}}, Checkpoint: "c1",
	}))
	check(t, m.replaceJSON("a/o1/"+objectFile, nms.Object{ResourceURL: "o1", ParentFolder: "f2"}))
	check(t, m.root.Rename("b", unplacedDir+"/b"))
	staged, err := m.stage()
	check(t, err)
	check(t, m.finish(staged, objectFile, nms.Object{ResourceURL: "o2", ParentFolder: "f1"}))
	check(t, m.Close())

	m = open(t, dir)
	if got, want := layout(t, dir), []string{"a", "b", "b/o1"}; !slices.Equal(got, want) || m.state.Checkpoint != "c1" {
		t.Errorf("got %q at %q, want %q at c1", got, m.state.Checkpoint, want)
	}
}

func TestNothingLeavesTheDirectory(t *testing.T) {
	outer := t.TempDir()
	dir := filepath.Join(outer, "mirror")
	m := open(t, dir)
	check(t, os.Symlink(outer, filepath.Join(dir, "link")))
	changes := client.Changes{Folders: []nms.Folder{folder("f0", "", "")}}
	for i, name := range []string{"..", "../up", "/abs", privateDir, "link", "a:b", "a?b", strings.Repeat("门", 300)} {
		id := fmt.Sprint("f", i+1)
		changes.Folders = append(changes.Folders, folder(id, "f0", name))
		changes.Objects = append(changes.Objects, nms.Object{ResourceURL: "..%2F..%2F" + id, ParentFolder: id})
	}
	check(t, m.Apply(t.Context(), changes))
	got := layout(t, outer)
	if misplaced := func(name string) bool {
		return !strings.HasPrefix(name, "mirror/") || strings.HasPrefix(name, "mirror/.")
	}; len(got) != 16 || slices.ContainsFunc(got, misplaced) {
		t.Errorf("got %q, want 16 visible items in the mirror", got)
	}
}

func FuzzSafeName(f *testing.F) {
	for _, seed := range []string{"", "..", "a/../b", `C:\x`, "NUL.txt", "-rf", "a\x1b\u202e\xff", "x. ", strings.Repeat("é", 200)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		name := SafeName(text)
		if !filepath.IsLocal(name) || name[0] == '.' || name[0] == '-' || strings.ContainsAny(name, `/\:`) || strings.ContainsFunc(name, unicode.IsControl) ||
			len(distinct(name, "")) > 255 || !utf8.ValidString(name) || deviceName.MatchString(name) {
			t.Errorf("SafeName(%q) = %q, which is not safe", text, name)
		}
	})
}
