package extract

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/base64"
	"io"
	"mime/multipart"
	"mime/quotedprintable"
	"net/textproto"
	"slices"
	"strings"

	"mcstore.example/mcstore/internal/codec/mimeparts"
)

const maxCPIMHeaderBytes = 64 << 10

// readMultipart streams, so that text is found behind a large attachment.
func (x *extraction) readMultipart(e entity) {
	parts := multipart.NewReader(e.body, e.param("boundary"))
	for x.partsLeft > 0 && x.fieldsLeft > 0 {
		part, err := parts.NextRawPart()
		if err != nil {
			return
		}
		x.readNested(part.Header, part, e.depth+1)
	}
}

// readCPIM reads the content of an RFC 3862 message. That has message headers and then content
// headers, each block ending in an empty line, but some senders run the two together.
func (x *extraction) readCPIM(e entity) {
	limited := &io.LimitedReader{R: e.body, N: maxCPIMHeaderBytes}
	in := bufio.NewReader(limited)
	headers := readHeaders(in)
	if headers.Get("Content-Type") == "" {
		x.countFields(headers)
		headers = readHeaders(in)
	}
	x.readNested(headers, io.MultiReader(in, e.body), e.depth+1)
}

// readHeaders passes over lines that it does not understand, at which net/textproto gives up.
func readHeaders(in *bufio.Reader) textproto.MIMEHeader {
	headers, lines := textproto.MIMEHeader{}, textproto.NewReader(in)
	for {
		line, err := lines.ReadContinuedLine()
		if err != nil || line == "" {
			return headers
		}
		if name, value, ok := strings.Cut(line, ":"); ok {
			headers.Add(strings.TrimSpace(name), strings.TrimSpace(value))
		}
	}
}

func (x *extraction) countFields(headers textproto.MIMEHeader) {
	for _, values := range headers {
		x.fieldsLeft -= len(values)
	}
}

// field returns no more of a value than a first-level part may have.
func field(headers textproto.MIMEHeader, name string) string {
	value := headers.Get(name)
	return value[:min(len(value), mimeparts.MaxHeaderBytes)]
}

func (x *extraction) readNested(headers textproto.MIMEHeader, body io.Reader, depth int) {
	x.partsLeft--
	x.countFields(headers)
	e := entity{contentType: cmp.Or(field(headers, "Content-Type"), "text/plain"), body: body, depth: depth} // RFC 2046 §5.1
	x.addFileName(mimeparts.FileName(field(headers, "Content-Disposition"), e.contentType))
	k := x.kindOf(e.contentType, depth)
	if k == opaque {
		return
	}
	// Decoding from memory makes the result of a broken encoding independent of how reads are split.
	switch mimeparts.Parse(field(headers, "Content-Transfer-Encoding")).Type {
	case "base64":
		data := decodeBase64(x.load(e))
		e.body, e.size = bytes.NewReader(data), int64(len(data))
	case "quoted-printable":
		e.body = quotedprintable.NewReader(bytes.NewReader(x.load(e)))
	}
	x.read(k, e)
}

// decodeBase64 ignores all that is outside the alphabet (RFC 2045 §6.8), and overwrites its input.
func decodeBase64(encoded []byte) []byte {
	var decoded []byte
	for run := range bytes.SplitSeq(encoded, []byte("=")) {
		run = slices.DeleteFunc(run, func(c byte) bool {
			return (c < 'A' || c > 'Z') && (c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '+' && c != '/'
		})
		decoded, _ = base64.RawStdEncoding.AppendDecode(decoded, run) // at worst a last, lone character is lost
	}
	return decoded
}
