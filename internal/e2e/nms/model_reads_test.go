package nms

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"mcstore.example/mcstore/internal/testkit/storetest"
)

// TestModel runs random requests, each in JSON or XML, against a box and a model of it.
func TestModel(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	var boxes []*modelledBox
	completed := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		b := newModelledBox(t, s)
		b.depositSeveral(t)
		actions := map[string]func(*rapid.T){
			"deposit": b.depositOne, "bulk creation": b.depositSeveral, "flags": b.changeFlags, "delete": b.deleteOne, "bulk change": b.bulkChange,
			"create folder": b.createFolder, "rename folder": b.renameFolder, "delete folder": b.deleteFolder,
			"transfer objects": b.transferObjects, "transfer folder": b.transferFolder,
			"retrieve": b.retrieve, "list": b.list, "search": b.searchObjects, "search folders": b.searchFolders, "synchronise": b.synchronise,
		}
		for name, action := range actions {
			completed[name] += 0
			actions[name] = func(t *rapid.T) {
				b.t, b.xml, b.started = t, maybe(t, "XML"), time.Now()
				action(t)
				completed[name]++ // not reached by an action that skips
			}
		}
		actions[""] = func(t *rapid.T) {
			b.t = t
			b.compareContents()
		}
		t.Repeat(actions)
		b.compareAll()
		boxes = append(boxes, b)
	})
	for name, times := range completed {
		if times == 0 {
			t.Errorf("the action %q never ran to its end", name)
		}
	}
	across(s.Rebuild)
	for _, b := range boxes {
		b.t = t
		b.compareAll()
	}
}

// TestModelSearchesInALargeBox has a box in which what is rare lies far back, so that a search
// must read on in growing windows, or turn to an index.
func TestModelSearchesInALargeBox(t *testing.T) {
	t.Parallel()
	b := newModelledBox(t, storetest.Start(t))
	for i, name := range []string{"old", "a", "b", "new"} {
		parent := b.folders[i/2*2]
		b.folders = append(b.folders, &folder{id: b.mkdir(parent.path(), name), name: name, parent: parent})
	}
	for round := range 12 {
		objects := make([]*object, 40)
		for i := range objects {
			if objects[i] = rapid.Custom(drawObject).Example(100*round + i); round >= 3 && (round*40+i)%150 != 0 {
				objects[i] = &object{attributes: []attribute{{"Direction", []string{"Out"}}}, flags: []string{`\seen`}, text: "routine"}
			}
		}
		b.depositInto(b.folders[[]int{2, 3, 4, 1, 1, 5}[round%6]], objects)
	}
	rapid.Check(t, func(t *rapid.T) {
		b.t, b.xml = t, maybe(t, "XML")
		for range 8 {
			b.searchObjects(t)
		}
	})
}

func (b *modelledBox) compareVersion(what string, v *version, got uint64) {
	b.t.Helper()
	if grew := got > v.seen; got < v.seen || grew != (v.changed || v.seen == 0) {
		b.t.Fatalf("lastModSeq of %s: got %d after %d, and changed is %t", what, got, v.seen, v.changed)
	}
	*v = version{seen: got}
}

func (b *modelledBox) compareObject(got document, o *object) {
	b.t.Helper()
	const shape = "%s at %q in %s with %q, flags %q, payload %t"
	equal(b.t, "object",
		fmt.Sprintf(shape, got.ResourceURL, got.path(), got.ParentFolder, got.Attributes.List, flagSet(got.Flags.Flag), got.PayloadURL != ""),
		fmt.Sprintf(shape, b.url("/objects/"+o.id), o.folder.path()+"/"+o.id, b.url("/folders/"+o.folder.id), o.attributes, o.flags, o.text != ""))
	b.compareVersion(o.id, &o.version, got.LastModSeq)
}

// compareContents compares every object, and the hierarchy (TS 24.282 §21.2.23).
func (b *modelledBox) compareContents() {
	page, want := b.client.search("objects", selection{}).want(200).doc(), b.model.search(selection{})
	equal(b.t, "objects", page.ids(), objectIDs(want))
	for i, o := range want {
		b.compareObject(page.Object[i], o)
	}
	hierarchy := b.client.search("folders", selection{}).want(200).doc()
	equal(b.t, "folders", hierarchy.ids(), folderIDs(b.folders[1:]))
	equal(b.t, "paths", each(hierarchy.FolderReferences, document.path), each(b.folders[1:], (*folder).path))
}

func (b *modelledBox) compareAll() {
	b.compareContents()
	for _, f := range b.folders {
		b.compareFolder(f, "All", 0)
	}
	b.compareCreated(0)
	b.compareVanished(where(by("VanishedObjects", "", "")))
	for _, c := range []criterion{by("WholeWord", "", "gate"), by("Attribute", "Direction", "in"), by("Flag", "Archived", "")} {
		b.finds(c, objectIDs(b.model.search(where(c)))...)
	}
}

func (b *modelledBox) retrieve(t *rapid.T) {
	o := pick(t, "object", b.objects)
	got := b.get("/objects/" + o.id)
	b.compareObject(got, o)
	if o.text != "" {
		equal(t, "payload", b.download(got.PayloadURL), o.text)
	}
	path := o.folder.path() + "/" + o.id
	equal(t, "pathToId", b.get("/objects/operations/pathToId?path="+url.QueryEscape(path)).id(), o.id)
	paths := jsonf(`{"pathList":{"path":%s}}`, []string{path, o.folder.path() + "/nowhere/" + o.id, "/a//b", o.folder.path() + "/"})
	equal(t, "objects by path", b.do("POST", "/objects/operations/pathToId", paths).want(200).doc().codes(), []int{200, 400, 400, 400})
	equal(t, "folders by path", b.do("POST", "/folders/operations/pathToId", paths).want(200).doc().codes(), []int{404, 404, 400, 200})
}

func (b *modelledBox) list(t *rapid.T) {
	b.compareFolder(pick(t, "folder", b.folders), pick(t, "listFilter", []string{"All", "Objects", "Subfolders"}), pick(t, "maxEntries", []int{1, 2, 3, 0}))
}

func measure(objects []*object) []string {
	unread, size := 0, 0
	for _, o := range objects {
		if size += len(o.text); !o.has(`\Seen`) {
			unread++
		}
	}
	return each([]int{len(objects), unread, size}, strconv.Itoa)
}

func (b *modelledBox) compareFolder(f *folder, filter string, maxEntries int) {
	counts := []string{"MsgCount", "UnreadMsgCount", "Size", "SubtreeMsgCount", "SubtreeUnreadMsgCount", "SubtreeSize"}
	target := fmt.Sprintf("/folders/%s?path=Yes&listFilter=%s&maxEntries=%d&attrFilter=%s", f.id, filter, maxEntries, strings.Join(counts, "&attrFilter="))
	var page document
	var got, want []string
	for more := true; more; more = page.Cursor != "" {
		before := len(got)
		page = b.get(target + "&fromCursor=" + page.Cursor)
		for _, list := range []*document{page.SubFolders, page.Objects} {
			if list != nil {
				got = append(got, list.ids()...)
			}
		}
		if maxEntries > 0 && len(got)-before > maxEntries {
			b.t.Fatalf("%s: got %d entries", target, len(got)-before)
		}
	}
	if filter != "Objects" {
		want = folderIDs(b.children(f))
	}
	if filter != "Subfolders" {
		want = append(want, objectIDs(b.objectsIn(f))...)
	}
	equal(b.t, target, got, want)
	equal(b.t, "name and path", []string{page.Name, page.path()}, []string{f.name, f.path()})
	below := those(b.objects, func(o *object) bool { return o.folder.within(f) })
	equal(b.t, "counts", each(counts, page.attribute), append(measure(b.objectsIn(f)), measure(below)...))
	b.compareVersion(f.id, &f.version, page.LastModSeq)
}

func (b *modelledBox) searchObjects(t *rapid.T) {
	s := b.drawSelection(t)
	equal(t, jsonf("%s", s), b.all("objects", s), objectIDs(b.model.search(s)))
}

func (b *modelledBox) searchFolders(t *rapid.T) {
	top, name := pick(t, "scope", b.folders), pick(t, "name", folderNames)
	s := where(some(t, "criteria", []criterion{by("Attribute", "Name", name), by("Attribute", "MsgCount", "0"), by("AllTextAttributes", "", "OPS")}, 1, 2)...)
	s.Criteria.Operator = pick(t, "operator", []string{"And", "Or", "Not"})
	s.Scope, s.NonRecursive, s.MaxEntries = &reference{URL: b.url("/folders/" + top.id)}, maybe(t, "nonRecursive"), pick(t, "maxEntries", []int{1, 2, 0})
	want := those(b.folders, func(f *folder) bool {
		described := &object{attributes: []attribute{{"Name", []string{f.name}}, {"MsgCount", measure(b.objectsIn(f))[:1]}}}
		return (f == top || f.parent == top || !s.NonRecursive && f.within(top)) && s.Criteria.test()(described)
	})
	if maybe(t, "by name") {
		s.Sort = &criteria{List: []criterion{{Type: "Attribute", Name: "Name", Order: "Ascending"}}}
		slices.SortStableFunc(want, func(x, y *folder) int { return strings.Compare(x.name, y.name) })
	}
	equal(t, jsonf("%s", s), b.all("folders", s), folderIDs(want))
}

// synchronise is TS 24.282 §21.2.17.
func (b *modelledBox) synchronise(t *rapid.T) {
	b.compareCreated(pick(t, "maxEntries", []int{2, 5, 0}))
	s := where(by("VanishedObjects", "", ""))
	s.MaxEntries = pick(t, "maxEntries", []int{1, 3, 0})
	b.drawScope(t, &s)
	b.compareVanished(s)
}

// compareCreated ignores cursor, as some clients do. The creationCursor alone must miss nothing.
func (b *modelledBox) compareCreated(maxEntries int) {
	s := where(by("CreatedObjects", "", b.creationCursor))
	s.MaxEntries = maxEntries
	want := those(objectIDs(b.objects), func(id string) bool { return !slices.Contains(b.synchronised, id) })
	if maxEntries > 0 {
		want = want[:min(len(want), maxEntries)]
	}
	page := b.client.search("objects", s).want(200).doc()
	equal(b.t, "objects created after "+b.creationCursor, page.ids(), want)
	b.creationCursor, b.synchronised = page.CreationCursor, append(b.synchronised, want...)
}

func (b *modelledBox) compareVanished(s selection) {
	equal(b.t, jsonf("%s", s), sorted(b.all("objects", s)), sorted(objectIDs(those(b.vanished, b.inScope(s)))))
}
