package nms_test

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"reflect"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
)

const xmlns = ` xmlns:nms="urn:oma:xml:rest:netapi:nms:1"`

func fresh(doc oma.Document) oma.Document {
	return reflect.New(reflect.Indirect(reflect.ValueOf(doc)).Type()).Interface().(oma.Document)
}

func TestEncodeAndBack(t *testing.T) {
	for _, tc := range []struct {
		doc       oma.Document
		json, xml string
	}{
		{&nms.Object{}, `{"object":{"attributes":{"attribute":[]},"flags":{"flag":[]}}}`,
			`<nms:object` + xmlns + `><attributes></attributes><flags></flags></nms:object>`},
		{&nms.FlagList{Flags: []string{`\Seen`, "<é>&\t\r\n"}}, `{"flagList":{"flag":["\\Seen","<é>&\t\r\n"]}}`,
			`<nms:flagList` + xmlns + `><flag>\Seen</flag><flag>&lt;é&gt;&amp;&#x9;&#xD;&#xA;</flag></nms:flagList>`},
		{&nms.Reference{ResourceURL: "u", Path: new("")}, `{"reference":{"resourceURL":"u","path":""}}`,
			`<nms:reference` + xmlns + `><resourceURL>u</resourceURL><path></path></nms:reference>`},
		{&nms.Name{Value: " ops "}, `{"name":" ops "}`, `<nms:name` + xmlns + `> ops </nms:name>`},
		{&nms.Empty{}, `{"empty":null}`, `<nms:empty` + xmlns + `></nms:empty>`},
		{&nms.EventList{Events: []nms.Event{{ResetBox: &nms.ResetBox{}}}, Index: 1<<64 - 1, Links: []oma.Link{{Rel: "r", Href: "a&b"}}},
			`{"nmsEventList":{"nmsEvent":[{"resetBox":null}],"index":18446744073709551615,"link":[{"rel":"r","href":"a&b"}]}}`,
			`<nms:nmsEventList` + xmlns + `><nmsEvent><resetBox></resetBox></nmsEvent><index>18446744073709551615</index><link rel="r" href="a&amp;b"></link></nms:nmsEventList>`},
		{&nms.BulkResponseList{AllSuccess: new(false), Responses: []nms.Response{{Code: 403, Reason: "F", Failure: oma.NewRequestError("POL1031", "%1", "/a")}}},
			`{"bulkResponseList":{"allSuccess":false,"response":[{"code":403,"reason":"F","failure":{"policyException":{"messageId":"POL1031","text":"%1","variables":["/a"]}}}]}}`,
			`<nms:bulkResponseList` + xmlns + `><allSuccess>false</allSuccess><response><code>403</code><reason>F</reason><failure><policyException><messageId>POL1031</messageId><text>%1</text><variables>/a</variables></policyException></failure></response></nms:bulkResponseList>`},
	} {
		for format, want := range map[oma.Format]string{oma.JSON: tc.json, oma.XML: xml.Header + tc.xml} {
			if got := string(oma.Encode(format, tc.doc)); got != want {
				t.Errorf("Encode:\n got %s\nwant %s", got, want)
			}
			back := fresh(tc.doc)
			if err := oma.Decode(format, []byte(want), "", back); err != nil || !reflect.DeepEqual(back, tc.doc) {
				t.Errorf("Decode(%s) = %+v, %v; want %+v", want, back, err, tc.doc)
			}
		}
	}
}

// Each row gives the clean form first, then others that must mean the same.
var lenientForms = []struct {
	doc   oma.Document
	forms []string
}{
	{nms.FlagList{}, []string{
		`{"flagList":{"flag":["ß"]}}`, `{"flag":"ß"}`, `{"flagList":["ß",null]}`, ` {"FlagList" : {"x":[{"y":1}], "flag":"\u00df", "resourceURL":null}} `,
		"\xef\xbb\xbf" + `{"flag":"ß"}`, "\xff\xfe" + utf16le(`{"flag":"ß"}`), utf16le(`<flagList><flag>ß</flag></flagList>`),
		"<?xml version='1.0' encoding='ISO-8859-1'?><flagList xmlns='urn:x'><!-- c --><x><y/></x><flag>\xdf</flag></flagList>\n",
	}},
	{nms.FlagList{}, []string{`{"flagList":{"flag":["😀�\\ud800"]}}`, `{"flag":"\ud83d\uDE00\ufffd\\ud800"}`, `<flagList><flag>&#x1F600;&#xFFFD;<![CDATA[\ud800]]></flag></flagList>`}},
	{nms.Empty{}, []string{`{"empty":null}`, `{"empty":{}}`, `{"empty":""}`, `{}`, `<empty/>`}},
	{nms.Object{}, []string{
		`{"object":{"attributes":{"attribute":[{"name":"a","value":["{\"b\":1}"]},{"name":"n","value":["7"]}]},"flags":{"flag":[]}}}`,
		`{"object":{"protocol":"x","flags":"","attributes":{"attribute":[{"name":"a","value":{"b":1}},{"name":"n","value":7}]}}}`,
	}},
	{nms.SelectionCriteria{}, []string{
		`{"selectionCriteria":{"maxEntries":5,"searchScope":{"resourceURL":"u"},"nonRecursiveScope":true,"sortCriteria":{"criterion":[{"type":"Date","order":"Ascending"}]}}}`,
		`{"maxEntries":" 5 ","searchScope":{"resourceURL":" u\n"},"nonRecursiveScope":"TRUE","sortCriterion":{"type":"date","order":"ASCENDING"}}`,
		`<selectionCriteria><sortCriterion><type> Date </type><order>ascending</order></sortCriterion><nonRecursiveScope>1</nonRecursiveScope><maxEntries> 5 </maxEntries><searchScope><resourceURL> u </resourceURL></searchScope></selectionCriteria>`,
	}},
	{nms.BulkDelete{}, []string{
		`{"bulkDelete":{"objects":{"objectReference":[{"resourceURL":"u"}]}}}`, `{"objectReferenceList":{"objectReference":{"resourceURL":"u"}}}`,
		`<objectReferenceList><objectReference><resourceURL>u</resourceURL></objectReference></objectReferenceList>`,
	}},
	{nms.TargetSourceRef{}, []string{
		`{"targetSourceRef":{"targetRef":{"resourceURL":"t"},"sourceRefs":{"folders":{"folderReference":[{"resourceURL":"f"}]},"objects":{"objectReference":[{"resourceURL":"o"}]}}}}`,
		`{"targetSourceRef":{"targetFolder":"t","sourceObjects":{"objectReference":[{"resourceURL":"o"}]},"sourceFolders":["f"]}}`,
	}},
	{nms.ImdnList{}, []string{
		`{"imdnList":{"imdn":[{"originalTo":"a","imdnInfo":[{"type":"displayed","date":"2026-03-01T10:00:00+01:00"}]}]}}`,
		`{"imdn":{"originalTo":"a","imdnInfo":{"type":"displayed","date":"2026-03-01t10:00+01:00"}}}`,
	}},
}

func utf16le(latin1 string) string {
	var out []byte
	for _, r := range latin1 {
		out = append(out, byte(r), 0)
	}
	return string(out)
}

func TestLenientForms(t *testing.T) {
	for _, tc := range lenientForms {
		for _, form := range tc.forms {
			doc := fresh(tc.doc)
			err := oma.Decode("", []byte(form), "", doc)
			if got := string(oma.Encode(oma.JSON, doc)); err != nil || got != tc.forms[0] {
				t.Errorf("Decode(%q):\n got %s, %v\nwant %s", form, got, err, tc.forms[0])
			}
		}
	}
}

var refusals = []struct{ body, want string }{
	{``, "object is missing"},
	{`[]`, "object must be a JSON object"},
	{`{"folder":{}}`, `object is missing: the body holds "folder"`},
	{`<folder/>`, `object is missing: the body holds "folder"`},
	{`{"object":{}} x`, "object is not well-formed JSON"},
	{`<object/> x`, "object is not well-formed XML"},
	{`<object/><object/>`, "object is followed by another element"},
	{`<object><flags>`, "object.flags is not well-formed"},
	{`<!DOCTYPE object [<!ENTITY a "b">]><object/>`, "object has a DTD"},
	{`{"flags":{"flag":["a","\ud800"]}}`, "object.flags.flag[1] contains a lone surrogate"},
	{`<object><path>&#xD800;</path></object>`, "object.path contains a lone surrogate"},
	{`<object><path>&#57343;</path></object>`, "object.path contains a lone surrogate"},
	{`{"path":"a\u0000"}`, "object.path contains the character U+0000"},
	{"{\"path\":\"\\n\xdf\"}", "object.path is not valid UTF-8"},
	{"<object><path>\xdf</path></object>", "object.path is not well-formed"},
	{"{\"object\":{\"x\":\"\xdf\"}}", "object has invalid text"},
	{`{"path":"a","Path":"b"}`, "object.path is given twice"},
	{`{"path":{}}`, "object.path must be a single value"},
	{`<object><path><b/></path></object>`, "object.path must be text"},
	{`<object><flags>\Seen</flags></object>`, "object.flags must hold elements"},
	{`{"lastModSeq":-1}`, `object.lastModSeq is "-1", not a whole number`},
	{`{"object":{"x":` + strings.Repeat("[", 100) + strings.Repeat("]", 100) + `}}`, "object is nested more than"},
	{`<object>` + strings.Repeat("<x>", 100), "object is nested more than"},
}

func TestRefusalsNameTheField(t *testing.T) {
	tooLong := struct{ body, want string }{`{"flags":[` + strings.Repeat("1,", oma.MaxListItems) + `1]}`, "object.flags takes the document past"}
	for _, tc := range append(refusals, tooLong) {
		if err := oma.Decode("", []byte(tc.body), "", &nms.Object{}); err == nil || !strings.HasPrefix(err.Error(), tc.want) {
			t.Errorf("Decode(%.80q) = %v; want %q", tc.body, err, tc.want)
		}
	}
}

func TestUnknownEnumerationListsTheValidValues(t *testing.T) {
	err := oma.Decode(oma.JSON, []byte(`{"operation":"Toggle"}`), "", &nms.BulkUpdate{})
	if got, ok := errors.AsType[*oma.FieldError](err); !ok || !reflect.DeepEqual(got.Valid, []string{"AddFlag", "RemoveFlag"}) {
		t.Errorf("got %#v; want the valid values AddFlag and RemoveFlag", err)
	}
}

// FuzzDecode checks that whatever is accepted survives a trip through either format.
func FuzzDecode(f *testing.F) {
	for _, tc := range lenientForms {
		for _, form := range tc.forms {
			f.Add([]byte(form))
		}
	}
	for _, tc := range refusals {
		f.Add([]byte(tc.body))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, tc := range lenientForms {
			doc := fresh(tc.doc)
			if oma.Decode("", data, "", doc) != nil {
				continue
			}
			want := oma.Encode(oma.JSON, doc)
			if !json.Valid(want) {
				t.Fatalf("Encode wrote malformed JSON: %s", want)
			}
			for _, format := range []oma.Format{oma.JSON, oma.XML} {
				back := fresh(doc)
				err := oma.Decode(format, oma.Encode(format, doc), "", back)
				if got := oma.Encode(oma.JSON, back); err != nil || string(got) != string(want) {
					t.Errorf("through %s:\n got %s, %v\nwant %s", format, got, err, want)
				}
			}
		}
	})
}
