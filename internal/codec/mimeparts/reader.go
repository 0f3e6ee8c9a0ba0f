// Package mimeparts reads MIME bodies as streams and turns them into payloads.
//
// Unlike mime/multipart it hands out the bytes between the parts, so that a
// stored multipart can be returned exactly as it came, and it reads file names
// in any character set.
package mimeparts

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"sync"

	"mcstore.example/mcstore/domain"
)

// Limits on the framing of a multipart body.
const (
	MaxHeaderBytes = 16 << 10 // the headers of one part; also the preamble, and the epilogue
	maxFields      = 256      // in the headers of one part
	maxParams      = 256      // of one field; RFC 2231 takes one for each piece of a long name
	maxBoundary    = 200      // RFC 2046 §5.1.1 allows 70
	maxPadding     = 64       // white space after a boundary
	bufferSize     = 8 << 10
)

// A Reader yields the first-level parts of a multipart body (RFC 2046 §5.1).
// Its errors are domain errors that name the fault, or those of the underlying reader.
type Reader struct {
	in        *bufio.Reader
	dashes    []byte // "--" and the boundary
	delimiter []byte // the same after a line break, of the kind that the first boundary line ends in
	current   *rawBody
	tail      []byte
}

// A Part is one part of a multipart body. Its Body is valid until the next part is asked for.
type Part struct {
	Header Header
	// Head is all that lies between the previous body and this one: line break, boundary
	// line and headers. If Body is transfer-decoded, the headers that no longer hold are gone.
	Head []byte
	Body io.Reader

	fields []byte         // the headers in Head
	watch  *boundaryWatch // nil unless Body is transfer-decoded
}

// NewReader reads a body whose Content-Type is the given multipart type.
func NewReader(body io.Reader, contentType string) (*Reader, error) {
	if err := checkValue("Content-Type", contentType); err != nil {
		return nil, err
	}
	boundary := Parse(contentType).Param("boundary")
	if boundary == "" || len(boundary) > maxBoundary {
		return nil, malformed("Content-Type", "a multipart type needs a boundary of 1 to %d characters", maxBoundary)
	}
	in := buffers.Get().(*bufio.Reader)
	in.Reset(body)
	return &Reader{in: in, dashes: []byte("--" + boundary)}, nil
}

// buffers gets back those of the readers that have come to their end.
var buffers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, bufferSize) }}

// Next returns the next part, or io.EOF once the whole body has been read.
func (r *Reader) Next() (*Part, error) {
	if r.tail != nil {
		return nil, io.EOF
	}
	head, last, err := r.readThroughBoundary()
	if err != nil {
		return nil, err
	}
	if last {
		return nil, r.readEpilogue(head)
	}
	header, blankLine, err := r.readHeader()
	if err != nil {
		return nil, err
	}
	r.current = &rawBody{reader: r, atStart: true}
	body, decoded, err := transferDecoder(header.Get("Content-Transfer-Encoding"), r.current)
	if err != nil {
		return nil, err
	}
	start := len(head)
	for _, f := range header {
		if !decoded || !f.describesEncodedBody() {
			head = append(head, f.raw...)
		}
	}
	part := &Part{Header: header, Head: append(head, blankLine...), Body: body, fields: head[start:]}
	if decoded {
		part.watch = watchFor(r.dashes)
		part.Body = io.TeeReader(body, part.watch)
	}
	return part, nil
}

// Tail returns all that follows the last part's body, once [Reader.Next] has returned io.EOF.
func (r *Reader) Tail() []byte { return r.tail }

// readThroughBoundary reads the preamble, or the line break that ends a body, and then a boundary line.
func (r *Reader) readThroughBoundary() (raw []byte, last bool, err error) {
	if r.current != nil {
		if _, err := io.Copy(io.Discard, r.current); err != nil {
			return nil, false, err
		}
	}
	for {
		start := len(raw)
		if raw, err = r.appendLine(raw, "the text before the first boundary"); err != nil {
			return nil, false, err
		}
		rest, ok := bytes.CutPrefix(raw[start:], r.dashes)
		if !ok || !endsBoundaryLine(rest, true) {
			continue
		}
		if r.delimiter == nil {
			r.delimiter = append([]byte("\r\n"), r.dashes...)
			if !bytes.HasSuffix(rest, []byte("\r\n")) {
				r.delimiter = r.delimiter[1:]
			}
		}
		return raw, bytes.HasPrefix(rest, []byte("--")), nil
	}
}

func (r *Reader) readEpilogue(closing []byte) error {
	epilogue, err := io.ReadAll(io.LimitReader(r.in, MaxHeaderBytes+1))
	if err != nil {
		return err
	}
	if len(epilogue) > MaxHeaderBytes {
		return tooLarge("the text after the last boundary", MaxHeaderBytes, "bytes")
	}
	r.in.Reset(nil)
	buffers.Put(r.in)
	r.in, r.tail = nil, append(closing, epilogue...)
	return io.EOF
}

func (r *Reader) readHeader() (header Header, blankLine []byte, err error) {
	var raw []byte
	for {
		start := len(raw)
		if raw, err = r.appendLine(raw, "the headers of a part"); err != nil {
			return nil, nil, err
		}
		line := raw[start:len(raw):len(raw)]
		name, _, hasColon := bytes.Cut(line, []byte(":"))
		switch {
		case len(bytes.TrimRight(line, "\r\n")) == 0:
			return header, line, cmp.Or(checkValue("Content-Type", header.Get("Content-Type")), checkValue("Content-Disposition", header.Get("Content-Disposition")))
		case (line[0] == ' ' || line[0] == '\t') && len(header) > 0:
			folded := &header[len(header)-1]
			folded.raw = raw[start-len(folded.raw):]
		case len(header) == maxFields:
			return nil, nil, tooLarge("the headers of a part", maxFields, "fields")
		case hasColon && !bytes.HasPrefix(line, r.dashes):
			header = append(header, field{name: string(bytes.TrimSpace(name)), raw: line})
		default:
			return nil, nil, malformed("multipart", "a part has a header line with no colon; is the blank line before its content missing?")
		}
	}
}

// appendLine adds the next line, with its line break, to what has been read of the named stretch of framing.
func (r *Reader) appendLine(raw []byte, stretch string) ([]byte, error) {
	for start := len(raw); ; {
		piece, err := r.in.ReadSlice('\n')
		if raw = append(raw, piece...); len(raw) > MaxHeaderBytes {
			return nil, tooLarge(stretch, MaxHeaderBytes, "bytes")
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case err == io.EOF && len(raw) == start:
			return nil, r.cutShort()
		case err == io.EOF:
			return raw, nil
		default:
			return raw, err
		}
	}
}

func (r *Reader) cutShort() error {
	return malformed("multipart", "the body ends before its closing boundary %q", string(r.dashes)+"--")
}

// endsBoundaryLine reports whether rest, which follows a boundary, makes its line a boundary line.
func endsBoundaryLine(rest []byte, atEOF bool) bool {
	rest, closing := bytes.CutPrefix(rest, []byte("--"))
	end := bytes.TrimLeft(rest, " \t")
	if len(rest)-len(end) > maxPadding {
		return false
	}
	return bytes.HasPrefix(end, []byte("\n")) || bytes.HasPrefix(end, []byte("\r\n")) || (closing && atEOF && len(end) == 0)
}

// A rawBody reads up to the next delimiter and leaves that unread.
type rawBody struct {
	reader  *Reader
	atStart bool
	clear   int // buffered bytes that are known to be content
	err     error
}

func (b *rawBody) Read(p []byte) (int, error) {
	if b.clear == 0 && b.err == nil {
		b.clear, b.err = b.scan()
	}
	if b.err != nil {
		return 0, b.err
	}
	n, err := b.reader.in.Read(p[:min(len(p), b.clear)])
	b.clear -= n
	return n, err
}

// scan returns how many of the bytes ahead are content, or io.EOF at a delimiter.
func (b *rawBody) scan() (int, error) {
	r := b.reader
	_, err := r.in.Peek(len(r.delimiter) + len("--") + maxPadding + len("\r\n"))
	if err != nil && err != io.EOF {
		return 0, err
	}
	atEOF := err != nil
	ahead, _ := r.in.Peek(r.in.Buffered())
	// An empty body shares its line break with the blank line after the headers.
	if rest, ok := bytes.CutPrefix(ahead, r.dashes); ok && b.atStart && endsBoundaryLine(rest, atEOF) {
		return 0, io.EOF
	}
	b.atStart = false
	switch at := bytes.Index(ahead, r.delimiter); {
	case at > 0:
		return at, nil
	case at == 0 && endsBoundaryLine(ahead[len(r.delimiter):], atEOF):
		return 0, io.EOF
	case at == 0:
		return 1, nil
	case atEOF:
		return 0, r.cutShort()
	}
	return len(ahead) - len(r.delimiter) + 1, nil
}

func malformed(part, format string, args ...any) error {
	return domain.ErrInvalid.About(part).Because(format, args...)
}

func tooLarge(what string, limit int, unit string) error {
	return domain.ErrTooLarge.About(what).Because("the limit is %d %s", limit, unit)
}
