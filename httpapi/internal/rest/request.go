package rest

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

// A rawBody is a []byte that the handler decodes itself.
type rawBody interface{ MediaType() string }

// A bodyReader fills in a handler's body, to which it is given a pointer.
type bodyReader func(c *Call, body any) error

// requestBody describes a body of the type t, and says how to read one. See [HandleWithBody].
func (s *Server) requestBody(t reflect.Type, style Style) (*huma.RequestBody, bodyReader) {
	optional := t.Kind() == reflect.Pointer
	t = pointee(t)
	described := &huma.RequestBody{Required: !optional, Content: map[string]*huma.MediaType{}}
	var decode func(c *Call, data []byte, target any) error
	switch body := reflect.New(t).Interface().(type) {
	case upload:
		s.describeUpload(described.Content, body.rootType())
		check := s.boundsOfDocument(body.rootType())
		return described, func(c *Call, body any) error {
			body.(upload).begin(c, check)
			return nil
		}
	case rawBody:
		addSchema(described.Content, body.MediaType(), binarySchema())
		decode = func(_ *Call, data []byte, target any) error {
			reflect.ValueOf(target).Elem().SetBytes(data)
			return nil
		}
	case oma.Document:
		s.describeBody(described.Content, t, style)
		check := s.boundsOfDocument(t)
		decode = func(c *Call, data []byte, target any) error {
			return c.decode(c.Request.Header.Get("Content-Type"), data, target.(oma.Document), check)
		}
	default:
		s.describeBody(described.Content, t, style)
		schema := s.refuseUnknownMembers(s.schemaOf(t))
		decode = func(c *Call, data []byte, target any) error { return c.decodeJSON(data, schema, optional, target) }
	}
	return described, func(c *Call, body any) (err error) {
		switch c.posted, err = c.readAll(); {
		case err != nil:
			return err
		case !optional:
			return decode(c, c.posted, body)
		case len(bytes.TrimSpace(c.posted)) == 0: // whatever its Content-Type says
			return nil
		}
		present := reflect.New(t)
		reflect.ValueOf(body).Elem().Set(present)
		return decode(c, c.posted, present.Interface())
	}
}

// Posted is the handler's body as it was sent.
func (c *Call) Posted() []byte { return c.posted }

func (c *Call) decode(contentType string, data []byte, doc oma.Document, check boundsCheck) error {
	format, label := oma.ParseContentType(contentType)
	if contentType == "" {
		format = oma.Sniff(data)
	} else if format == "" {
		return unsupportedMedia(contentType, "application/json or application/xml")
	}
	c.requestFormat = format
	if !c.formatFixed {
		c.format = format
	}
	if err := oma.Decode(format, data, label, doc); err != nil || check == nil {
		return err
	}
	return check(reflect.ValueOf(doc))
}

// An Upload is a body that the handler reads as a stream: a form with a document of
// the type T in root-fields and the payload in attachments, or the document alone.
type Upload[T oma.Document] struct {
	call  *Call
	check boundsCheck
}

type upload interface {
	rootType() reflect.Type
	begin(*Call, boundsCheck)
}

func (*Upload[T]) rootType() reflect.Type             { return reflect.TypeFor[T]() }
func (u *Upload[T]) begin(c *Call, check boundsCheck) { u.call, u.check = c, check }

// Read reads at most limit bytes, gives each attachment to attach, and returns the document. Parts go by name, else by position.
func (u Upload[T]) Read(limit int64, attach func(*mimeparts.Part) error) (root T, err error) {
	err = u.call.readUpload(limit, any(&root).(oma.Document), u.check, attach)
	return root, err
}

func (c *Call) readUpload(limit int64, root oma.Document, check boundsCheck, attach func(*mimeparts.Part) error) error {
	contentType := c.Request.Header.Get("Content-Type")
	if !mimeparts.Parse(contentType).IsMultipart() {
		data, err := c.readAll()
		if err != nil {
			return err
		}
		return c.decode(contentType, data, root, check)
	}
	body, err := c.body(limit)
	if err != nil {
		return err
	}
	form, err := mimeparts.NewReader(body, contentType)
	if err != nil {
		return err
	}
	for first, hasRoot := true, false; ; first = false {
		part, err := form.Next()
		switch {
		case errors.Is(err, io.EOF) && hasRoot:
			return nil
		case errors.Is(err, io.EOF):
			return Invalid("root-fields", "the form has no part of this name")
		case err != nil:
			return err
		}
		switch name := strings.ToLower(mimeparts.Parse(part.Header.Get("Content-Disposition")).Param("name")); {
		case name == "root-fields" && hasRoot:
			return Invalid("root-fields", "the form has two parts of this name")
		case name == "root-fields", first && name != "attachments":
			hasRoot, err = true, c.decodePart(part, root, check)
		default:
			err = attach(part)
		}
		if err != nil {
			return err
		}
	}
}

// decodePart goes by the content if the part's type says nothing, as a form field's usual text/plain does.
func (c *Call) decodePart(part *mimeparts.Part, doc oma.Document, check boundsCheck) error {
	data, err := c.readDocument(part.Body)
	if err != nil {
		return err
	}
	contentType := part.Header.Get("Content-Type")
	switch mediaType, parameters, _ := strings.Cut(contentType, ";"); strings.ToLower(strings.TrimSpace(mediaType)) {
	case "text/plain", "application/octet-stream":
		contentType = oma.Sniff(data).MediaType() + ";" + parameters
	}
	return c.decode(contentType, data, doc, check)
}
