package rest

import (
	"bytes"
	"reflect"

	"github.com/danielgtaylor/huma/v2"

	"mcstore.example/mcstore/httpapi/oma"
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
