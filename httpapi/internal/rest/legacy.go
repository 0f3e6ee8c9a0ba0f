package rest

import (
	"bytes"
	"net/http"
	"reflect"

	"github.com/danielgtaylor/huma/v2"

	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

// This file serves the APIs that do not use [Handle] yet.

// A Response is one possible answer of an operation added by [Register].
type Response struct {
	Status      int
	Description string
	Body        any
}

// Content stands for a body of this media type.
type Content string

// Form stands for an upload.
type Form struct{ Root oma.Document }

// Register adds an operation whose handler reads and answers through the [Call].
func Register[P any](g Group, op Operation, handle func(*Call, *P) error) {
	var a answers
	for _, r := range op.Responses {
		o := outcome{statuses: []int{r.Status}, description: r.Description, body: reflect.TypeOf(r.Body)}
		if content, ok := r.Body.(Content); ok {
			o.contentType = string(content)
		}
		a.outcomes = append(a.outcomes, o)
	}
	if a.outcomes == nil {
		a = answersOf(reflect.TypeFor[NoContent]())
	}
	var body *huma.RequestBody
	if form, ok := op.Request.(Form); ok {
		body = &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{}}
		g.Server.describeUpload(body.Content, reflect.TypeOf(form.Root))
	} else if op.Request != nil {
		body, _ = g.Server.requestBody(reflect.TypeOf(op.Request), g.Style)
		body.Required = !op.OptionalRequest
	}
	register(g, op, body, a, handle)
}

// ReadAll returns the whole request body.
func (c *Call) ReadAll() ([]byte, error) { return c.readAll() }

// Decode reads a body that ReadAll returned.
func (c *Call) Decode(data []byte, doc oma.Document) error {
	return c.decode(c.Request.Header.Get("Content-Type"), data, doc, nil)
}

// Read decodes the request body into doc.
func (c *Call) Read(doc oma.Document) error {
	data, err := c.readAll()
	if err != nil {
		return err
	}
	return c.Decode(data, doc)
}

// ReadOptional is Read for a body that may be absent.
func (c *Call) ReadOptional(doc oma.Document) error {
	data, err := c.readAll()
	if err != nil || len(bytes.TrimSpace(data)) == 0 {
		return err
	}
	return c.Decode(data, doc)
}

// ReadUpload reads a form.
func (c *Call) ReadUpload(limit int64, root oma.Document, attach func(*mimeparts.Part) error) error {
	return c.readUpload(limit, root, nil, attach)
}

// NoContent answers 204.
func (c *Call) NoContent() error {
	c.writer.WriteHeader(http.StatusNoContent)
	return nil
}
