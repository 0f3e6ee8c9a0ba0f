package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/http"

	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
)

// An Upload is an object to be stored, with its payload. Several parts become a multipart/mixed.
type Upload struct {
	Object nms.Object
	Parts  []Part
}

// A Part is a text or a file in a payload.
type Part struct {
	ContentType string // the default is application/octet-stream
	FileName    string
	ContentID   string // without angle brackets
	// Body is streamed, and not closed. An upload is tried again only if every Body can seek.
	Body io.Reader
}

// DepositOptions are the settings of one request. A nil pointer is the defaults.
type DepositOptions struct {
	// IdempotencyKey makes mcstore answer a repeated deposit with the object of the first.
	// The default is random, which covers the retries of one call; give a key of your own to
	// cover a restart of the program. A store that ignores keys may keep a retried deposit twice.
	IdempotencyKey string
	// KeepLinks stops the store from fetching the files that the object links to (retrieveFile=No).
	KeepLinks bool
}

// Deposit stores an object. With no parent, the store picks the folder (TS 24.282 §21.2.5A, §21.2.15).
func (c *Client) Deposit(ctx context.Context, upload Upload, options *DepositOptions) (nms.Reference, error) {
	form := newForm(c.format, c.withParentURL(upload.Object))
	if len(upload.Parts) > 0 {
		if err := form.attach(upload.Parts); err != nil {
			return nms.Reference{}, err
		}
	}
	var ref nms.Reference
	var whole nms.Object // NMS §6.1 allows either answer
	err := c.upload(ctx, c.box+"/objects", form, options, &ref, &whole)
	if whole.ResourceURL != "" {
		ref = nms.Reference{ResourceURL: whole.ResourceURL, Path: &whole.Path}
	}
	return ref, err
}

// DepositAll stores several objects in one request (TS 24.282 §21.2.15).
func (c *Client) DepositAll(ctx context.Context, uploads []Upload, options *DepositOptions) ([]Result, error) {
	var objects nms.ObjectList
	for _, upload := range uploads {
		objects.Objects = append(objects.Objects, c.withParentURL(upload.Object))
	}
	form := newForm(c.format, objects)
	for _, upload := range uploads {
		if err := form.attach(upload.Parts); err != nil {
			return nil, err
		}
	}
	var list nms.BulkResponseList
	err := c.upload(ctx, c.box+"/objects/operations/bulkCreation", form, options, &list)
	// If every object is refused, the list comes with the status of a refusal.
	if refusal, ok := errors.AsType[*Error](err); err == nil || ok && decode(nil, refusal.body, &list) == nil && len(list.Responses) > 0 {
		return resultsOf(list), nil
	}
	return nil, err
}

func (c *Client) withParentURL(object nms.Object) nms.Object {
	if object.ParentFolder != "" {
		object.ParentFolder = c.folderURL(object.ParentFolder)
	}
	return object
}

func (c *Client) upload(ctx context.Context, target string, form *form, options *DepositOptions, answers ...oma.Document) error {
	options = cmp.Or(options, &DepositOptions{})
	if options.KeepLinks {
		target += "?retrieveFile=No"
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, target, nil)
	if err != nil {
		return err
	}
	r.Header.Set("Accept", c.format.MediaType())
	r.Header.Set("Idempotency-Key", cmp.Or(options.IdempotencyKey, rand.Text()))
	release, err := form.setBody(r)
	if err != nil {
		return err
	}
	defer release()
	return c.exchangeDocuments(r, true, answers)
}
