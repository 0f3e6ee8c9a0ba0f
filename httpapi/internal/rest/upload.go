package rest

import (
	"errors"
	"io"
	"reflect"
	"strings"

	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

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
