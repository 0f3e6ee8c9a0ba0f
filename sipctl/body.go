package sipctl

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

const (
	maxParts    = 100  // of one multipart
	maxAllParts = 1000 // at all depths
	maxHeaders  = 1000
	maxNesting  = 4
	mediaSIP    = "message/sip"
)

var errTooManyHeaders = refusal{sip.StatusMessageTooLarge, fmt.Sprintf("a request has at most %d header fields", maxHeaders)}

// body is the body of a SIP message, with the bytes of every part inline.
type body struct{ domain.Payload }

func bodyOf(m interface {
	Body() []byte
	ContentType() *sip.ContentTypeHeader
}) (body, error) {
	switch {
	case len(m.Body()) == 0:
		return body{}, nil
	case m.ContentType() == nil:
		return body{}, refusal{sip.StatusBadRequest, "a body needs a Content-Type"}
	}
	return parseBody(m.ContentType().Value(), m.Body())
}

func parseBody(contentType string, data []byte) (body, error) {
	parts := mimeparts.Builder{MaxParts: maxParts, Store: func(r io.Reader) (domain.Body, error) {
		data, err := io.ReadAll(r)
		return domain.Body{Size: int64(len(data)), Inline: data}, err
	}}
	err := parts.AddBody(contentType, bytes.NewReader(data))
	return body{parts.Payload()}, err
}

func mediaType(p domain.Part) string { return mimeparts.Parse(p.ContentType).Type }
func charsetOf(p domain.Part) string { return mimeparts.Parse(p.ContentType).Param("charset") }

// contents is what a body holds at any depth.
type contents struct {
	parts    []domain.Part  // those that hold no others
	requests []*sip.Request // enclosed as message/sip
	count    int            // of parts, with those that hold others
}

func (c *contents) add(b body, depth int) error {
	if depth > maxNesting {
		return refusal{sip.StatusBadRequest, fmt.Sprintf("the parts of the body are nested too deeply: the limit is %d levels", maxNesting)}
	}
	if c.count += len(b.Parts); c.count > maxAllParts {
		return refusal{sip.StatusRequestEntityTooLarge, fmt.Sprintf("a body has at most %d parts at all levels together", maxAllParts)}
	}
	for _, part := range b.Parts {
		var inner body
		var err error
		switch media := mimeparts.Parse(part.ContentType); {
		case media.IsMultipart():
			inner, err = parseBody(part.ContentType, part.Body.Inline)
		case media.Type == mediaSIP:
			inner, err = c.addEnclosed(part.Body.Inline)
		default:
			c.parts = append(c.parts, part)
			continue
		}
		if err == nil {
			err = c.add(inner, depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addEnclosed returns the body of an enclosed request. It takes the end of the part as the end of that body,
// since a boundary often swallows the last line break that the inner Content-Length counted.
func (c *contents) addEnclosed(data []byte) (body, error) {
	const blankLine = "\r\n\r\n"
	head, rest, _ := bytes.Cut(data, []byte(blankLine))
	parsed, _, err := sip.NewParser().ParseHeaders(slices.Concat(bytes.TrimSpace(head), []byte(blankLine)), false)
	if err != nil {
		return body{}, refusal{sip.StatusBadRequest, "the message/sip part is not a SIP message"}
	}
	enclosed, isRequest := parsed.(*sip.Request)
	if !isRequest {
		return body{}, nil
	}
	if len(enclosed.Headers()) > maxHeaders {
		return body{}, errTooManyHeaders
	}
	c.requests = append(c.requests, enclosed)
	if len(bytes.TrimSpace(rest)) > 0 {
		enclosed.SetBody(rest)
	}
	return bodyOf(enclosed)
}

var (
	charsetParameter = regexp.MustCompile(`(?i)(;\s*charset\s*=\s*)"?[\w.:-]+"?`)
	contentLength    = regexp.MustCompile(`(?im)^(content-length[ \t]*:[ \t]*)\d+`)
)

// withInfo returns the body with each mcdata-info part edited into UTF-8, and all else as it was.
func (b body) withInfo(edit func(data []byte, label string) ([]byte, error)) (body, error) {
	b.Parts = slices.Clone(b.Parts)
	for i, part := range b.Parts {
		if mediaType(part) != mcdata.MediaInfo {
			continue
		}
		data, err := edit(part.Body.Inline, charsetOf(part))
		if err != nil {
			return body{}, err
		}
		part.Body = domain.Body{Size: int64(len(data)), Inline: data}
		part.ContentType = charsetParameter.ReplaceAllString(part.ContentType, "${1}UTF-8")
		part.Head = charsetParameter.ReplaceAll(part.Head, []byte("${1}UTF-8"))
		part.Head = contentLength.ReplaceAll(part.Head, []byte("${1}"+strconv.Itoa(len(data))))
		b.Parts[i] = part
	}
	return b, nil
}

// writeTo makes it the body of a request.
func (b body) writeTo(r *sip.Request) {
	var data []byte
	for _, part := range b.Parts {
		data = append(append(data, part.Head...), part.Body.Inline...)
	}
	r.SetBody(append(data, b.Tail...))
	if b.ContentType == "" {
		r.ReplaceHeader(new(sip.ContentTypeHeader(b.Parts[0].ContentType)))
	}
}
