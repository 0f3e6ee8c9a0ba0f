package nms_test

import (
	"strconv"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
)

// A shape is a document that repeats one piece far more often than any real one does.
type shape struct{ name, start, piece, end, refusal string }

func (s shape) of(size int) []byte {
	return []byte(s.start + strings.Repeat(s.piece, size/len(s.piece)) + s.end)
}

const unknownMembers = "200000 unknown members, XML attributes and comments"

var shapes = []shape{
	{"XML attributes", "<object ", `a="" `, "/>", "256 attributes"},
	{"XML attributes that hold brackets", "<object><x ", `a='">' `, "/></object>", "256 attributes"},
	{"XML namespaces", "<object ", `xmlns:a="b" `, "/>", "256 attributes and namespace declarations"},
	{"XML attributes on many elements", "<object>", "<x" + strings.Repeat(` a=""`, 256) + "/>", "</object>", unknownMembers},
	{"XML elements", "<object>", "<x/>", "</object>", unknownMembers},
	{"XML elements in an unknown one", "<object><x>", "<y/>", "</x></object>", unknownMembers},
	{"XML comments", "<object>", "<!---->", "</object>", unknownMembers},
	{"XML instructions", "<object>", "<?a?>", "</object>", unknownMembers},
	{"XML depth", "<object>", "<x>", "", "64 levels"},
	{"XML name", "<object><", "x", "/></object>", "1024 bytes in a name"},
	{"XML list items", "<object><flags>", "<flag/>", "</flags></object>", "200000 list items"},
	{"JSON members", `{"object":{`, `"a":0,`, `"a":0}}`, unknownMembers},
	{"JSON members beside the root", `{"object":{},`, `"a":0,`, `"a":0}`, unknownMembers},
	{"JSON depth", `{"object":`, "[", "", "64 levels"},
	{"JSON name", `{"`, "a", `":0}`, "1024 bytes in a name"},
	{"JSON list items", `{"payloadPart":[`, "{},", "{}]}", "200000 list items"},
	{"JSON nulls", `{"flags":[`, "null,", "null]}", "200000 list items"},
}

func TestEveryRepeatedShapeIsRefusedByItsLimit(t *testing.T) {
	for _, s := range shapes {
		if err := oma.Decode("", s.of(1500<<10), "", &nms.Object{}); err == nil || !strings.Contains(err.Error(), s.refusal) {
			t.Errorf("%s: got %.200v, want a refusal with %q", s.name, err, s.refusal)
		}
	}
	for _, s := range []shape{
		{"items", `{"objects":[`, `"",`, `""]}`, "200000 list items"},
		{"members", `{`, `"a":0,`, `"a":0}`, "200000 members"},
		{"name", `{"`, "a", `":0}`, "1024 bytes in a name"},
	} {
		if err := oma.CheckJSON(s.of(1500 << 10)); err == nil || !strings.Contains(err.Error(), s.refusal) {
			t.Errorf("plain JSON %s: got %.200v, want a refusal with %q", s.name, err, s.refusal)
		}
	}
}

func TestAnElementAtTheLimitIsRead(t *testing.T) {
	var attributes strings.Builder
	for i := range 256 {
		attributes.WriteString(" a" + strconv.Itoa(i) + `="'>"`)
	}
	quotes := strings.Repeat(`"" `, 300)
	var object nms.Object
	err := oma.Decode(oma.XML, []byte("<object"+attributes.String()+"><!--"+quotes+"--><correlationId><![CDATA["+quotes+"]]></correlationId></object>"), "", &object)
	if err != nil || object.CorrelationID != quotes {
		t.Errorf("got %.20q, %v; want the text of the CDATA section", object.CorrelationID, err)
	}
}

// BenchmarkRepeatedShapes gives, as B/op, all that the largest document of each shape allocates.
func BenchmarkRepeatedShapes(b *testing.B) {
	for _, s := range shapes {
		b.Run(s.name, func(b *testing.B) {
			data := s.of(16 << 20)
			b.ReportAllocs()
			for b.Loop() {
				_ = oma.Decode("", data, "", &nms.Object{})
			}
		})
	}
}
