package nmsapi

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"slices"
	"strconv"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/oma"
)

type partParams struct {
	ObjectID string `path:"objectId"`
	PartID   string `path:"payloadPartId" doc:"The parts are numbered from 1."`
}

func (a *api) registerPayload(g rest.Group) {
	const access, conditions = rest.ByReaders | rest.ByContentServer, " Range, If-Range, If-Match and If-None-Match are honoured."
	content := []rest.Response{
		{Status: http.StatusOK, Description: "The bytes, in their own media type.", Body: rest.Content("*/*")},
		{Status: http.StatusPartialContent, Body: rest.Content("*/*")},
		{Status: http.StatusNotModified},
		{Status: http.StatusRequestedRangeNotSatisfiable, Body: oma.RequestError{}},
	}
	rest.Register(g, rest.Operation{
		ID: "getPayload", Method: http.MethodGet, Path: "/objects/{objectId}/payload", Access: access,
		Summary: "Download a payload", Description: "It comes back as it was uploaded, less any transfer encoding." + conditions,
		Responses: content,
	}, a.getPayload)
	rest.Register(g, rest.Operation{
		ID: "getPayloadPart", Method: http.MethodGet, Path: "/objects/{objectId}/payloadParts/{payloadPartId}", Access: access,
		Summary: "Download one part of a payload", Description: "The ETag is the SHA-256 of the part." + conditions,
		Responses: content,
	}, a.getPayloadPart)
}

// wholePayload returns the parts behind payloadURL: those that were uploaded, or else a lone file that was fetched.
func wholePayload(p domain.Payload) []domain.Part {
	firstLink := slices.IndexFunc(p.Parts, func(part domain.Part) bool { return part.Link != "" })
	if firstLink < 0 || (len(p.Parts) == 1 && p.Parts[0].Stored()) {
		return p.Parts
	}
	return p.Parts[:firstLink]
}

func (a *api) getPayload(c *rest.Call, p *objectParams) error {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return err
	}
	payload := object.Content.Payload
	parts := wholePayload(payload)
	switch {
	case len(parts) == 0:
		return domain.ErrNoObject.About("payload").Because("the object has no payloadURL")
	case payload.ContentType == "":
		return a.servePart(c, parts[0])
	}
	var segments []segment
	version := sha256.New()
	for _, part := range parts {
		segments = append(segments, inMemory(part.Head), a.bodySegment(c, part.Body))
		version.Write(part.Head)
		version.Write(part.Body.SHA256[:])
	}
	version.Write(payload.Tail)
	return download{
		contentType: payload.ContentType,
		etag:        hex.EncodeToString(version.Sum(nil)),
		segments:    append(segments, inMemory(payload.Tail)),
	}.serve(c)
}

func (a *api) getPayloadPart(c *rest.Call, p *partParams) error {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return err
	}
	parts, missing := object.Content.Payload.Parts, domain.ErrNoObject.About("payloadPartId")
	number, err := strconv.Atoi(p.PartID)
	switch {
	case err != nil || number < 1 || number > len(parts):
		return missing.Because("the object has %d parts, numbered from 1", len(parts))
	case !parts[number-1].Stored():
		return missing.Because("the store has only a link to this file; follow its href, or POST to the object's retrieve")
	}
	return a.servePart(c, parts[number-1])
}

func (a *api) servePart(c *rest.Call, part domain.Part) error {
	return download{
		contentType: part.ContentType,
		fileName:    part.FileName,
		etag:        part.Body.SHA256.String(),
		segments:    []segment{a.bodySegment(c, part.Body)},
	}.serve(c)
}

func (a *api) bodySegment(c *rest.Call, body domain.Body) segment {
	return segment{size: body.Size, open: func() (io.ReadSeekCloser, error) { return a.mailbox.Open(c.Context(), body) }}
}
