package nms

import (
	"encoding/json"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// TestClientForms sends what shipped clients send, where that is not what NMS describes.
func TestClientForms(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	for name, test := range map[string]func(*testing.T, client){
		"URLs that the client built": clientBuiltURLs, "documents": looseDocuments, "no root wrapper": unwrappedDocuments,
		"uploads": looseUploads, "searches": looseSearches, "bulk and transfer": looseBulkRequests,
	} {
		t.Run(name, func(t *testing.T) { test(t, newBox(t, s)) })
	}
}

func clientBuiltURLs(t *testing.T, c client) {
	c.owner = "tel:+15550100"
	c.token = c.store.Token(tokens.User, c.owner)
	id := c.deposit(bareObject)
	c.get(c.store.URL + "/nms/v1/mcdata/tel:+15550100/objects/" + id)
	for link, want := range map[string]int{
		"https://other.example/p/nms/v1/base/tel:+15550100/objects/": 200, "/nms/v1/mcdata/tel%3a%2b15550100/objects/": 200,
		"http://other.example/nms/v1/mcdata/acr%3Aauth/objects/": 200, "https://other.example/nms/v1/mcdata/tel:+15550199/objects/": 404,
	} {
		got := c.do("POST", "/objects/operations/bulkUpdate",
			jsonf(`{"bulkUpdate":{"objects":{"objectReference":[{"resourceURL":%s}]},"operation":"AddFlag","flags":{"flag":["a"]}}}`, link+id)).want(200).doc()
		equal(t, link, got.codes(), []int{want})
		if want == 404 {
			equal(t, "first variable", got.Responses[0].Failure.Service.Variables[0], link+id)
		}
	}
}

func looseDocuments(t *testing.T, c client) {
	id := c.send("POST", "/objects", `{"object":{"protocol":"RCS","imdns":{"imdn":[]},"lastModSeq":"7","resourceURL":"ignored","attributes":{"attribute":[
		{"name":"Direction","value":"IN"},{"name":"MessageBody","value":{"text":"hi"}},{"name":"ChipList","value":[{"n":1},2]}]},
		"payloadPart":{"contentType":"image/png","href":"https://files.example/1","size":"9","disposition":"icon","playingLength":3,"hrefExpiry":"2026-03-01 10:00:00Z"}}}`,
		"Content-Type", "application/json;charset=UTF-8").want(201).doc().id()
	got := c.get("/objects/" + id)
	equal(t, "attributes", each([]string{"Direction", "MessageBody", "ChipList"}, got.attribute), []string{"IN", `{"text":"hi"}`, `{"n":1}|2`})
	equal(t, "the rest", []any{got.path(), got.Flags.Flag, got.Parts[0].Href, got.Parts[0].Size}, []any{"/Inbox/" + id, "[]", "https://files.example/1", 9})
	c.finds(by("Attribute", "direction", "In"), id)

	flags := "/objects/" + id + "/flags/"
	c.send("PUT", flags+"a", "").want(201)
	c.send("PUT", flags+"b", "", "Content-Type", "application/json").want(201)
	c.do("PUT", flags+"c", `{"empty":{}}`).want(201)
	c.do("PUT", flags+"d", `{"empty":null}`).want(201)

	equal(t, "a folder with no parent", c.do("POST", "/folders", `{"folder":{"name":"top"}}`).want(201).doc().path(), "/top")
	equal(t, "the alias root", c.get("/folders/root").id(), c.folderAt("/"))
}

func unwrappedDocuments(t *testing.T, c client) {
	id := c.deposit(bareObject)
	equal(t, "flagList", c.do("PUT", "/objects/"+id+"/flags", `{"flag":"\\seen"}`).want(200).doc().Flag, []string{`\Seen`})
	folder := c.do("POST", "/folders", `{"parentFolderPath":"/","name":"ops"}`).want(201).doc()
	equal(t, "folder", folder.path(), "/ops")
	moved := c.do("POST", "/folders/operations/moveToFolder", jsonf(`{"targetRef":{"resourceURL":%s},"sourceRefs":{"objects":{"objectReference":%s}}}`,
		folder.ResourceURL, c.references("objects", []string{id})))
	equal(t, "targetSourceRef", moved.want(200).doc().Responses[0].Success.path(), "/ops/"+id)
	equal(t, "pathList", c.do("POST", "/folders/operations/pathToId", `{"path":["/ops"]}`).want(200).doc().Responses[0].Success.id(), folder.id())
	equal(t, "search", c.do("POST", "/folders/operations/search", jsonf("%s", where(by("Name", "", "ops")))).want(200).doc().ids(), []string{folder.id()})
	equal(t, "objectList", c.upload("/objects/operations/bulkCreation", `{"object":[{},{}]}`).want(200).doc().codes(), []int{201, 201})
}

func looseUploads(t *testing.T, c client) {
	for _, tc := range []struct{ contentType, root, attachment string }{
		{formType, `form-data;name=root-fields`, `form-data;name="attachments";filename="sms.txt"`},
		{formType + ";", `multipart/form-data; name="root-fields"`, `multipart/form-data; name="attachments"`},
		{`multipart/form-data; boundary=“outer”`, `form-data; name=”root-fields”`, `form-data; name=”attachments”`},
		{formType, `form-data`, `form-data`},
	} {
		body := multipart("outer", typed("application/json", withAttribute("Subject", "s")).with("Content-Disposition: "+tc.root),
			typed("text/plain", "hello").with("Content-Disposition: "+tc.attachment))
		got := c.get(c.send("POST", "/objects", body, "Content-Type", tc.contentType).want(201).doc().ResourceURL)
		equal(t, tc.root, []string{got.attribute("Subject"), c.download(got.PayloadURL)}, []string{"s", "hello"})
	}
	parts := c.get("/objects/" + c.deposit(bareObject, mixed(
		typed("image/jpeg", "small").with("Content-Disposition: icon").with("Content-ID: thumb"),
		typed("image/jpeg", "large").with(`Content-Disposition: form-data;name="file"`).with("File-Icon: cid:thumb").with("Content-ID: <full>")))).Parts
	equal(t, "parts", []string{parts[0].ContentID, parts[1].ContentID, parts[1].FileIcon, c.download(parts[0].Href)}, []string{"thumb", "full", "cid:thumb", "small"})
}

func looseSearches(t *testing.T, c client) {
	first, second := c.deposit(`{"object":{"flags":{"flag":["\\Seen"]}}}`), c.deposit(inFolder("/main/sub"))
	gone := c.deposit(bareObject)
	c.do("DELETE", "/objects/"+gone, "").want(204)
	for body, want := range map[string][]string{
		`{}`: {second, first}, `{"maxEntries":0}`: {second, first}, `{"maxEntries":"1"}`: {second}, `{"maxEntries":1.0,"extra":{}}`: {second},
		`{"sortCriterion":{"type":"Date","order":"Ascending"}}`: {first, second},
	} {
		equal(t, body, c.do("POST", "/objects/operations/search", `{"selectionCriteria":`+body+`}`).want(200).doc().ids(), want)
	}
	c.finds(by("CreatedObjects", "", "0"), first, second)
	c.finds(by("VanishedObjects", "", "17"), gone)
	c.finds(by("Flag", "", `\Seen`), first)
	c.finds(by("Date", "", "minDate=2001-01-01T00:00+01:00"), second, first)
	c.finds(by("PresetSearch", "UPOneDotO", ""), second, first)
	c.finds(by("PresetSearch", "path", "/main"), second)
	c.finds(by("PresetSearch", "path", "/mai"))
	for _, kind := range []string{"ModifiedDate", "PurgedObjects"} {
		c.search("objects", where(by(kind, "", ""))).refused(400, "SVC0003", "WholeWord")
	}
	for _, root := range []criterion{by("Attribute", "Root", "Yes"), by("Attribute", "root", "true")} {
		got := c.search("folders", where(root)).want(200).doc().Folder
		equal(t, "root", []any{len(got), got[0].ParentFolder, got[0].SubFolders.ids(), got[0].Objects != nil},
			[]any{1, "", []string{c.folderAt("/Inbox"), c.folderAt("/main")}, true})
	}
}

func looseBulkRequests(t *testing.T, c client) {
	refs := func() []reference { return c.references("objects", []string{c.deposit(bareObject)}) }
	for _, method := range []string{"POST", "DELETE"} {
		for _, body := range []string{`{"bulkDelete":{"objects":{"objectReference":%s}}}`, `{"objectReferenceList":{"objectReference":%s}}`} {
			equal(t, method+" "+body, c.do(method, "/objects/operations/bulkDelete", jsonf(body, refs())).want(200).doc().codes(), []int{200})
		}
	}
	equal(t, "objects left", c.all("objects", selection{}), nil)
	for _, operation := range []string{"copyToFolder", "moveToFolder"} {
		got := c.do("POST", "/objects/operations/"+operation,
			jsonf(`{"targetSourceRef":{"targetFolder":%s,"sourceObjects":{"objectReference":%s},"sourceFolders":{"folderReference":%s}}}`,
				c.url("/folders/root"), refs(), c.references("folders", []string{c.mkdir("/Inbox", operation)}))).want(200).doc().Responses
		equal(t, operation, []string{got[0].Success.path(), got[1].Success.path()}, []string{"/" + operation, "/" + got[1].Success.id()})
	}
}

// TestClientNeeds checks the JSON text itself, where a decoder would forgive what clients do not.
func TestClientNeeds(t *testing.T) {
	t.Parallel()
	c := newBox(t, storetest.Start(t))
	bare, valueless := c.deposit(bareObject), c.deposit(`{"object":{"attributes":{"attribute":[{"name":"Empty"}]},"flags":{"flag":["a"]}}}`, mixed(typed("a/b", "x")))
	for _, tc := range []struct {
		got  answer
		want []string
	}{
		{c.do("GET", "/objects/"+bare, ""), []string{`"attributes":{"attribute":[]}`, `"flag":[]`, jsonf(`"resourceURL":%s`, c.url("/objects/"+bare))}},
		{c.do("GET", "/objects/"+valueless, ""), []string{`"attribute":[{"name":"Empty","value":[""]}]`, `"flag":["a"]`, `"payloadPart":[{`, `/payloadParts/1"`, `"size":1`}},
		{c.search("folders", selection{}), []string{`{"folderReferenceList":{"folderReference":[{`, `"path":"/Inbox"}]}}`}},
		{c.search("objects", where(by("WholeWord", "", "absent"))), []string{`{"objectList":{"object":[]}}`}},
		{c.search("objects", where(by("VanishedObjects", "", ""))), []string{`{"objectReferenceList":{"objectReference":[]}}`}},
		{c.do("GET", "/folders/root?path=Yes", ""), []string{`"path":""`, `"name":""`}},
		{c.do("GET", "/folders/root/folderName", ""), []string{`{"name":""}`}},
		{c.do("GET", "/objects/"+bare+"/flags/a", ""), []string{`{"empty":null}`}},
	} {
		for _, want := range tc.want {
			if !strings.Contains(tc.got.body, want) || !json.Valid([]byte(tc.got.body)) {
				t.Errorf("%s:\n got %s\nwant it to hold %s", tc.got.request, tc.got.body, want)
			}
		}
	}
}

func TestCompatibilitySwitches(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	c := newBox(t, s)
	id, inbox := c.deposit(bareObject), "/folders/"+c.folderAt("/Inbox")
	const named = `{"folder":{"parentFolderPath":"","attributes":{"attribute":[{"name":"Name","value":["ops"]}]}}}`
	equal(t, "a folder named by an attribute", c.do("POST", "/folders", named).want(201).doc().path(), "/ops")
	equal(t, "what NMS leaves out", []bool{c.get(inbox).Objects == nil, c.get(inbox).Path == nil, c.get("/objects/"+id).ParentFolderPath == nil}, []bool{true, true, true})

	c = c.on(s.AnotherNode(func(c *app.Config) { c.HTTP.NMS.Strict, c.HTTP.NMS.Compatible = true, true }))
	equal(t, "what the switch adds", append(c.get(inbox).Objects.ids(), c.get(inbox).path(), *c.get("/objects/" + id).ParentFolderPath), []string{id, "/Inbox", "/Inbox"})
	c.do("POST", "/folders", `{"folder":{"name":"top"}}`).refused(400, "SVC0002", "parentFolder")
	c.do("POST", "/folders", named).refused(400, "SVC0002", "Name")
}
