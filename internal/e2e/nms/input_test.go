package nms

import (
	"encoding/base64"
	"fmt"
	"mime"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// TestInput has a test for each kind of input that is known to break message stores. After each,
// another box still takes a deposit, and at the end a rebuild changes no answer.
func TestInput(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	snapshot := func(c client) string {
		return c.search("objects", selection{}).want(200).body + c.search("folders", selection{}).want(200).body +
			c.search("objects", where(by("AllTextAttributes", "", "straße"))).want(200).body
	}
	before := map[client]string{}
	for name, test := range map[string]func(*testing.T, client){
		"text that Postgres or XML cannot hold": unstorableText,
		"other encodings":                       otherEncodings,
		"values beyond an index's limits":       hugeValues,
		"transfer encodings":                    transferEncodings,
		"file names":                            awkwardFileNames,
		"equal names, different bytes":          equalNames,
		"no spaces, and pattern characters":     literalSearches,
		"markup":                                markup,
	} {
		inBothFormats(t, s, name, func(sub *testing.T, c client) {
			test(sub, c)
			newUser(sub, s).deposit(bareObject)
			c.t = t
			before[c] = snapshot(c)
		})
	}
	across(s.Rebuild)
	for c, want := range before {
		equal(t, "answers after a rebuild", snapshot(c), want)
	}
}

func unstorableText(t *testing.T, c client) {
	id := c.deposit(bareObject, typed("text/plain", "before\x00\x01\xed\xa0\x80 after"))
	equal(t, "payload", c.download("/objects/"+id+"/payload"), "before\x00\x01\xed\xa0\x80 after")
	c.finds(by("WholeWord", "", "after"), id)

	before := c.position()
	for _, bad := range [][2]string{{`\u0000`, "&#0;"}, {`\u0007`, "&#7;"}, {`\ud800`, "&#xD800;"}, {`\uffff`, "&#xFFFF;"}} {
		for _, tc := range []struct{ target, doc, field string }{
			{"/objects", withAttribute("Subject", "aBADb"), "attribute"},
			{"/objects", withAttribute("aBADb", "x"), "attribute"},
			{"/objects", `{"object":{"flags":{"flag":["aBADb"]}}}`, "flag"},
			{"/objects", `{"object":{"correlationId":"aBADb"}}`, "correlationId"},
			{"/objects", `{"object":{"payloadPart":[{"contentType":"a/b","href":"https://files.example/aBADb"}]}}`, "href"},
			{"/objects", inFolder("/aBADb"), "parentFolderPath"},
			{"/folders", newFolder("", "aBADb"), "name"},
			{"/objects/operations/search", jsonf(`{"selectionCriteria":%s}`, where(by("WholeWord", "", "aBADb"))), "value"},
		} {
			contentType, body := c.encode(tc.doc)
			body = strings.Replace(body, "BAD", map[bool]string{false: bad[0], true: bad[1]}[c.xml], 1)
			c.send("POST", tc.target, body, "Content-Type", contentType).refused(400, "SVC0002", tc.field)
		}
	}
	for _, bad := range []string{"%00", "%07", "%ED%A0%80", "%FF"} {
		c.do("PUT", "/objects/"+id+"/flags/a"+bad, "").refused(400, "SVC0002", "flag")
		c.do("GET", "/folders/operations/pathToId?path=/a"+bad, "").refused(400, "SVC0002", "path")
		c.do("GET", "/objects/o"+bad, "").refused(404, "SVC0004", "no such object")
		c.do("GET", "/folders/root?listFilter=All&fromCursor="+bad, "").refused(400, "SVC0002", "fromCursor")
		c.as(tokens.Server).do("POST", c.store.URL+"/nms/v1/mcdata/sip:a"+bad+"@mc.example/objects", bareObject).want(400).doc()
	}
	equal(t, "position of the log", c.position(), before)
}

func otherEncodings(t *testing.T, c client) {
	contentType, clean := c.encode(withAttribute("Subject", "Straße"))
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		encoded, err := unicode.UTF16(order, mark).NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	latin1 := strings.ReplaceAll(clean, "ß", "\xdf")
	bodies := []part{
		{contentType, "\ufeff" + clean},
		{contentType, utf16(unicode.LittleEndian, unicode.UseBOM)},
		{contentType, utf16(unicode.BigEndian, unicode.UseBOM)},
		{contentType + "; charset=UTF-16LE", utf16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{contentType + "; charset=ISO-8859-1", latin1},
	}
	if c.xml {
		bodies = append(bodies, part{contentType, `<?xml version="1.0" encoding="ISO-8859-1"?>` + latin1})
	}
	for _, p := range bodies {
		for contentType, body := range map[string]string{p.headers: p.body, formType: multipart("outer", typed(p.headers, p.body).as("root-fields"))} {
			id := c.send("POST", "/objects", body, "Content-Type", contentType).want(201).doc().id()
			equal(t, fmt.Sprintf("Subject in %q", body), c.get("/objects/"+id).attribute("Subject"), "Straße")
		}
	}
	id := c.deposit(bareObject, typed("text/plain; charset=ISO-8859-1", "Hauptstra\xdfe"))
	got := c.send("GET", "/objects/"+id+"/payload", "").want(200)
	equal(t, "payload", []string{got.header.Get("Content-Type"), got.body}, []string{"text/plain; charset=ISO-8859-1", "Hauptstra\xdfe"})
	c.finds(by("WholeWord", "", "Hauptstraße"), id)
}

func hugeValues(t *testing.T, c client) {
	long := base64.RawURLEncoding.EncodeToString([]byte(noise(3, 9<<10)))
	id := c.deposit(withAttribute("Message-ID", long))
	c.finds(by("Attribute", "Message-ID", long), id)
	c.finds(by("Attribute", "Message-ID", long[1:]))
	c.finds(by("AllTextAttributes", "", long[100:9000]), id)

	var text strings.Builder
	for i := range 40_000 {
		fmt.Fprintf(&text, "w%dx ", i)
	}
	id = c.deposit(bareObject, typed("text/plain", text.String()))
	c.finds(by("WholeWord", "", "w0x"), id)
	c.finds(by("WholeWord", "", "w39999x"), id)
	c.finds(by("WholeWord", "", "w40000x"))

	var path string
	for i := range 40 {
		path += "/" + long[255*i:255*(i+1)]
	}
	id = c.deposit(inFolder(path))
	equal(t, "pathToId", c.get("/objects/operations/pathToId?path="+path+"/"+id).id(), id)

	c.do("POST", "/folders", newFolder("", long)).refused(400, "SVC0002", "limit is 255")
	c.do("POST", "/objects", withAttribute(long, "x")).refused(400, "SVC0002", "limit is 255")
	c.do("PUT", "/objects/"+id+"/flags/"+long, "").refused(400, "SVC0002", "limit is 64")
	c.do("POST", "/objects", jsonf(`{"object":{"correlationId":%s}}`, long)).refused(400, "SVC0002", "limit is 1024")
	c.do("POST", "/objects", bareObject, "Idempotency-Key", long).refused(400, "SVC0002", "limit is 255")
	c.owner = "sip:" + long + "@mc.example"
	c.as(tokens.Server).do("POST", "/objects", bareObject).refused(400, "SVC0002", "limit")
}

func transferEncodings(t *testing.T, c client) {
	const text = "Straße =41 dGV4dA==" // which a second decoding would change
	for encoding, encoded := range map[string]string{
		"BASE64": "U3RyYcOfZSA9NDEg\r\nZEdWNGRBPT0=", "quoted-printable": "Stra=C3=9F=\r\ne =3D41 dGV4dA=3D=3D", "binary": text,
	} {
		p := typed("text/plain; charset=utf-8", encoded).with("Content-Transfer-Encoding: " + encoding)
		alone, nested := c.deposit(bareObject, p), c.deposit(bareObject, mixed(p))
		for _, target := range []string{alone + "/payload", nested + "/payloadParts/1"} {
			got := c.send("GET", "/objects/"+target, "").want(200)
			equal(t, encoding, []string{got.body, got.header.Get("ETag")}, []string{text, `"` + sum(text) + `"`})
		}
		equal(t, "size", c.get("/objects/" + nested).Parts[0].Size, len(text))
		equal(t, "whole payload", c.download("/objects/"+nested+"/payload") != mixed(p).body, encoding != "binary")
		equal(t, "newest matches", c.all("objects", where(by("AllTextAttributes", "", text)))[:2], []string{nested, alone})
	}
	before := c.position()
	for _, broken := range []string{"!!!not base64", "QUJDR"} {
		p := typed("image/png", broken).with("Content-Transfer-Encoding: base64")
		c.upload("/objects", bareObject, p).refused(400, "SVC0002", "base64")
		c.upload("/objects", bareObject, mixed(p)).refused(400, "SVC0002", "base64")
	}
	equal(t, "position of the log", c.position(), before)
}

func awkwardFileNames(t *testing.T, c client) {
	for _, tc := range []struct{ parameter, kept, offered string }{
		{`filename*=ISO-8859-1''Stra%DFe.png`, "Straße.png", "Straße.png"},
		{`filename*0*=koi8-r''%F0%CC; filename*1*=%C1%CE; filename*2=".pdf"`, "План.pdf", "План.pdf"},
		{`filename="=?Shift_JIS?B?ic6Olg==?=.txt"`, "火事.txt", "火事.txt"},
		{`filename="say \"go\".txt"`, `say "go".txt`, "say _go_.txt"},
		{`filename*=utf-8''a%0D%0ASet-Cookie:%20x.txt`, "a\r\nSet-Cookie: x.txt", "a__Set-Cookie_ x.txt"},
		{`filename="../../etc/notes"`, "../../etc/notes", "notes"},
	} {
		id := c.deposit(bareObject, mixed(typed("image/png", "x").with("Content-Disposition: attachment; "+tc.parameter)))
		c.finds(by("FileName", "", tc.kept), id)
		_, parameters, err := mime.ParseMediaType(c.send("GET", "/objects/"+id+"/payloadParts/1", "").want(200).header.Get("Content-Disposition"))
		if err != nil {
			t.Fatal(err)
		}
		equal(t, "name offered for "+tc.parameter, parameters["filename"], tc.offered)
	}
}

func equalNames(t *testing.T, c client) {
	const composed, decomposed = "café", "cafe\u0301"
	folder := c.mkdir("", decomposed)
	c.do("POST", "/folders", newFolder("", composed)).refused(409, "SVC0002", composed)
	first, second := c.deposit(inFolder("/"+composed), typed("text/plain", composed)), c.deposit(inFolder("/"+decomposed), typed("text/plain", decomposed))
	equal(t, "the one folder", c.get("/folders/"+folder+"?listFilter=Objects").Objects.ids(), []string{first, second})
	for _, spelling := range []string{composed, decomposed} {
		c.finds(by("WholeWord", "", spelling), second, first)
		equal(t, "folder by name", c.all("folders", where(by("Attribute", "Name", spelling))), []string{folder})
	}
	shouting := c.as(tokens.Server)
	shouting.owner = strings.NewReplacer("sip:", "SIP:", "mc.example", "MC.Example").Replace(c.owner)
	ref := shouting.do("POST", "/objects", withAttribute("From", shouting.owner)).want(201).doc()
	equal(t, "URL", ref.ResourceURL, c.url("/objects/"+ref.id()))
	c.finds(by("Attribute", "From", c.owner), ref.id())
	c.token = c.store.Token(tokens.User, shouting.owner)
	c.get(c.store.URL + "/nms/v1/mcdata/" + url.QueryEscape("acr:auth") + "/objects/" + ref.id())
}

func literalSearches(_ *testing.T, c client) {
	ids := map[string]string{}
	for _, text := range []string{"四号门已经关闭", "北口で火事です", "ประตูปิดแล้ว", "50% full", "50x full", "a_b", "axb", `c:\dir`, "c:dir"} {
		ids[text] = c.deposit(withAttribute("Subject", text))
	}
	for term, text := range map[string]string{
		"门已": "四号门已经关闭", "闭": "四号门已经关闭", "火事で": "北口で火事です", "ปิด": "ประตูปิดแล้ว",
		"%": "50% full", "50% f": "50% full", "_": "a_b", "a_b": "a_b", `\`: `c:\dir`, `:\d`: `c:\dir`,
	} {
		c.finds(by("AllTextAttributes", "", term), ids[text])
	}
	for _, absent := range []string{"已门", "5%l", "a.b", "'; --"} {
		c.finds(by("AllTextAttributes", "", absent))
	}
}

func markup(t *testing.T, c client) {
	const page = `<script>alert("x")</script>]]>&amp;`
	for _, contentType := range []string{"text/html", "image/svg+xml", "application/xhtml+xml"} {
		id := c.deposit(withAttribute("Subject", page), typed(contentType, page))
		equal(t, "Subject", c.get("/objects/"+id).attribute("Subject"), page)
		got := c.send("GET", "/objects/"+id+"/payload", "").want(200)
		equal(t, "download", append(each([]string{"Content-Disposition", "Content-Security-Policy", "X-Content-Type-Options"}, got.header.Get), got.body),
			[]string{"attachment", "sandbox; default-src 'none'", "nosniff", page})
	}
	equal(t, "name", c.get("/folders/"+c.mkdir("", "=1+1")).Name, "=1+1")
}
