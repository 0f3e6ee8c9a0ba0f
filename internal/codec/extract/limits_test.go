package extract

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

// numbered repeats a format, with the numbers from 0.
func numbered(format string, n int) string {
	var all strings.Builder
	for i := range n {
		fmt.Fprintf(&all, format, i)
	}
	return all.String()
}

func TestATagWithTooManyAttributesReadsAsOneWithNone(t *testing.T) {
	many := numbered(` a%d="<b>" c d = '>' e=f/g`, 100)
	for _, page := range []string{
		"one<p%s>two</p>three", "o<B%s>n</b>e", "one<script%s>hidden</script>two", "one<script%s />two", "one<p%s", "<p%s>one<p%[1]s>two",
	} {
		equal(t, page, visibleText(fmt.Appendf(nil, page, many), ""), visibleText(fmt.Appendf(nil, page, ""), ""))
	}
	equal(t, "text that only looks like a tag", visibleText([]byte("<title><p"+many+"></title>"), ""), "<p"+many+">")

	tokens := newHTMLTokens("<p" + many + ">")
	tokens.next()
	equal(t, "what the tokenizer is given", string(tokens.Raw()), "<p>")
}

func TestNestedHeadersHaveALimit(t *testing.T) {
	crowded := strings.Repeat("a:\r\n", 9000) + "\r\nearly"
	found := searchable(t, content(part(mixed, multipartOf("b", append(slices.Repeat([]string{crowded}, 6), "\r\nlate")...)), part("text/plain", "beside")))
	equal(t, "text", found.Text, append(slices.Repeat([]string{"early"}, 6), "beside"))

	found = searchable(t, content(part(mixed, multipartOf("b", "Content-Disposition: attachment"+numbered(";filename*%d=a", 1000)+"\r\n\r\ntext"))))
	equal(t, "file names", found.FileNames, []string{strings.Repeat("a", 256)})
}

// BenchmarkRepeatedShapes gives, as B/op, all that is allocated for an object that has as much of one shape as is read.
func BenchmarkRepeatedShapes(b *testing.B) {
	fill := func(piece string, size int) string { return strings.Repeat(piece, size/len(piece)) }
	info := func(inside string) domain.Part { return part(mcdata.MediaInfo, "<mcdatainfo>"+inside+"</mcdatainfo>") }
	metadata, err := mcdata.Message{Type: mcdata.FDSignalling, Date: time.Unix(1, 0), Metadata: []byte(fill("name:a ", 65000))}.Encode()
	if err != nil {
		b.Fatal(err)
	}
	for _, shape := range []struct {
		name   string
		part   domain.Part
		copies int
	}{
		{"HTML attributes", part("text/html", "<a"+numbered(" a%d", 900_000)+">"), 4},
		{"HTML tags", part("text/html", fill("<a b>", maxPartBytes)), 4},
		{"XML attributes", info("<a" + fill(` a=""`, 1_000_000) + "/>"), 32},
		{"XML elements", info(fill("<a/>", 1_000_000)), 32},
		{"file metadata", part(mcdata.MediaSignalling, string(metadata)), 100},
		{"header fields", part(mixed, multipartOf("b", slices.Repeat([]string{fill("a:\r\n", 36000) + "\r\n"}, 1000)...)), 1},
		{"parameters", part(mixed, multipartOf("b", "Content-Type: a/b"+fill(";a=", 9<<20)+"\r\n\r\n")), 7},
		{"CPIM headers", part("message/cpim", fill("a:\r\n", maxCPIMHeaderBytes)), 100},
	} {
		b.Run(shape.name, func(b *testing.B) {
			object := content(slices.Repeat([]domain.Part{shape.part}, shape.copies)...)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Searchable(object, openInline); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func FuzzVisibleText(f *testing.F) {
	f.Add("<title><p", ">a</title>")
	f.Add("a<script", "/>b<")
	many := strings.Repeat(" a", maxTagAttributes+1)
	f.Fuzz(func(_ *testing.T, before, after string) { visibleText([]byte(before+many+after), "") })
}
