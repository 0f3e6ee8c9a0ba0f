package nmsapi

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/download"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

type partParams struct {
	ObjectID string `path:"objectId"`
	PartID   string `path:"payloadPartId" doc:"The parts are numbered from 1."`
}

func (a *api) registerPayload(g rest.Group) {
	const access, conditions = rest.ByReaders | rest.ByContentServer, " Range, If-Range, If-Match and If-None-Match are honoured."
	rest.Handle(g, rest.Operation{
		ID: "getPayload", Method: http.MethodGet, Path: "/objects/{objectId}/payload", Access: access,
		Summary: "Download a payload", Description: "It comes back as it was uploaded, less any transfer encoding." + conditions,
		Refusals: download.Refusals,
	}, a.getPayload)
	rest.Handle(g, rest.Operation{
		ID: "getPayloadPart", Method: http.MethodGet, Path: "/objects/{objectId}/payloadParts/{payloadPartId}", Access: access,
		Summary: "Download one part of a payload", Description: "The ETag is the SHA-256 of the part." + conditions,
		Refusals: download.Refusals,
	}, a.getPayloadPart)
}

func (a *api) getPayload(c *rest.Call, p *objectParams) (download.Answer, error) {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return download.Answer{}, err
	}
	if err := checkFilesOnly(c, download.Whole(object.Content.Payload)); err != nil {
		return download.Answer{}, err
	}
	return download.Answer{Bytes: func() error { return download.Payload(c, a.mailbox, object.Content.Payload) }}, nil
}

func (a *api) getPayloadPart(c *rest.Call, p *partParams) (download.Answer, error) {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return download.Answer{}, err
	}
	parts := object.Content.Payload.Parts
	if number, err := strconv.Atoi(p.PartID); err == nil && number >= 1 && number <= len(parts) {
		if err := checkFilesOnly(c, parts[number-1:number]); err != nil {
			return download.Answer{}, err
		}
	}
	return download.Answer{Bytes: func() error { return download.Part(c, a.mailbox, object.Content.Payload, p.PartID) }}, nil
}

// checkFilesOnly keeps a content server, whose business is files, from the messages beside them.
func checkFilesOnly(c *rest.Call, parts []domain.Part) error {
	if c.Actor.Role == string(tokens.Server) && slices.ContainsFunc(parts, isMessage) {
		return rest.NewError(http.StatusForbidden, "POL2003", "Access denied: %1", "a content server may download only files")
	}
	return nil
}

// isMessage reports whether a part has no link and no file name, and is text, an MCData body or a container of them.
func isMessage(part domain.Part) bool {
	mediaType := mimeparts.Parse(part.ContentType).Type
	family, _, _ := strings.Cut(mediaType, "/")
	return part.Link == "" && part.FileName == "" &&
		(family == "text" || family == "multipart" || family == "message" || mcdata.Describes(mediaType))
}
