package nmsapi

import (
	"io"
	"math"
	"strings"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

type depositParams struct {
	RetrieveFile   string `query:"retrieveFile" enum:"Yes,No" default:"Yes" doc:"Whether the store fetches the files that payloadPart links to on a content server."`
	IdempotencyKey string `header:"Idempotency-Key" maxLength:"255" doc:"A retry with the same key gets the object of the first attempt, and stores nothing."`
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
