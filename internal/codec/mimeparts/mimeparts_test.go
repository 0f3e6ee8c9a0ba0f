package mimeparts

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"mime/multipart"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"mcstore.example/mcstore/domain"
)

const mixed = "multipart/mixed; boundary=b"

func newBuilder() *Builder {
	return &Builder{MaxParts: 20, Store: func(r io.Reader) (domain.Body, error) {
		data, err := io.ReadAll(r)
		return domain.InlineBody(data), err
	}}
}

func build(body io.Reader) (domain.Payload, error) {
	b := newBuilder()
	err := b.AddBody(mixed, body)
	return b.Payload(), err
}

func whole(p domain.Payload) string {
	var all []byte
	for _, part := range p.Parts {
		all = slices.Concat(all, part.Head, part.Body.Inline)
	}
	return string(all) + string(p.Tail)
}

func bodies(p domain.Payload) (texts []string) {
	for _, part := range p.Parts {
		texts = append(texts, string(part.Body.Inline))
	}
	return texts
}

var multiparts = []struct {
	name, body string
	want       []string
}{
	{"plain", "--b\r\nA: 1\r\n\r\none\r\n--b\r\n\r\ntwo\r\n\r\n--b--\r\n", []string{"one", "two\r\n"}},
	{"preamble, padding and epilogue", "hello\r\n--b \t\r\nA: 1\r\n folded\r\n\r\none\r\n--b-- \r\nbye", []string{"one"}},
	{"bare line feeds", "--b\nA: 1\n\none\r\n--b--", []string{"one\r"}},
	{"empty bodies", "--b\r\nA: 1\r\n\r\n--b\r\n\r\n\r\n--b--", []string{"", ""}},
	{"near misses", "--b\r\n\r\n--bb\r\n--b-\r\n--b--x\n--b\r\n\r\n--b--", []string{"--bb\r\n--b-\r\n--b--x\n--b\r\n"}},
	{"a deeper multipart", "--b\r\nContent-Type: multipart/mixed; boundary=b2\r\n\r\n--b2\r\n\r\nx\r\n--b2--\r\n--b--", []string{"--b2\r\n\r\nx\r\n--b2--"}},
}

func TestMultipartComesBackByteForByte(t *testing.T) {
	for _, tc := range multiparts {
		for _, in := range []io.Reader{strings.NewReader(tc.body), iotest.OneByteReader(strings.NewReader(tc.body))} {
			got, err := build(in)
			if err != nil || whole(got) != tc.body || !slices.Equal(bodies(got), tc.want) || got.ContentType != mixed {
				t.Errorf("%s: got %q in %q, %v; want %q", tc.name, bodies(got), whole(got), err, tc.want)
			}
		}
	}
}

func TestDelimiterAtEveryPlaceInTheBuffer(t *testing.T) {
	for size := bufferSize - 100; size < bufferSize+100; size++ {
		content := strings.Repeat("x", size) + "\r\n--bx"
		got, err := build(strings.NewReader("--b\r\n\r\n" + content + "\r\n--b--"))
		if err != nil || !slices.Equal(bodies(got), []string{content}) {
			t.Fatalf("a body of %d bytes: got %d parts of %d bytes, %v", len(content), len(got.Parts), got.Size(), err)
		}
	}
}

func encoded(encoding, content string) string {
	return "--b\r\nContent-Length: 9\r\nA: 1\r\nContent-Transfer-Encoding: " + encoding + "\r\n\r\n" + content + "\r\n--b--"
}

func TestTransferEncodingsAreDecodedOnce(t *testing.T) {
	const want = "--b\r\nA: 1\r\n\r\nQQ==\xdf\r\n--b--"
	for _, body := range []string{encoded("BASE64", "UVE9 \r\nPd8=\r\n"), encoded("quoted-printable", "QQ=3D=\r\n=3D=DF")} {
		if got, err := build(strings.NewReader(body)); err != nil || whole(got) != want {
			t.Errorf("got %q, %v; want %q", whole(got), err, want)
		}
	}
}

func TestADecodedPartMayHoldItsOwnBoundary(t *testing.T) {
	for _, content := range []string{"--b\r\n\r\nforged", "one\r\n--b--\r\n", "one\r\n--b", strings.Repeat("x", 510) + "\r\n--b\r\n\r\nforged"} {
		b := newBuilder()
		body := encoded("base64", base64.StdEncoding.EncodeToString([]byte(content)))
		if err := b.AddBody(`multipart/related; boundary=b; start="<c1>"`, iotest.OneByteReader(strings.NewReader(body))); err != nil {
			t.Fatal(err)
		}
		stored, again := b.Payload(), newBuilder()
		err := again.AddBody(stored.ContentType, strings.NewReader(whole(stored)))
		if got := bodies(again.Payload()); err != nil || !slices.Equal(got, []string{content}) {
			t.Errorf("got %q, %v; want %q", got, err, content)
		}
		if got := Parse(stored.ContentType); got.Type != "multipart/related" || got.Param("start") != "<c1>" {
			t.Errorf("got the type %s; want the sender's", stored.ContentType)
		}
	}
}

var refusals = []struct {
	name, body string
	want       error
}{
	{"no boundary at all", "text", domain.ErrInvalid},
	{"cut in the headers", "--b\r\nA: 1", domain.ErrInvalid},
	{"cut in a body", "--b\r\n\r\none", domain.ErrInvalid},
	{"cut after a boundary", "--b\r\n\r\none\r\n--b\r\n", domain.ErrInvalid},
	{"no blank line", "--b\r\none\r\n--b--", domain.ErrInvalid},
	{"broken base64", encoded("base64", "QU!D"), domain.ErrInvalid},
	{"short base64", encoded("base64", "QUJDR"), domain.ErrInvalid},
	{"an unknown encoding", encoded("rot13", "x"), domain.ErrInvalid},
	{"long headers", "--b\r\nA: " + strings.Repeat("x", MaxHeaderBytes), domain.ErrTooLarge},
	{"a long preamble", strings.Repeat("\n", MaxHeaderBytes+1), domain.ErrTooLarge},
	{"a long epilogue", "--b--\n" + strings.Repeat("x", MaxHeaderBytes+1), domain.ErrTooLarge},
	{"many parts", strings.Repeat("--b\n\nx\n", 21) + "--b--", domain.ErrTooLarge},
	{"much framing", strings.Repeat("--b\nA: "+strings.Repeat("x", 10<<10)+"\n\nx\n", 15) + "--b--", domain.ErrTooLarge},
}

func TestRefusals(t *testing.T) {
	for _, tc := range refusals {
		if _, err := build(strings.NewReader(tc.body)); !errors.Is(err, tc.want) {
			t.Errorf("%s: got %v; want %v", tc.name, err, tc.want)
		}
	}
}

func TestEmptyItemsCountTowardsTheLimit(t *testing.T) {
	b := newBuilder()
	var err error
	for range b.MaxParts + 1 {
		err = b.AddBody("", strings.NewReader(""))
	}
	if !errors.Is(err, domain.ErrTooLarge) {
		t.Errorf("got %v; want %v", err, domain.ErrTooLarge)
	}
}

func TestAFailureOfTheSourceIsNotTheSendersFault(t *testing.T) {
	failure := errors.New("the line went down")
	start := "--b\r\nContent-Transfer-Encoding: base64\r\n\r\n" + strings.Repeat("QUJD", 100)
	if _, err := build(io.MultiReader(strings.NewReader(start), iotest.ErrReader(failure))); !errors.Is(err, failure) {
		t.Errorf("got %v; want %v", err, failure)
	}
}

func TestSeveralItemsBecomeOneMultipart(t *testing.T) {
	b := newBuilder()
	err := errors.Join(
		b.AddBody(mixed, strings.NewReader("--b\r\nContent-ID: <c1>\r\nFile-Icon: cid:c2\r\n\r\none\r\n--b--")),
		b.AddBody("", strings.NewReader("")),
		b.AddBody("image/png", strings.NewReader("two")))
	payload := b.Payload()
	if err != nil || payload.Parts[0].ContentID != "c1" || payload.Parts[0].FileIcon != "cid:c2" {
		t.Fatalf("got %+v, %v; want the content id and icon of the first part", payload, err)
	}
	var got []string
	for r := multipart.NewReader(strings.NewReader(whole(payload)), Parse(payload.ContentType).Param("boundary")); ; {
		part, err := r.NextPart()
		if err == io.EOF {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		content, _ := io.ReadAll(part)
		got = append(got, part.Header.Get("Content-Id")+part.Header.Get("Content-Type")+" "+string(content))
	}
	if want := []string{"<c1> one", "image/png two"}; !slices.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
}

var fileNames = map[string]string{
	`form-data;name=attachments;;filename=gate 4.png;`:                         "gate 4.png",
	`attachment; FILENAME=“gate.png”`:                                          "gate.png",
	`attachment; filename="a\"b; ../c\d.txt"; size=1`:                          `a"b; ../c\d.txt`,
	"attachment; filename=\"Stra\xdfe\"":                                       "Straße",
	`attachment; filename="x"; filename*=ISO-8859-1'de'Stra%DFe%0A`:            "Straße\n",
	`attachment; filename*0*=shift_jis''%93; filename*1*=%FA; filename*2=.txt`: "日.txt",
	`attachment; filename="=?koi8-r?B?8NLJ18XU?= =?UTF-8?Q?_=C3=9F?="`:         "Привет ß",
	`inline`: "",
}

func TestFileNames(t *testing.T) {
	for disposition, want := range fileNames {
		got, err := build(strings.NewReader("--b\r\ncontent-disposition: " + disposition + "\r\n\r\n\r\n--b--"))
		if err != nil || got.Parts[0].FileName != want {
			t.Errorf("%s: got %+v, %v; want the name %q", disposition, got.Parts, err, want)
		}
	}
}

// FuzzPayload checks that what is accepted comes back whole, however the bytes arrive.
func FuzzPayload(f *testing.F) {
	for _, tc := range multiparts {
		f.Add([]byte(tc.body))
	}
	for disposition := range fileNames {
		f.Add([]byte("--b\nContent-Disposition: " + disposition + "\n\n\n--b--"))
	}
	f.Add([]byte(encoded("base64", "QUJD")))
	f.Fuzz(func(t *testing.T, body []byte) {
		got, err := build(bytes.NewReader(body))
		if err != nil || len(got.Parts) == 0 || bytes.Contains(bytes.ToLower(body), []byte("-encoding")) {
			return
		}
		slow, err := build(iotest.OneByteReader(bytes.NewReader(body)))
		if whole(got) != string(body) || err != nil || !slices.Equal(bodies(slow), bodies(got)) {
			t.Errorf("got %q as %q, and byte by byte %q, %v", whole(got), bodies(got), bodies(slow), err)
		}
	})
}

func TestRepeatedHeadersAndParametersAreRefused(t *testing.T) {
	parameters := strings.Repeat(";a=b", maxParams+1)
	for _, tc := range []struct{ contentType, header, want string }{
		{mixed, strings.Repeat("a:\r\n", maxFields+1), "256 fields"},
		{mixed, "Content-Type: text/plain" + parameters + "\r\n", "256 parameters"},
		{mixed, "Content-Disposition: attachment" + parameters + "\r\n", "256 parameters"},
		{mixed + parameters, "", "256 parameters"},
		{"text/plain" + parameters, "", "256 parameters"},
		{"text/plain;a=" + strings.Repeat("b", MaxHeaderBytes), "", "16384 bytes"},
	} {
		err := newBuilder().AddBody(tc.contentType, strings.NewReader("--b\r\n"+tc.header+"\r\nx\r\n--b--"))
		if !errors.Is(err, domain.ErrTooLarge) || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%.40q with %.40q: got %v, want a refusal with %q", tc.contentType, tc.header, err, tc.want)
		}
	}
}
