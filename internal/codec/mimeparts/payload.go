package mimeparts

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"mime"
	"slices"
	"strings"

	"mcstore.example/mcstore/domain"
)

// MaxFramingBytes bounds the boundaries and headers of one payload together.
const MaxFramingBytes = 128 << 10

// A Builder makes one payload of the items that it is given. The first-level parts
// of a multipart item become parts of the payload; a deeper multipart stays one part.
type Builder struct {
	// Store reads a body to its end and keeps it, as commands.Upload.Add does.
	Store    func(io.Reader) (domain.Body, error)
	MaxParts int

	payload domain.Payload
	fields  [][]byte // the headers of each part
	framing int
	offered int // items, with those that were empty
	items   int
	clash   bool // a decoded part holds the boundary that frames it
}

// AddBody adds the body of a message, such as a SIP request, that has this Content-Type.
func (b *Builder) AddBody(contentType string, body io.Reader) error {
	if err := checkValue("Content-Type", contentType); err != nil {
		return err
	}
	header := field{name: "Content-Type", raw: []byte("Content-Type: " + unfolder.Replace(contentType) + "\r\n")}
	return b.AddFormPart(&Part{Header: Header{header}, Body: body, fields: header.raw})
}

// AddFormPart adds a part of a form. One with no type, name or content stands for no payload, and adds nothing.
func (b *Builder) AddFormPart(item *Part) error {
	if b.offered++; b.offered > b.MaxParts {
		return tooLarge("payload", b.MaxParts, "parts")
	}
	contentType := item.Header.Get("Content-Type")
	if Parse(contentType).IsMultipart() {
		return b.addMultipart(contentType, item.Body)
	}
	part, err := b.read(item)
	if err != nil || (contentType == "" && part.FileName == "" && part.Body.Size == 0) {
		return err
	}
	// The disposition of a form field is about the form, not the file.
	if part.Disposition = ""; part.FileName != "" {
		part.Disposition = mime.FormatMediaType("attachment", map[string]string{"filename": part.FileName})
	}
	b.items++
	return b.add(part, item)
}

func (b *Builder) addMultipart(contentType string, body io.Reader) error {
	parts, err := NewReader(body, contentType)
	if err != nil {
		return err
	}
	for before := len(b.payload.Parts); ; {
		item, err := parts.Next()
		if errors.Is(err, io.EOF) {
			if len(b.payload.Parts) > before {
				b.payload.ContentType, b.payload.Tail = contentType, parts.Tail()
				b.items++
			}
			return nil
		} else if err != nil {
			return err
		}
		part, err := b.read(item)
		if err != nil {
			return err
		}
		part.Head, b.clash = item.Head, b.clash || item.watch != nil && item.watch.found
		if err := b.add(part, item); err != nil {
			return err
		}
	}
}

func (b *Builder) read(item *Part) (domain.Part, error) {
	body, err := b.Store(item.Body)
	header := item.Header
	return domain.Part{
		ContentType:     cmp.Or(header.Get("Content-Type"), "text/plain"), // RFC 2046 §5.1
		ContentID:       strings.Trim(header.Get("Content-ID"), "<>"),
		ContentLocation: header.Get("Content-Location"),
		Disposition:     header.Get("Content-Disposition"),
		FileName:        header.FileName(),
		FileIcon:        header.Get("File-Icon"),
		Body:            body,
	}, err
}

func (b *Builder) add(part domain.Part, item *Part) error {
	if len(b.payload.Parts) == b.MaxParts {
		return tooLarge("payload", b.MaxParts, "parts")
	}
	if b.framing += len(item.Head); b.framing > MaxFramingBytes {
		return tooLarge("the headers of the payload's parts", MaxFramingBytes, "bytes")
	}
	b.payload.Parts, b.fields = append(b.payload.Parts, part), append(b.fields, item.fields)
	return nil
}

// Payload returns what was added. One item keeps its own form, byte for byte, unless
// its boundary no longer tells its parts apart. Several are framed anew, as one multipart/mixed.
func (b *Builder) Payload() domain.Payload {
	if b.items <= 1 && !b.clash {
		return b.payload
	}
	boundary := rand.Text()
	var ownType string
	if b.items == 1 {
		ownType = Parse(b.payload.ContentType).with("boundary", boundary)
	}
	joined := domain.Payload{
		ContentType: cmp.Or(ownType, "multipart/mixed; boundary="+boundary),
		Parts:       slices.Clone(b.payload.Parts),
		Tail:        []byte("\r\n--" + boundary + "--\r\n"),
	}
	delimiter := []byte("\r\n--" + boundary + "\r\n")
	for i := range joined.Parts {
		joined.Parts[i].Head = slices.Concat(delimiter, b.fields[i], []byte("\r\n"))
	}
	joined.Parts[0].Head = joined.Parts[0].Head[len("\r\n"):]
	return joined
}
