package nmsapi

import (
	"errors"
	"io"
	"math"
	"strings"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

type depositParams struct {
	RetrieveFile   string `query:"retrieveFile" enum:"Yes,No" default:"Yes" doc:"Whether the store fetches the files that payloadPart links to on a content server."`
	IdempotencyKey string `header:"Idempotency-Key" doc:"A retry with the same key gets the object of the first attempt, and stores nothing."`
}

// readUpload reads a form of root-fields and attachments, or a plain document. It decodes the
// document into root and streams each attachment to attach. Parts go by name, else by position.
func (a *api) readUpload(c *rest.Call, root oma.Document, attach func(*mimeparts.Part) error) error {
	contentType := c.Request.Header.Get("Content-Type")
	if !mimeparts.Parse(contentType).IsMultipart() {
		return c.Read(root)
	}
	body, err := c.Body(a.options.MaxUploadBytes)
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
			return rest.Invalid("root-fields", "the form has no part of this name")
		case err != nil:
			return err
		}
		switch name := strings.ToLower(mimeparts.Parse(part.Header.Get("Content-Disposition")).Param("name")); {
		case name == "root-fields" && hasRoot:
			return rest.Invalid("root-fields", "the form has two parts of this name")
		case name == "root-fields", first && name != "attachments":
			hasRoot, err = true, c.ReadPart(part.Header.Get("Content-Type"), part.Body, root)
		default:
			err = attach(part)
		}
		if err != nil {
			return err
		}
	}
}

func (a *api) newPayloadBuilder(c *rest.Call, upload *commands.Upload) *mimeparts.Builder {
	return &mimeparts.Builder{
		Store: func(body io.Reader) (domain.Body, error) {
			stored, err := upload.Add(c.Context(), body)
			if err != nil {
				return stored, err
			}
			return stored, c.Hold(len(stored.Inline))
		},
		MaxParts: a.commands.Limits().Parts,
	}
}

// depositOf turns an object and its uploaded payload into a command. What the server assigns is ignored.
func (a *api) depositOf(c *rest.Call, p *depositParams, object nms.Object, payload domain.Payload) (commands.Deposit, error) {
	folder, err := a.parentOf(c, object.ParentFolder, object.ParentFolderPath)
	if err != nil {
		return commands.Deposit{}, err
	}
	flags, err := domain.ParseFlags(object.Flags.Flags)
	if err != nil {
		return commands.Deposit{}, err
	}
	uploaded := len(payload.Parts) > 0
	for _, info := range object.PayloadParts {
		switch {
		case uploaded && (info.Href == "" || strings.HasPrefix(strings.ToLower(info.Href), "cid:")):
			// It describes an attachment, whose own headers say the same.
		case info.Href == "":
			return commands.Deposit{}, rest.Invalid("payloadPart href", "a part needs a link, or the request an attachment")
		default:
			payload.Parts = append(payload.Parts, linkedPart(info))
		}
	}
	return commands.Deposit{
		Folder: folder,
		Flags:  flags,
		Content: domain.Content{
			Attributes:     attributesOf(object.Attributes),
			Payload:        payload,
			CorrelationID:  object.CorrelationID,
			CorrelationTag: object.CorrelationTag,
		},
		IdempotencyKey: p.IdempotencyKey,
		RetrieveFiles:  p.RetrieveFile != "No", // TS 24.282 §21.2.5A.1
	}, nil
}

func linkedPart(info nms.PayloadPartInfo) domain.Part {
	part := domain.Part{
		ContentType:     info.ContentType,
		ContentID:       strings.Trim(info.ContentID, "<>"),
		ContentLocation: info.ContentLocation,
		Disposition:     info.ContentDisposition,
		FileName:        mimeparts.Parse(info.ContentDisposition).FileName(),
		FileIcon:        info.FileIcon,
		Link:            info.Href,
	}
	if info.Size != nil {
		part.LinkSize = int64(min(*info.Size, math.MaxInt64))
	}
	if !info.HrefExpiry.IsZero() {
		part.LinkExpiry = info.HrefExpiry.Format(time.RFC3339Nano)
	}
	return part
}

func attributesOf(list nms.AttributeList) domain.Attributes {
	var attributes domain.Attributes
	for _, attribute := range list.Attributes {
		attributes = append(attributes, domain.Attribute(attribute))
	}
	return attributes
}
