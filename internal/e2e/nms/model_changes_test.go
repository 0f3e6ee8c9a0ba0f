package nms

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"mcstore.example/mcstore/internal/testkit/storetest"
)

// A modelledBox does each thing to a real box and to its model, and compares the answers.
type modelledBox struct {
	client
	model

	started        time.Time // of the latest action
	creationCursor string
	synchronised   []string // the objects that searches by creation have brought
}

func newModelledBox(t tester, s *storetest.Store) *modelledBox {
	b := &modelledBox{client: newBox(t, s)}
	root := &folder{id: b.folderAt("")}
	b.folders = []*folder{root, {id: b.folderAt("/Inbox"), name: "Inbox", parent: root}}
	return b
}

// fields gives an object in JSON, without its wrapper.
func (o *object) fields(parent string) string {
	return "{" + parent + jsonf(`"attributes":{"attribute":%s},"flags":{"flag":%s}}`, o.attributes, append([]string{}, o.flags...))
}

func (o *object) payload() part {
	switch {
	case o.text == "":
		return part{}
	case o.fileName == "":
		return typed("text/plain; charset=utf-8", o.text)
	}
	return typed("text/plain; charset=utf-8; name*=utf-8''"+url.PathEscape(o.fileName), o.text)
}

func (b *modelledBox) stored(o *object, id string, in *folder) {
	o.id, o.folder, o.storedAfter, o.version = id, in, b.started, version{}
	b.objects = append(b.objects, o)
}

func (b *modelledBox) depositOne(t *rapid.T) {
	o, in := drawObject(t), pick(t, "folder", b.folders)
	var parent string
	var below []string
	switch pick(t, "parent", []string{"path", "url", "none"}) {
	case "path":
		below = some(t, "new folders", folderNames, 0, 2)
		parent = jsonf(`"parentFolderPath":%s,`, strings.Join(append([]string{in.path()}, below...), "/"))
	case "url":
		parent = jsonf(`"parentFolder":%s,`, b.url("/folders/"+in.id))
	default:
		in = b.folders[1]
	}
	created := b.upload("/objects", `{"object":`+o.fields(parent)+`}`, o.payload()).want(201)
	for _, name := range below {
		if b.child(in, name) == nil {
			b.folders = append(b.folders, &folder{id: b.folderAt(in.path() + "/" + name), name: composed(name), parent: in})
		}
		in = b.child(in, name)
	}
	ref := created.doc()
	b.stored(o, ref.id(), in)
	equal(t, "reference", []string{ref.path(), created.header.Get("Location")}, []string{in.path() + "/" + o.id, b.url("/objects/" + o.id)})
}

func (b *modelledBox) depositInto(in *folder, objects []*object) {
	b.started = time.Now()
	parent := jsonf(`"parentFolderPath":%s,`, in.path())
	ids := b.depositAll(each(objects, func(o *object) string { return o.fields(parent) }), each(objects, (*object).payload)...)
	for i, o := range objects {
		b.stored(o, ids[i], in)
	}
}

func (b *modelledBox) depositSeveral(t *rapid.T) {
	b.depositInto(pick(t, "folder", b.folders), rapid.SliceOfN(rapid.Custom(drawObject), 1, 8).Draw(t, "objects"))
}

func (b *modelledBox) changeFlags(t *rapid.T) {
	o, flag := pick(t, "object", b.objects), pick(t, "flag", flagNames)
	all := "/objects/" + o.id + "/flags"
	method := pick(t, "method", []string{"PUT", "DELETE", "GET", "replace"})
	if method == "replace" {
		flags := some(t, "flags", flagNames, 0, 3)
		o.setFlags(flags)
		equal(t, "flags", flagSet(b.do("PUT", all, jsonf(`{"flagList":{"flag":%s}}`, flags)).want(200).doc().Flag), o.flags)
		return
	}
	status := 204
	if !o.has(flag) {
		status = map[string]int{"PUT": 201, "DELETE": 404, "GET": 404}[method]
	}
	b.do(method, all+"/"+url.PathEscape(flag), "").want(status)
	if method != "GET" {
		o.setFlag(flag, method == "PUT")
	}
}

func (b *modelledBox) deleteOne(t *rapid.T) {
	o := pick(t, "object", b.objects)
	b.do("DELETE", "/objects/"+o.id, "").want(204)
	b.do("DELETE", "/objects/"+o.id, "").refused(404, "SVC0004", o.id)
	b.remove([]*object{o})
}

// drawNamed names some objects, of which some may be gone, and gives the code that each should get.
func (b *modelledBox) drawNamed(t *rapid.T, least, ifGone int) (named, present []*object, codes []int) {
	named = some(t, "objects", slices.Concat(b.objects, b.vanished), least, 5)
	for _, o := range named {
		if slices.Contains(b.objects, o) {
			present, codes = append(present, o), append(codes, 200)
		} else {
			codes = append(codes, ifGone)
		}
	}
	return named, present, codes
}

func (b *modelledBox) bulkChange(t *rapid.T) {
	operation, flag := pick(t, "operation", []string{"AddFlag", "RemoveFlag", "delete"}), pick(t, "flag", flagNames)
	run := func(picking string) document {
		if operation == "delete" {
			return b.do("POST", "/objects/operations/bulkDelete", `{"bulkDelete":{`+picking+`}}`).want(200).doc()
		}
		return b.do("POST", "/objects/operations/bulkUpdate",
			`{"bulkUpdate":{`+picking+jsonf(`,"operation":%s,"flags":{"flag":[%s]}}}`, operation, flag)).want(200).doc()
	}
	var picked []*object
	if maybe(t, "by reference") {
		named, present, codes := b.drawNamed(t, 1, 404)
		equal(t, "codes", run(jsonf(`"objects":{"objectReference":%s}`, b.references("objects", objectIDs(named)))).codes(), codes)
		picked = present
	} else {
		s := b.drawSelection(t)
		picked = b.model.search(s)
		var got []string
		for more := true; more; more = s.Cursor != "" {
			round := run(jsonf(`"selectionCriteria":%s`, s))
			for _, r := range round.Responses {
				got = append(got, r.Success.id())
			}
			s.Cursor = round.Cursor
		}
		equal(t, operation+" of "+jsonf("%s", s), got, objectIDs(picked))
	}
	if operation == "delete" {
		b.remove(picked)
		return
	}
	for _, o := range picked {
		o.setFlag(flag, operation == "AddFlag")
	}
}

func (b *modelledBox) createFolder(t *rapid.T) {
	parent, name := pick(t, "parent", b.folders), pick(t, "name", folderNames)
	created := b.do("POST", "/folders", newFolder(parent.path(), name))
	if b.child(parent, name) != nil {
		created.refused(409, "SVC0002", "")
		return
	}
	f := &folder{id: created.want(201).doc().id(), name: composed(name), parent: parent}
	b.folders = append(b.folders, f)
	equal(t, "path", created.doc().path(), f.path())
}

func (b *modelledBox) renameFolder(t *rapid.T) {
	f, name := b.drawFolder(t), pick(t, "name", folderNames)
	renamed := b.do("PUT", "/folders/"+f.id+"/folderName", jsonf(`{"name":%s}`, name))
	switch holder := b.child(f.parent, name); {
	case b.protected(f):
		renamed.refused(403, "POL1030", "")
	case holder != nil && holder != f:
		renamed.refused(409, "SVC0002", "")
	default:
		renamed.want(200)
		f.name, f.changed = composed(name), f.changed || holder == nil
	}
}

// drawFolder favours the newest, since the oldest two are protected.
func (b *modelledBox) drawFolder(t *rapid.T) *folder {
	newestFirst := slices.Clone(b.folders)
	slices.Reverse(newestFirst)
	return pick(t, "folder", newestFirst)
}

func (b *modelledBox) deleteFolder(t *rapid.T) {
	top := b.drawFolder(t)
	deleted := b.do("DELETE", "/folders/"+top.id, "")
	if b.protected(top) {
		deleted.refused(403, "POL1030", "")
		return
	}
	deleted.want(204)
	b.do("GET", "/folders/"+top.id, "").refused(404, "SVC0004", top.id)
	b.remove(those(b.objects, func(o *object) bool { return o.folder.within(top) }))
	b.folders = those(b.folders, func(f *folder) bool { return !f.within(top) })
}

func (b *modelledBox) transferObjects(t *rapid.T) {
	operation, to := pick(t, "operation", []string{"moveToFolder", "copyToFolder"}), pick(t, "target", b.folders)
	named, _, codes := b.drawNamed(t, 1, 400)
	result := b.transfer(operation, to.id, nil, objectIDs(named)).want(200).doc()
	equal(t, "codes", result.codes(), codes)
	for i, o := range named {
		if codes[i] != 200 {
			continue
		}
		ref := result.Responses[i].Success
		if operation == "copyToFolder" {
			o = new(*o)
			b.stored(o, ref.id(), to)
		}
		o.folder, o.changed = to, o.changed || o.folder != to
		equal(t, "path", ref.path(), to.path()+"/"+o.id)
	}
}

func (b *modelledBox) transferFolder(t *rapid.T) {
	move, f, to := maybe(t, "move"), b.drawFolder(t), pick(t, "target", b.folders)
	operation := map[bool]string{true: "moveToFolder", false: "copyToFolder"}[move]
	result, want := b.transfer(operation, to.id, []string{f.id}, nil).want(200).doc(), 200
	switch holder := b.child(to, f.name); {
	case move && b.protected(f):
		want = 403
	case to.within(f):
		want = 400
	case holder != nil && (holder != f || !move):
		want = 409
	}
	equal(t, "codes", result.codes(), []int{want})
	if want != 200 {
		return
	}
	equal(t, "path", result.Responses[0].Success.path(), to.path()+"/"+f.name)
	if move {
		f.parent, f.changed = to, f.changed || f.parent != to
		return
	}
	b.learnCopy(f, to)
	// The order in which a tree is copied is the store's choice, which its ids show.
	slices.SortFunc(b.objects, func(x, y *object) int { return cmp.Compare(x.id, y.id) })
	slices.SortFunc(b.folders, func(x, y *folder) int { return cmp.Compare(x.id, y.id) })
}

// learnCopy copies a tree in the model, and asks the store for the new ids.
func (b *modelledBox) learnCopy(source, parent *folder) {
	f := &folder{name: source.name, parent: parent}
	f.id = b.folderAt(f.path())
	b.folders = append(b.folders, f)
	ids, sources := b.get("/folders/"+f.id+"?listFilter=Objects").Objects.ids(), b.objectsIn(source)
	equal(b.t, "objects in the copy "+f.path(), len(ids), len(sources))
	for i, o := range sources {
		b.stored(new(*o), ids[i], f)
	}
	for _, child := range b.children(source) {
		b.learnCopy(child, f)
	}
}
