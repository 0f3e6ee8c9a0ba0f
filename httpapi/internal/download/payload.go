package download

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"slices"
	"strconv"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

// Bodies gives the bytes of stored parts, as mailbox.Reader does.
type Bodies interface {
	Open(context.Context, domain.Body) (io.ReadSeekCloser, error)
}

// Answer is that of an operation that ends in [Payload] or [Part].
type Answer struct {
	Bytes rest.Stream `status:"200,206,304" contentType:"*/*" doc:"The bytes in their own media type: all, the range asked for, or none if they have not changed."`
}

// Refusals are those of such an operation.
var Refusals = map[int]string{
	http.StatusPreconditionFailed:           "If-Match names another ETag.",
	http.StatusRequestedRangeNotSatisfiable: "Range is malformed, or lies beyond the end.",
}

// Whole returns the parts that [Payload] serves: those that were uploaded, or else a lone file that was fetched.
func Whole(p domain.Payload) []domain.Part {
	firstLink := slices.IndexFunc(p.Parts, func(part domain.Part) bool { return part.Link != "" })
	if firstLink < 0 || (len(p.Parts) == 1 && p.Parts[0].Stored()) {
		return p.Parts
	}
	return p.Parts[:firstLink]
}

// Payload answers with a payload as it was uploaded.
func Payload(c *rest.Call, bodies Bodies, payload domain.Payload) error {
	parts := Whole(payload)
	switch {
	case len(parts) == 0:
		return domain.ErrNoObject.About("payload").Because("the object has no payloadURL")
	case payload.ContentType == "":
		return servePart(c, bodies, parts[0])
	}
	var segments []segment
	version := sha256.New()
	for _, part := range parts {
		segments = append(segments, inMemory(part.Head), bodySegment(c, bodies, part.Body))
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

// Part answers with the part of a payload that a URL numbers, from 1.
func Part(c *rest.Call, bodies Bodies, payload domain.Payload, partID string) error {
	parts, missing := payload.Parts, domain.ErrNoObject.About("payloadPartId")
	number, err := strconv.Atoi(partID)
	switch {
	case err != nil || number < 1 || number > len(parts):
		return missing.Because("the object has %d parts, numbered from 1", len(parts))
	case !parts[number-1].Stored():
		return missing.Because("the store has only a link to this file; follow its href, or POST to the object's retrieve")
	}
	return servePart(c, bodies, parts[number-1])
}

func servePart(c *rest.Call, bodies Bodies, part domain.Part) error {
	return download{
		contentType: part.ContentType,
		fileName:    part.FileName,
		etag:        part.Body.SHA256.String(),
		segments:    []segment{bodySegment(c, bodies, part.Body)},
	}.serve(c)
}

func bodySegment(c *rest.Call, bodies Bodies, body domain.Body) segment {
	return segment{size: body.Size, open: func() (io.ReadSeekCloser, error) { return bodies.Open(c.Context(), body) }}
}
