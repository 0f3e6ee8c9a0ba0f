package mimeparts

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"mime/quotedprintable"
	"slices"
	"strings"
)

// transferDecoder undoes a Content-Transfer-Encoding (RFC 2045 §6), and reports whether that changes the bytes.
func transferDecoder(encoding string, raw io.Reader) (body io.Reader, decoded bool, err error) {
	switch encoding = strings.ToLower(encoding); encoding {
	case "", "7bit", "8bit", "binary":
		return raw, false, nil
	case "base64":
		source := &watchedReader{Reader: raw}
		return &decodingReader{encoding, source, base64.NewDecoder(base64.StdEncoding, blankDropper{source})}, true, nil
	case "quoted-printable":
		source := &watchedReader{Reader: raw}
		return &decodingReader{encoding, source, quotedprintable.NewReader(source)}, true, nil
	}
	return nil, false, malformed("Content-Transfer-Encoding", "%.40q is not one of binary, 8bit, 7bit, base64, quoted-printable", encoding)
}

// A decodingReader tells broken encoding, which is the sender's fault, from a failure of the source.
type decodingReader struct {
	encoding string
	source   *watchedReader
	decoder  io.Reader
}

func (r *decodingReader) Read(p []byte) (int, error) {
	n, err := r.decoder.Read(p)
	switch {
	case err == nil:
		return n, nil
	case r.source.err != nil && !errors.Is(r.source.err, io.EOF):
		return n, r.source.err
	case err == io.EOF:
		return n, io.EOF
	}
	return n, malformed("Content-Transfer-Encoding", "a part is not valid %s: %v", r.encoding, err)
}

type watchedReader struct {
	io.Reader
	err error
}

func (r *watchedReader) Read(p []byte) (n int, err error) {
	n, r.err = r.Reader.Read(p)
	return n, r.err
}

// A blankDropper removes the spaces and tabs that encoding/base64 would refuse.
type blankDropper struct{ io.Reader }

func (r blankDropper) Read(p []byte) (int, error) {
	for {
		n, err := r.Reader.Read(p)
		kept := len(slices.DeleteFunc(p[:n], func(c byte) bool { return c == ' ' || c == '\t' }))
		if kept > 0 || n == 0 || err != nil {
			return kept, err
		}
	}
}

// A boundaryWatch notices a line that begins with a boundary, which only the encoding kept out of a part.
type boundaryWatch struct {
	line   []byte
	recent []byte // the end of what was written, where such a line may have begun
	found  bool
}

func watchFor(dashes []byte) *boundaryWatch {
	return &boundaryWatch{line: append([]byte("\n"), dashes...), recent: []byte("\n")}
}

func (w *boundaryWatch) Write(p []byte) (int, error) {
	seen := append(w.recent, p...)
	w.found = w.found || bytes.Contains(seen, w.line)
	w.recent = seen[:copy(seen, seen[max(0, len(seen)-len(w.line)):])]
	return len(p), nil
}
