package extract

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

const mixed = "multipart/mixed; boundary=b"

func part(contentType, body string) domain.Part {
	return domain.Part{ContentType: contentType, Body: domain.InlineBody([]byte(body))}
}

func content(parts ...domain.Part) domain.Content {
	return domain.Content{Payload: domain.Payload{Parts: parts}}
}

func openInline(body domain.Body) (io.ReadCloser, error) {
	return io.NopCloser(bytes.NewReader(body.Inline)), nil
}

func searchable(t *testing.T, c domain.Content) domain.Searchable {
	t.Helper()
	found, err := Searchable(c, openInline)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %#v\nwant %#v", what, got, want)
	}
}

func multipartOf(boundary string, entities ...string) string {
	delimiter := "\r\n--" + boundary
	return delimiter + "\r\n" + strings.Join(entities, delimiter+"\r\n") + delimiter + "--\r\n"
}

func inBase64(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

const helloSDS = "\x03\x01\x78\x00\x06\x01hello"

var texts = []struct {
	name, contentType, body string
	want                    []string
}{
	{"plain", "text/plain", "Straße", []string{"Straße"}},
	{"declared charset", `TEXT/Plain; Charset="KOI8-R"`, "\xe4\xc1", []string{"Да"}},
	{"charset beside a broken parameter", "text/csv; a b; charset=ISO-8859-7;;", "\xe1", []string{"α"}},
	{"byte-order mark", "text/plain; charset=utf-8", "\xff\xfeO\x00K\x00", []string{"OK"}},
	{"unknown charset", "text/plain; charset=nonsense", "ok", []string{"ok"}},
	{"unstorable", "text/plain", "é\x00\xff\x1b!", []string{"é\ufffd\ufffd\ufffd!"}},
	{"blank", "text/plain", " \r\n", nil},
	{"not text", "image/png", "words", nil},
	{"HTML", "text/html", `<style>p{}</style><script>x("<p>no")</script><!-- no --><p title="no">Ga<b>s</b>&nbsp;le&shy;ak</p><p>1 &lt; 2<br>Stra&szlig;e<noscript><p>shown</noscript>`,
		[]string{"Gas leak 1 < 2 Straße shown"}},
	{"HTML naming its charset", "text/html", "<meta charset=koi8-r>\xe4\xc1", []string{"Да"}},
	{"SDS", mcdata.MediaPayload, helloSDS, []string{"hello"}},
	{"SDS cut short", mcdata.MediaPayload, helloSDS + "\x78\x00\x09\x01x", []string{"hello"}},
	{"protected SDS", mcdata.MediaPayload, "\x43" + helloSDS[1:], nil},
	{"transfer encodings", mixed, multipartOf("b",
		"\r\nuntyped",
		"Content-Type: text/plain; charset=latin1\r\nContent-Transfer-Encoding: Quoted-Printable\r\n\r\nStra=DF=\r\ne =3D41",
		"Content-Transfer-Encoding: BASE64\r\n\r\nb2 5l\r\nIA==dHdv",
		"Content-Type: image/png\r\n\r\nno",
		"Content-Type: "+mcdata.MediaPayload+"\r\nContent-Transfer-Encoding: base64\r\n\r\n"+inBase64(helloSDS)),
		[]string{"untyped", "Straße =41", "one two", "hello"}},
	{"encoded multipart inside another", mixed,
		multipartOf("b", "Content-Type: multipart/alternative; boundary==_c\r\nContent-Transfer-Encoding: base64\r\n\r\n"+inBase64(multipartOf("=_c", "\r\ninner")), "\r\nouter"),
		[]string{"inner", "outer"}},
	{"multipart without an end", mixed, "--b\n\nfirst\n--b\n\nsecond", []string{"first", "second"}},
	{"multipart without a boundary", "multipart/mixed", "--b\n\nlost", nil},
	{"CPIM", "Message/CPIM", "From: <sip:a>\r\nNS: imdn <urn:x>\r\nimdn.Message-ID: 1\r\n\r\nContent-Type: text/plain;\r\n charset=koi8-r\r\n\r\n\xe4\xc1", []string{"Да"}},
	{"CPIM with one block of headers", "message/cpim", "From: <sip:a>\nContent-type: " + mixed + "\n\n" + multipartOf("b", "\r\ninside"), []string{"inside"}},
}

func TestText(t *testing.T) {
	for _, tc := range texts {
		t.Run(tc.name, func(t *testing.T) {
			equal(t, "text", searchable(t, content(part(tc.contentType, tc.body))).Text, tc.want)
		})
	}
}

func TestNestedFileNames(t *testing.T) {
	for headers, want := range map[string]string{
		`Content-Disposition: attachment; filename="a;\"b\".txt"`:                        `a;"b".txt`,
		`Content-Disposition: attachment; filename=x; filename*=ISO-8859-1''Stra%DFe`:    "Straße",
		`Content-Disposition: attachment; filename*1=.txt; filename*0*=koi8-r'ru'%E4%C1`: "Да.txt",
		`Content-Type: image/png; name="=?Shift_JIS?B?ic6Olg==?=.png"`:                   "火事.png",
		"Content-Type: image/png; name=Stra\xdfe":                                        "Straße",
	} {
		equal(t, headers, searchable(t, content(part(mixed, multipartOf("b", headers+"\r\n\r\n")))).FileNames, []string{want})
	}
}

func TestMCDataFillsInWhatTheDepositorLeftOut(t *testing.T) {
	id := uuid.MustParse("d0d1d2d3-d4d5-d6d7-d8d9-dadbdcdddedf")
	signalling, err := mcdata.Message{
		Type: mcdata.FDSignalling, Date: time.Unix(60, 0), MessageID: id, Metadata: mcdata.FileMetadata{Name: "map.png"}.Encode(),
	}.Encode()
	if err != nil {
		t.Fatal(err)
	}
	info := mcdata.Info{AccessToken: "secret", CallingUserID: "sip:a@example.org"}
	c := content(part(mcdata.MediaInfo, string(info.Encode())), part(mcdata.MediaSignalling, string(signalling)))
	c.Attributes = domain.Attributes{}.With("conversation-id", "theirs").With("Subject", "theirs")
	equal(t, "found", searchable(t, c), domain.Searchable{
		FileNames: []string{"map.png"},
		Attributes: domain.Attributes{}.With("From", "sip:a@example.org").With("Message-Type", "fd").
			With("Date", "1970-01-01T00:01:00Z").With("Message-ID", id.String()).With("File-Name", "map.png"),
	})
}

func TestOpensOnlyWhatCanYield(t *testing.T) {
	image := part("image/png", "pixels")
	image.FileName = "a.png"
	link := domain.Part{ContentType: "text/plain", FileName: "b.txt", Link: "https://example.org/b"}
	got, err := Searchable(content(image, link, image), func(domain.Body) (io.ReadCloser, error) { return nil, errors.New("opened") })
	equal(t, "error", err, nil)
	equal(t, "found", got, domain.Searchable{FileNames: []string{"a.png", "b.txt"}})
}

type closeCounter struct {
	io.Reader
	closed int
}

func (c *closeCounter) Close() error {
	c.closed++
	return nil
}

func TestFailuresOfTheStoreAreReturned(t *testing.T) {
	failure := io.ErrUnexpectedEOF // which a broken multipart causes too
	for _, contentType := range []string{"text/plain", "text/html", mixed, "message/cpim", mcdata.MediaPayload} {
		c := content(part(contentType, multipartOf("b", "\r\ntext")))
		if _, err := Searchable(c, func(domain.Body) (io.ReadCloser, error) { return nil, failure }); !errors.Is(err, failure) {
			t.Errorf("%s that cannot be opened: error = %v; want %v", contentType, err, failure)
		}
		body := &closeCounter{Reader: io.MultiReader(strings.NewReader("--b\r\n\r\nte"), iotest.ErrReader(failure))}
		if _, err := Searchable(c, func(domain.Body) (io.ReadCloser, error) { return body, nil }); !errors.Is(err, failure) {
			t.Errorf("%s that cannot be read: error = %v; want %v", contentType, err, failure)
		}
		equal(t, "times closed", body.closed, 1)
	}
}

func TestTextIsCutBetweenCharacters(t *testing.T) {
	got := searchable(t, content(
		part("text/plain", "ab"),
		part("text/plain", strings.Repeat("火", MaxTextBytes/3+10)),
		part("text/plain", "x"),
		part(mcdata.MediaInfo, string(mcdata.Info{ClientID: "still read"}.Encode()))))
	if want := strings.Repeat("火", (MaxTextBytes-2)/3); len(got.Text) != 2 || got.Text[1] != want {
		t.Errorf("got %d texts of %d bytes in all; want 2 of %d", len(got.Text), len(strings.Join(got.Text, "")), 2+len(want))
	}
	equal(t, "client ID", got.Attributes.First(mcdata.AttrClientID), "still read")
}

type endless struct{ read int64 }

func (e *endless) Read(p []byte) (int, error) {
	clear(p)
	e.read += int64(len(p))
	return len(p), nil
}

func TestReadsLittleOfAHugePart(t *testing.T) {
	for contentType, limit := range map[string]int64{"text/plain": maxPartBytes, mcdata.MediaPayload: maxPartBytes, mixed: maxScannedBytes} {
		huge := domain.Part{ContentType: contentType, Body: domain.Body{Size: math.MaxInt64, SHA256: domain.Hash{1}, Blob: "huge"}}
		var zeros endless
		_, err := Searchable(content(huge), func(domain.Body) (io.ReadCloser, error) {
			return io.NopCloser(io.MultiReader(strings.NewReader("--b\r\nContent-Type: a/b\r\n\r\n"), &zeros)), nil
		})
		if err != nil || zeros.read > limit {
			t.Errorf("%s: read %d bytes, error %v; want at most %d and none", contentType, zeros.read, err, limit)
		}
	}
}

func TestNestingIsBounded(t *testing.T) {
	entity := "\r\n"
	for level := 100; level > 0; level-- {
		boundary := fmt.Sprintf("b%d.", level)
		entity = "Content-Type: multipart/mixed; boundary=" + boundary + "\r\n\r\n" + multipartOf(boundary, "\r\ntext", entity)
	}
	equal(t, "texts from deep multiparts", len(searchable(t, content(part(mixed, multipartOf("b", "\r\ntext", entity)))).Text), maxDepth)
	wide := strings.Repeat("--b\r\n\r\ntext\r\n", 2*maxNestedParts)
	equal(t, "texts from a wide multipart", len(searchable(t, content(part(mixed, wide))).Text), maxNestedParts)
}

func TestFindsTextBehindALargeAttachment(t *testing.T) {
	body := multipartOf("b", "Content-Type: video/mp4\r\n\r\n"+strings.Repeat("v", maxPartBytes+1), "\r\ncaption")
	equal(t, "text", searchable(t, content(part(mixed, body))).Text, []string{"caption"})
}

func FuzzSearchable(f *testing.F) {
	for _, tc := range texts {
		f.Add(tc.contentType, tc.body)
	}
	f.Add(mixed, multipartOf("b", "Content-Disposition: a; filename*0*=utf-8''%41; filename*1=\"b\"\r\nContent-Type: a/b; name=\"=?koi8-r?q?=E4?=\"\r\n\r\n"))
	f.Fuzz(func(t *testing.T, contentType, body string) {
		c := content(part(contentType, body))
		found := searchable(t, c)
		for _, text := range found.Texts() {
			if err := domain.CheckText("derived text", text, MaxTextBytes); err != nil {
				t.Error(err)
			}
		}
		trickled, err := Searchable(c, func(b domain.Body) (io.ReadCloser, error) {
			return io.NopCloser(iotest.OneByteReader(bytes.NewReader(b.Inline))), nil
		})
		equal(t, "error", err, nil)
		equal(t, "read a byte at a time", trickled, found)
	})
}

func BenchmarkShortText(b *testing.B) {
	c := content(part("text/plain; charset=utf-8", strings.Repeat("Engine 4 ready ", 20)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Searchable(c, openInline); err != nil {
			b.Fatal(err)
		}
	}
}
